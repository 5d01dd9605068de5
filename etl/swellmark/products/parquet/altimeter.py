"""Where a release keeps its altimeter records as Parquet, and how they are divided among files."""

FOLDER = "parquet/altimeter"
MAX_RECORDS_PER_FILE = 16_000_000
"""A reader parses the whole of a file's footer, so larger files would slow the reading of a small box."""
RECORDS_PER_ROW_GROUP = 32_768


def mission_folder(mission: str) -> str:
    """Return the folder of a mission's files. Its name gives the column `mission`, as in Hive."""
    return f"{FOLDER}/mission={mission}"


def file_path(mission: str, stretch_name: str) -> str:
    """Return the path of a mission's file, given its name from `spatial_order.halve_until_small`."""
    suffix = f"_{stretch_name}" if stretch_name else ""
    return f"{mission_folder(mission)}/{mission}{suffix}.parquet"
