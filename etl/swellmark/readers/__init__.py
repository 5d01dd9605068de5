"""Files to records: one small reader for each format."""
