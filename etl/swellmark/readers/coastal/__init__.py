"""Readers of a coastal study's inputs: bathymetry, boundary spectra and model results."""
