"""The parts of a coastal study."""
