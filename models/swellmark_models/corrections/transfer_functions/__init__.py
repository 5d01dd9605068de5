"""The forms that a correction takes. Each is plain numbers, and rises with the hindcast's value."""
