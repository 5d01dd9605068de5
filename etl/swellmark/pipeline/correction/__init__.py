"""The parts of the step `correct`."""
