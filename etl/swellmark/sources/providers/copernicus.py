"""Copernicus Marine, through its toolbox: a dataset's own files, or a region cut from a grid."""

import io
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import UTC, datetime, time
from functools import partial
from pathlib import Path
from shutil import move
from types import ModuleType
from typing import Any

from swellmark.config.sources import CopernicusSource
from swellmark.domain.region import Region
from swellmark.sources.errors import AuthenticationError, NotFoundError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.providers.copernicus_index import find_period_in_path, read_index
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client, md5_from_etag
from swellmark.util.progress import log

NO_LOGIN = "there is no Copernicus Marine login; run `copernicusmarine login`"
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
    """Yield the dataset's NetCDF files in the period, and of in situ data only the region's buoys.

    The toolbox only lists them. To download them, it would log in and read its catalogue again for each.
    """
    http = HttpClient(context.retry)
    listed = [file for file in _get_listing(toolbox, source, context) if file.filename.endswith(".nc")]
    files = [file for file in listed if context.overlaps_period(*find_period_in_path(file.https_url))]
    if listed and not files:
        context.remarks.append(
            f"none of its {len(listed):,} files is in the period; check `since` and `until`"
        )
    if files and source.is_in_situ:
        files = _select_by_index(toolbox, source, context, files)
    for file in sorted(files, key=lambda file: file.filename):
        etag = file.etag.strip('"')
        size = round(file.file_size * _BYTES_PER_MIB)
        yield http.remote_file(
            file.filename, file.https_url, version=etag, size=size, md5=md5_from_etag(etag)
        )


def _get_listing(
    toolbox: ModuleType, source: CopernicusSource, context: FetchContext, **options: bool
) -> list[Any]:
    """Ask the toolbox for the files of the dataset's part, without downloading them."""
    request = {"dataset_id": source.dataset, "dataset_part": source.dataset_part, "dry_run": True} | options
    return list(context.retry.run(partial(_call_toolbox, toolbox, toolbox.get, **request)).files)


def _select_by_index(
    toolbox: ModuleType, source: CopernicusSource, context: FetchContext, files: list[Any]
) -> list[Any]:
    """Keep the in situ files that the dataset's index puts in the region and the period, with waves."""
    indexes = _choose_indexes(_get_listing(toolbox, source, context, index_parts=True), files[0].https_url)
    if not indexes:
        log.warning("%s has no index, so it is not cut to the region; narrow it with `include`", source.label)
        return files
    region = context.region.widened(source.margin_km) if context.region else None
    wanted_names = set()
    for index in indexes:
        wanted_names |= context.retry.run(partial(_find_wanted_names, index, region, context))
    selected = [file for file in files if file.filename in wanted_names]
    if not selected:
        context.remarks.append(
            f"none of its {len(files):,} files has a buoy's waves or wind in the region and the period; "
            "raise `margin_km`, or choose another `dataset_part`"
        )
    return selected


def _choose_indexes(listing: list[Any], file_url: str) -> list[Any]:
    """Choose the index of a file's part, as `index_latest.txt` for one in `latest/`, or else all."""
    indexes = {
        match[1]: file for file in listing if (match := re.fullmatch(r"index_(\w+)\.txt", file.filename))
    }
    indexes.pop("platform", None)  # it lists platforms, and not files
    of_this_part = [index for part, index in indexes.items() if f"/{part}/" in file_url]
    return of_this_part or list(indexes.values())


def _find_wanted_names(index: Any, region: Region | None, context: FetchContext) -> set[str]:
    """Download an index, and return the names of its files with waves in the region and the period."""
    with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
        path = Path(folder, "index.txt")
        HttpClient(context.retry).download(index.https_url, path)
        with path.open(encoding="utf-8", errors="replace") as lines:
            return {
                entry.name
                for entry in read_index(lines, index.filename)
                if entry.has_waves_or_buoy_wind
                and context.overlaps_period(*entry.period)
                and (region is None or entry.overlaps(region))
            }


def _list_monthly_subsets(
    toolbox: ModuleType, source: CopernicusSource, context: FetchContext
) -> Iterator[RemoteFile]:
    """Yield a subset for each month, and for each side of the date line that the region reaches."""
    catalogue = context.retry.run(
        partial(_call_toolbox, toolbox, toolbox.describe, dataset_id=source.dataset)
    )
    dataset_version = catalogue.products[0].datasets[0].versions[0]
    with _translate_toolbox_errors(toolbox, source.dataset):
        part = dataset_version.get_part(source.dataset_part)
    dataset_start, dataset_end = _read_time_range(part)
    for first_day, last_day in context.list_months(dataset_start.date(), dataset_end.date()):
        start = max(dataset_start, datetime.combine(first_day, time.min, UTC))
        end = min(dataset_end, datetime.combine(last_day, time(23, 59, 59), UTC))
        for number, box in enumerate(context.require_region().split_at_date_line(), 1):
            request = {
                "dataset_id": source.dataset,
                "dataset_version": dataset_version.label,
                "dataset_part": source.dataset_part,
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


def _read_time_range(part: Any) -> tuple[datetime, datetime]:
    """Return a dataset's first and last time. The catalogue gives all its times, or only these two."""
    axis = part.get_coordinates()["time"][0]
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
    with _translate_toolbox_errors(toolbox, arguments["dataset_id"]), _without_prompts():
        response = function(disable_progress_bar=True, **arguments)
    if response is None:  # it prompted for a login, and got no answer
        raise AuthenticationError(NO_LOGIN)
    return response


@contextmanager
def _translate_toolbox_errors(toolbox: ModuleType, dataset: str) -> Iterator[None]:
    try:
        yield
    except toolbox.InvalidUsernameOrPassword:
        raise AuthenticationError(
            "Copernicus Marine refused the login; check the user name and password"
        ) from None
    except toolbox.DatasetNotFound:
        raise NotFoundError(f"Copernicus Marine has no dataset {dataset}; its id may have changed") from None
    except toolbox.DatasetVersionPartNotFound:
        raise NotFoundError(
            f"{dataset} has no such `dataset_part`; `copernicusmarine describe -i {dataset}` lists its parts"
        ) from None
    except toolbox.DatasetUpdating:
        raise TransientSourceError("Copernicus Marine is updating the dataset") from None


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
