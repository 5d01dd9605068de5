"""Altimeter quality control and calibration, after Ribal and Young (2019)."""
