"""The parts of the spatial calibration."""
