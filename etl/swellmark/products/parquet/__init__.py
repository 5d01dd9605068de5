"""The Parquet files of a release."""
