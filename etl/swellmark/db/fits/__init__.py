"""Queries on what the steps fit: calibrations, corrections, climates and coastal studies.

A stored fit never changes. It is identified by a digest, so the same result is stored once. A step adds its
fits to the candidate, which is the next release (see `releases/versions.py`).
"""
