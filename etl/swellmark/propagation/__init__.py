"""Run the user's own SWAN on one stationary case."""
