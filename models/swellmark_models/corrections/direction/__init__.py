"""The correction of wave direction, on the circle."""
