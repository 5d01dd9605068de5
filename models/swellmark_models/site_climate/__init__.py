"""The everyday wave climate of one site: distributions, weather windows and wave power."""
