"""Pairs of what a hindcast says and what was observed."""
