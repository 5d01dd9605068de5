"""The downscaling step: coastal studies and their libraries of cases."""
