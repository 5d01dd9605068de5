"""Copernicus Marine, through its toolbox: a dataset's own files, or a region cut from a grid."""

import io
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import UTC, date, datetime, time
from functools import partial
from pathlib import Path
from shutil import move
from types import ModuleType
from typing import Any

from swellmark.config.sources import CopernicusSource
from swellmark.sources.errors import AuthenticationError, NotFoundError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client, md5_from_etag

NO_LOGIN = "there is no Copernicus Marine login; run `copernicusmarine login`"
_DAY_IN_FILE_NAME = re.compile(r"_(\d{8})(?=T\d{6})")
_BYTES_PER_MIB = 2**20
_STANDARD_STREAMS_LOCK = threading.Lock()


def list_files(source: CopernicusSource, context: FetchContext) -> Iterator[RemoteFile]:
    """List monthly subsets of a hindcast's grid, or else the dataset's own files."""
    toolbox = import_client("copernicusmarine", "copernicus")
    if source.hindcast:
        return _list_monthly_subsets(toolbox, source, context)
    return _list_original_files(toolbox, source, context)


def _list_original_files(
    toolbox: ModuleType, source: CopernicusSource, context: FetchContext
) -> Iterator[RemoteFile]:
    """Yield the dataset's NetCDF files in the period.

    The toolbox only lists them. To download them, it would log in and read its catalogue again for each.
    """
    http = HttpClient(context.retry)
    get_listing = partial(_call_toolbox, toolbox, toolbox.get, dataset_id=source.dataset, dry_run=True)
    listing = context.retry.run(get_listing)
    for file in sorted(listing.files, key=lambda file: file.filename):
        if _is_in_period(file.filename, context) and file.filename.endswith(".nc"):
            etag = file.etag.strip('"')
            size = round(file.file_size * _BYTES_PER_MIB)
            yield http.remote_file(
                file.filename, file.https_url, version=etag, size=size, md5=md5_from_etag(etag)
            )


def _is_in_period(file_name: str, context: FetchContext) -> bool:
    """Judge by the first two times in the name, which are its start and end. A file with none is taken."""
    days = [date.fromisoformat(day) for day in _DAY_IN_FILE_NAME.findall(file_name)[:2]]
    return not days or context.overlaps_period(days[0], days[-1])


def _list_monthly_subsets(
    toolbox: ModuleType, source: CopernicusSource, context: FetchContext
) -> Iterator[RemoteFile]:
    """Yield a subset for each month, and for each side of the date line that the region reaches."""
    catalogue = context.retry.run(
        partial(_call_toolbox, toolbox, toolbox.describe, dataset_id=source.dataset)
    )
    dataset_version = catalogue.products[0].datasets[0].versions[0]
    dataset_start, dataset_end = _read_time_range(dataset_version)
    for first_day, last_day in context.list_months(dataset_start.date(), dataset_end.date()):
        start = max(dataset_start, datetime.combine(first_day, time.min, UTC))
        end = min(dataset_end, datetime.combine(last_day, time(23, 59, 59), UTC))
        for number, box in enumerate(context.require_region().split_at_date_line(), 1):
            request = {
                "dataset_id": source.dataset,
                "dataset_version": dataset_version.label,
                "variables": list(source.variables),
                "raise_if_updating": True,
                "start_datetime": start,
                "end_datetime": end,
                "minimum_longitude": box.west,
                "minimum_latitude": box.south,
                "maximum_longitude": box.east,
                "maximum_latitude": box.north,
            }
            # With `end` in it, the last month is fetched again as the dataset grows.
            version = f"{dataset_version.label} {end} {box} {sorted(source.variables)}"
            download = partial(_download_subset, toolbox, request)
            yield RemoteFile(f"{first_day:%Y-%m}_{number}.nc", version, download)


def _read_time_range(dataset_version: Any) -> tuple[datetime, datetime]:
    """Return a dataset's first and last time. The catalogue gives all its times, or only these two."""
    axis = dataset_version.parts[0].get_coordinates()["time"][0]
    if axis.values:
        return _parse_catalogue_time(axis.values[0]), _parse_catalogue_time(axis.values[-1])
    return _parse_catalogue_time(axis.minimum_value), _parse_catalogue_time(axis.maximum_value)


def _parse_catalogue_time(value: str | float) -> datetime:
    """Parse ISO 8601 text, or milliseconds since 1970."""
    if isinstance(value, str):
        return datetime.fromisoformat(value)
    return datetime.fromtimestamp(value / 1000, UTC)


def _download_subset(toolbox: ModuleType, request: dict[str, Any], target: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        subset = _call_toolbox(toolbox, toolbox.subset, output_directory=folder, **request)
        move(subset.file_path, target)


def _call_toolbox(toolbox: ModuleType, function: Callable[..., Any], **arguments: Any) -> Any:
    """Call one of the toolbox's functions with no prompt or progress bar, and translate its errors."""
    try:
        with _without_prompts():
            response = function(disable_progress_bar=True, **arguments)
    except toolbox.InvalidUsernameOrPassword:
        raise AuthenticationError(
            "Copernicus Marine refused the login; check the user name and password"
        ) from None
    except toolbox.DatasetNotFound:
        raise NotFoundError(
            f"Copernicus Marine has no dataset {arguments['dataset_id']}; its id may have changed"
        ) from None
    except toolbox.DatasetUpdating:
        raise TransientSourceError("Copernicus Marine is updating the dataset") from None
    if response is None:  # it prompted for a login, and got no answer
        raise AuthenticationError(NO_LOGIN)
    return response


@contextmanager
def _without_prompts() -> Iterator[None]:
    """Give the toolbox an empty standard input, and hide its output.

    The streams belong to the whole process, so one thread at a time may do this.
    """
    with _STANDARD_STREAMS_LOCK, redirect_stdout(io.StringIO()):
        real_stdin = sys.stdin
        sys.stdin = io.StringIO()
        try:
            yield
        finally:
            sys.stdin = real_stdin
