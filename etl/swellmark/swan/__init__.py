"""Write, run and read one stationary case of the user's own SWAN."""
