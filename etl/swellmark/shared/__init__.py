"""Record types, settings and small helpers that every layer may use."""
