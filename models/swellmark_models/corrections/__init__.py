"""Corrections of a hindcast series towards observations."""
