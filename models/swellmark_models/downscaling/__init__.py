"""Hybrid downscaling to the coast, after Camus et al. (2013), whose equations the functions cite."""
