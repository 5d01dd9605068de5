"""Name a download after what it holds, so that two different ones do not share a name."""

import re
from datetime import datetime, time, timedelta

from swellmark.domain.region import Region
from swellmark.portal.archive import ReleaseArchive
from swellmark.portal.parameters import PeriodQuery
from swellmark.readers.notices import find_synthetic_notice

_MAX_NAMED_MISSIONS = 3
_MAX_PART_LENGTH = 80


def join_name(parts: list[str], suffix: str) -> str:
    """Join the parts that are not empty, with only such characters as every file system and header allows."""
    safe_parts = [re.sub(r"[^A-Za-z0-9._+-]+", "-", part)[:_MAX_PART_LENGTH] for part in parts if part]
    return f"{'_'.join(safe_parts)}.{suffix}"


def describe_release(archive: ReleaseArchive, version: str) -> str:
    """Write a release's version, and mark one of synthetic data, as a CSV file cannot say so itself."""
    is_synthetic = find_synthetic_notice([archive.find_release(version)["notice"]])
    return f"{version}_SYNTHETIC" if is_synthetic else version


def describe_box(region: Region) -> str:
    """Write a box's edges in the order W,S,E,N, as in `4W_43N_3W_45.5N`."""
    hemispheres = ("EW", "NS", "EW", "NS")
    return "_".join(
        f"{abs(edge):g}{letters[edge < 0]}" for edge, letters in zip(region, hemispheres, strict=True)
    )


def describe_period(query: PeriodQuery, first_time: datetime | None, last_time: datetime | None) -> str:
    """Write a period, as in `2008-01-01_to_2010-12-31`.

    An end that the query leaves open is the day of the data's `first_time` or `last_time`.
    """
    since, before = query.period
    start = _format_day(first_time) if first_time else "start"
    end = _format_day(last_time) if last_time else "end"
    if query.since:
        start = _format_day(since) if since.time() == time() else _format_time(since)
    if query.until:
        end = _format_day(before - timedelta(days=1)) if before.time() == time() else _format_time(before)
    return f"{start}_to_{end}"


def describe_missions(missions: list[str]) -> str:
    """Name a few missions, or count many."""
    return "+".join(missions) if len(missions) <= _MAX_NAMED_MISSIONS else f"{len(missions)}-missions"


def _format_day(moment: datetime) -> str:
    return moment.date().isoformat()


def _format_time(moment: datetime) -> str:
    return f"{_format_day(moment)}T{moment:%H%M%S}Z"
