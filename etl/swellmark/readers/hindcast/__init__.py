"""Readers of hindcast files: one module for each format."""
