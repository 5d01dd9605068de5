"""Queries on how the service is running: downloads, failures and the update lock."""
