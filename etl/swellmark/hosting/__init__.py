"""Runs the services, for `swellmark up` and `swellmark worker`. Private."""
