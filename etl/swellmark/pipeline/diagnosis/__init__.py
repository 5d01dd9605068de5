"""What `swellmark doctor` looks at."""
