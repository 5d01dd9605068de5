"""The NetCDF files that users download."""
