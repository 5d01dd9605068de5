"""Readers of buoy files: one module for each format."""
