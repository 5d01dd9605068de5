"""The parts of the step `calibrate`."""
