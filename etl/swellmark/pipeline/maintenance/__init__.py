"""Check a home's health, back it up and restore it."""
