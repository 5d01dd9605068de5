"""Queries on releases: what each holds, and which is current."""
