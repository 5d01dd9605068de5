"""Corrections from files or pandas objects, with no database."""
