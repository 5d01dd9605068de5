"""A synthetic ocean with planted errors, written in real file formats."""
