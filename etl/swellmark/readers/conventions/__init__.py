"""What producers' names, units, flags and times mean."""
