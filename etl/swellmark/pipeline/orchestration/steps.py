"""The order of an update, which both `swellmark update` and the six-monthly DAG follow.

Airflow imports this module each time it parses the DAG file, so it imports nothing of ours.
"""

from enum import Enum

UPDATE = "six_monthly_update"
"""The name under which an update's failures are recorded, whether a DAG or a command ran it."""
INGEST_FOLDERS = "ingest_folders"
"""The DAG that ingests the folder sources, which `swellmark up` starts when files arrive."""
LAST_TASK_ID = "alerts"


class Step(Enum):
    """The steps of an update, in the order in which they run. Each value is the step's title."""

    PREPARE = "Prepare"
    FETCH = "Fetch"
    INGEST = "Ingest"
    QUALITY_CONTROL = "Quality control"
    SNAPSHOT = "Snapshot the records"
    CALIBRATE = "Calibrate altimeters"
    CORRECT = "Correct hindcasts"
    SPATIAL = "Calibrate climates"
    DOWNSCALE = "Downscale to the coast"
    RELEASE = "Release"
