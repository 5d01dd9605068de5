"""The calibration step: matchups, crossovers, altimeter fits and their validation."""
