"""Queries on what the steps fit: calibrations, corrections, climates and coastal studies."""
