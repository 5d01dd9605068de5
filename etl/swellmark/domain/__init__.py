"""Record types, and the facts of variables, missions and cells."""
