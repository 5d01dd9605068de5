"""The climate of the calibrated altimeters on the 1° cells, which is made as a release is written."""
