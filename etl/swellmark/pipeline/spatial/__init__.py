"""The spatial step: calibrate a hindcast's monthly wave climate between the buoys."""
