"""Where a release keeps the buoy records that it is free to pass on."""

FOLDER = "parquet/buoy"
PATH = f"{FOLDER}/buoy.parquet"
"""One file holds them all. As a folder, a station such as 44014 would be read as a number."""
RECORDS_PER_ROW_GROUP = 65_536
