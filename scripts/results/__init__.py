"""Measure swellmark on the real samples, for the manual's tables and for the tests in `tests/real`."""
