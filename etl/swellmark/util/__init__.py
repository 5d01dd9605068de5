"""Errors, logging, hashing and file storage. These know nothing of waves."""
