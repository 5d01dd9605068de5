"""Return levels of wave height, by peaks over a threshold. The entry point is in `analysis`."""
