"""What a file says of its zone, units, directions and so on, and what is made of it."""
