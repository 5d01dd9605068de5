"""The ingest step: fetch files, load each in one transaction, and resolve overlaps."""
