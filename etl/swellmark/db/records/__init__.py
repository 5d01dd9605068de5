"""Queries on input files and their altimeter, buoy and hindcast records."""
