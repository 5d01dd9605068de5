"""One adjustment of all altimeters and buoys together. Start at `calibration.calibrate_jointly`."""
