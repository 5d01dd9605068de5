"""Spatial calibration of the monthly wave climate, after Tomás et al. (2008)."""
