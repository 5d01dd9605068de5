"""Readers of altimeter files: one module for each format."""
