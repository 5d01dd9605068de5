"""ERA5 from the Climate Data Store (CDS), a month at a time, through ECMWF's client."""

import math
import os
import re
import time
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swellmark.config.sources import Era5Source
from swellmark.domain.region import Region
from swellmark.sources.errors import (
    AccessDeniedError,
    AuthenticationError,
    CorruptDownloadError,
    NotFoundError,
    SourceError,
    TransientSourceError,
    translate_errors,
)
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log
from swellmark.util.redaction import register_secrets

DATASET = "reanalysis-era5-single-levels"
DEFAULT_URL = "https://cds.climate.copernicus.eu/api"
VARIABLES = (
    "significant_height_of_combined_wind_waves_and_swell",
    "peak_wave_period",
    "mean_wave_period",
    "mean_wave_direction",
    "model_bathymetry",
    "10m_u_component_of_wind",
    "10m_v_component_of_wind",
)
ZERO_CROSSING_PERIOD = "mean_zero_crossing_wave_period"
"""Tm02, which buoys give too. `mean_wave_period` is the energy period, which an earlier hindcast may hold."""
GRID_DEGREES = 0.5
"""The step of the wave model's grid."""
FIRST_DAY = date(1940, 1, 1)
# How long after a month's end its preliminary data (ERA5T), and then its final data, can be expected.
PRELIMINARY_AFTER = timedelta(days=6)
FINAL_AFTER = timedelta(days=62)
_FINAL_EXPVER = 1  # ECMWF's "experiment version" of the final data
_MAX_POLL_INTERVAL_S = 60
_QUEUE_IS_FULL = re.compile(r"queued requests.*limited", re.IGNORECASE)


def list_files(source: Era5Source, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield a file for each whole month.

    A month that came as preliminary ERA5T is requested again when the final data is due.
    """
    downloader = _CdsDownloader(source, context)
    area = _snap_to_grid(context.require_region())
    for first_day, last_day in context.list_months(FIRST_DAY, context.today):
        if last_day + PRELIMINARY_AFTER > context.today:
            continue
        request = _build_request(last_day, area)
        version = _format_version(request, is_final=last_day + FINAL_AFTER <= context.today)
        key = f"era5_{first_day:%Y-%m}"
        downloader.requests[key] = request
        yield RemoteFile(key, version, partial(downloader.download, key))
    if not downloader.requests:
        context.remarks.append(
            f"ERA5 comes by whole months, {PRELIMINARY_AFTER.days} days after each ends; "
            "set an earlier `since`"
        )


def credentials_file() -> Path:
    """Return the path of the file in which ECMWF's clients keep the address and the token."""
    return Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()


def read_credentials() -> tuple[str, str]:
    """Return the address of the CDS and the personal access token, from the environment or else the file."""
    in_file = {}
    with suppress(FileNotFoundError):
        in_file = import_client("ecmwf.datastores", "era5").config.read_config(str(credentials_file()))
    url = os.environ.get("CDSAPI_URL") or in_file.get("url") or DEFAULT_URL
    key = os.environ.get("CDSAPI_KEY") or in_file.get("key")
    register_secrets(key)
    if not key or ":" in key:  # UID:KEY is a login of the former CDS
        raise AuthenticationError(
            "there is no personal access token for the CDS; "
            f"set CDSAPI_KEY, or put it in {credentials_file()}"
        )
    return url, key


def _build_request(last_day: date, area: list[float]) -> dict[str, Any]:
    """Build the request for every hour of the month that ends on `last_day`."""
    return {
        "product_type": ["reanalysis"],
        "variable": [*VARIABLES, ZERO_CROSSING_PERIOD],
        "year": [f"{last_day:%Y}"],
        "month": [f"{last_day:%m}"],
        "day": [f"{day:02d}" for day in range(1, last_day.day + 1)],
        "time": [f"{hour:02d}:00" for hour in range(24)],
        "area": area,
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


def _format_version(request: dict[str, Any], is_final: bool) -> str:
    """Return a month's version. It leaves out Tm02, or every month fetched without that would come again."""
    finality = "final" if is_final else "preliminary"
    digest = hash_values(request | {"variable": list(VARIABLES)})
    return f"{finality} {digest[:16]}"


def _snap_to_grid(region: Region) -> list[float]:
    """Return north, west, south and east, out to the wave model's grid so that the wind has its nodes."""
    west = (region.west + 180) % 360 - 180
    north_row = math.ceil(region.north / GRID_DEGREES)
    south_row = math.floor(region.south / GRID_DEGREES)
    west_column = math.floor(west / GRID_DEGREES)
    east_column = math.ceil((west + region.width) / GRID_DEGREES)
    # A region round the whole globe must not get its first meridian twice.
    east_column = min(east_column, west_column + round(360 / GRID_DEGREES) - 1)
    return [index * GRID_DEGREES for index in (north_row, west_column, south_row, east_column)]


@dataclass
class _CdsDownloader:
    """Submits requests to the queue of the CDS, waits for them, and downloads their results."""

    source: Era5Source
    context: FetchContext
    requests: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The request for each listed month, by its key."""
    _may_queue_ahead: bool = True

    @cached_property
    def _client(self) -> Any:
        """ECMWF's client. It is made at the first download, so a dry run needs no token."""
        datastores = import_client("ecmwf.datastores", "era5")
        url, key = read_credentials()
        timeout = self.context.retry.settings.timeout_s
        with warnings.catch_warnings(action="ignore"):
            return datastores.Client(url, key, timeout=timeout, maximum_tries=1, progress=False)

    def download(self, key: str, target: Path) -> str | None:
        """Make one attempt to download a month, and return the version of what came.

        The next months are queued behind it, so that their waits overlap.
        """
        try:
            return self._request_and_download(key, target)
        except SourceError as error:
            if not _QUEUE_IS_FULL.search(str(error)):
                raise
        if not self._may_queue_ahead:
            raise TransientSourceError("the CDS takes no more requests for now; a later run asks again")
        self._may_queue_ahead = False
        log.info("%s: the CDS limits its queue, so the months now go one by one", self.source.label)
        self._wait_for_later_months(key)
        return self.download(key, target)

    def _request_and_download(self, key: str, target: Path) -> str:
        request = self.requests[key]
        request_id = self._ensure_queued(request)
        self._queue_later_months(key)
        try:
            with translate_errors():
                result = self._wait_for_result(self._client.get_remote(request_id), request)
                HttpClient(self.context.retry).download(result.location, target)
        except TransientSourceError:
            raise  # the request stays in the queue for the next attempt
        except SourceError as error:
            self._forget(request)
            if isinstance(error, NotFoundError):
                raise TransientSourceError("the queued request has expired") from None
            raise
        if target.stat().st_size != result.content_length:
            raise CorruptDownloadError("the download is not of the size that the CDS announced")
        self._forget(request)
        return _format_version(request, _has_only_final_data(target))

    def _ensure_queued(self, request: dict[str, Any]) -> str:
        """Queue a request unless it is queued, and return its id.

        The id is kept in the source's notes, so that another attempt, even in a later run, waits for it and
        does not queue again.
        """
        request_ids = self.context.notes
        request_hash = hash_values(request)
        if request_hash not in request_ids:
            try:
                with translate_errors():
                    request_ids[request_hash] = self._client.submit(DATASET, request).request_id
            except AccessDeniedError as error:  # the terms are the whole dataset's, so no month will come
                raise AuthenticationError(str(error)) from None
            self.context.save_notes()
        return str(request_ids[request_hash])

    def _forget(self, request: dict[str, Any]) -> None:
        del self.context.notes[hash_values(request)]

    def _list_later_requests(self, key: str) -> list[dict[str, Any]]:
        """List the requests of the wanted months that may be in the queue together with this one."""
        keys = self.context.wanted_keys
        position = keys.index(key)
        return [self.requests[later] for later in keys[position + 1 : position + self.source.queued_months]]

    def _queue_later_months(self, key: str) -> None:
        """Queue the months after this one. A fault here shows when that month's own turn comes."""
        if self._may_queue_ahead:
            with suppress(SourceError):
                for request in self._list_later_requests(key):
                    self._ensure_queued(request)

    def _wait_for_later_months(self, key: str) -> None:
        """Wait until the months that were queued ahead have left the queue. Their results keep."""
        for request in self._list_later_requests(key):
            if request_id := self.context.notes.get(hash_values(request)):
                try:
                    with translate_errors():
                        self._wait_for_result(self._client.get_remote(request_id), request)
                except TransientSourceError:
                    raise
                except SourceError:  # it was refused too, and is asked for again in its turn
                    self._forget(request)

    def _wait_for_result(self, job: Any, request: dict[str, Any]) -> Any:
        """Poll a queued request, less and less often, until it is ready or `queue_hours` have passed."""
        settings = self.context.retry.settings
        start_time = time.monotonic()
        interval_s = settings.backoff_s
        while not job.results_ready:
            waited_s = time.monotonic() - start_time
            if waited_s > 3600 * self.source.queue_hours:
                # A wait beyond the longest ends this fetch, with no further attempt.
                wait_s = settings.longest_wait_s + 1
                raise TransientSourceError("the request is still queued; a later run picks it up", wait_s)
            if interval_s >= _MAX_POLL_INTERVAL_S:
                month = f"{request['year'][0]}-{request['month'][0]}"
                log.info("%s: %s has been queued for %.0f minutes", self.source.label, month, waited_s / 60)
            time.sleep(interval_s)
            interval_s = min(1.5 * interval_s + 0.05, _MAX_POLL_INTERVAL_S)  # it grows even from 0
        return job.get_results()


def _has_only_final_data(path: Path) -> bool:
    """Tell whether a download, which is a zip or one NetCDF file, holds no preliminary data.

    What is neither gives False, and then fails the check of downloads.
    """
    with suppress(OSError, zipfile.BadZipFile):
        if not zipfile.is_zipfile(path):
            return _is_final_netcdf(path.read_bytes())
        with zipfile.ZipFile(path) as archive:
            return all(_is_final_netcdf(archive.read(name)) for name in archive.namelist())
    return False


def _is_final_netcdf(content: bytes) -> bool:
    with netCDF4.Dataset("reply", memory=content) as file:
        if "expver" not in file.variables:
            return True
        versions = np.asarray(file["expver"][...]).astype(int)
        return bool((versions == _FINAL_EXPVER).all())
