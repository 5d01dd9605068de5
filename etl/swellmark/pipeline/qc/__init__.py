"""The quality control step: flag records at ingest, and again when the settings change."""
