"""When each DAG runs, by the section `[schedules]` of the settings.

Airflow imports this module each time it parses the DAG file, so it leaves the other settings alone.
"""

import tomllib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic_core import PydanticCustomError

from swellmark.config.toml_text import read_toml_text

NEVER = "never"
DEFAULT_SCHEDULES = {
    "ingest_buoys": "0 3 * * *",
    "ingest_altimeter": "0 4 * * *",
    "ingest_hindcast": "0 5 8 * *",
    "ingest_folders": NEVER,
    "six_monthly_update": "0 2 15 1,7 *",
}
_CRON_FIELDS = 5
_CRON_PRESETS = ("@hourly", "@daily", "@weekly", "@monthly", "@yearly")


def find_next_run(schedule: str, after: datetime) -> datetime | None:
    """Return the first time after `after` that a schedule names, or None if it is `NEVER`."""
    from croniter import croniter  # here, as few commands need it

    if schedule == NEVER:
        return None
    next_run: datetime = croniter(schedule, after).get_next(datetime)
    return next_run


def check_schedule(text: str) -> str:
    """Return a schedule with single spaces. Refuse what is no cron expression, or never comes due."""
    schedule = " ".join(text.split())
    error = PydanticCustomError(
        "schedule", f'give minute, hour, day, month and weekday, as in "0 3 * * *", or "{NEVER}"'
    )
    if schedule not in (NEVER, *_CRON_PRESETS) and len(schedule.split()) != _CRON_FIELDS:
        raise error
    try:
        find_next_run(schedule, datetime.now(UTC))
    except ValueError:
        raise error from None
    return schedule


def read_schedules(settings_file: Path) -> dict[str, str]:
    """Read each DAG's schedule. One that is missing or faulty is the default, and its runs then say why."""
    given = {}
    with suppress(OSError, ValueError):
        given = tomllib.loads(read_toml_text(settings_file)).get("schedules", {})
    schedules = dict(DEFAULT_SCHEDULES)
    for dag_id in schedules:
        with suppress(KeyError, TypeError, ValueError):
            schedules[dag_id] = check_schedule(str(given[dag_id]))
    return schedules
