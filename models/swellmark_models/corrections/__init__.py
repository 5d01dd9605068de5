"""Bias correction of a hindcast series towards observations. Start at `fitting.select_and_fit`."""
