"""ERA5 from the Climate Data Store, a month at a time, through ECMWF's client."""

import math
import os
import time
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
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
GRID_DEGREES = 0.5
FIRST_DAY = date(1940, 1, 1)
PRELIMINARY_AFTER = timedelta(days=6)
FINAL_AFTER = timedelta(days=62)
_FINAL_VERSION = 1
_LONGEST_POLL_S = 60


def list_files(source: Era5Source, visit: FetchContext) -> Iterator[RemoteFile]:
    """Whole months. One that came as preliminary ERA5T is asked for again when the final data is due."""
    store, area = _Store(source, visit), _area(visit.require_region())
    for first, last in visit.list_months(FIRST_DAY, visit.today):
        if last + PRELIMINARY_AFTER <= visit.today:
            request = {
                "product_type": ["reanalysis"],
                "variable": list(VARIABLES),
                "year": [f"{first:%Y}"],
                "month": [f"{first:%m}"],
                "day": [f"{day:02d}" for day in range(1, last.day + 1)],
                "time": [f"{hour:02d}:00" for hour in range(24)],
                "area": area,
                "data_format": "netcdf",
                "download_format": "unarchived",
            }
            version = _version(request, last + FINAL_AFTER <= visit.today)
            yield RemoteFile(f"era5_{first:%Y-%m}", version, partial(store.save, request))


def _version(request: dict[str, Any], final: bool) -> str:
    return f"{'final' if final else 'preliminary'} {hash_values(request)[:16]}"


def _area(region: Region) -> list[float]:
    """North, west, south and east, out to the wave model's grid so that the wind has the same nodes."""
    west = (region.west + 180) % 360 - 180
    north, east = (math.ceil(one / GRID_DEGREES) for one in (region.north, west + region.width))
    start, south = (math.floor(one / GRID_DEGREES) for one in (west, region.south))
    east = min(east, start + round(360 / GRID_DEGREES) - 1)
    return [one * GRID_DEGREES for one in (north, start, south, east)]


def credentials_file() -> Path:
    return Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()


def read_credentials() -> tuple[str, str]:
    saved = {}
    with suppress(FileNotFoundError):
        saved = import_client("ecmwf.datastores", "era5").config.read_config(str(credentials_file()))
    url, key = (os.environ.get(f"CDSAPI_{name.upper()}") or saved.get(name) for name in ("url", "key"))
    register_secrets(key)
    if not key or ":" in key:
        raise AuthenticationError(
            f"there is no personal access token for the CDS; set CDSAPI_KEY, or put it in {credentials_file()}"
        )
    return url or DEFAULT_URL, key


@dataclass(frozen=True)
class _Store:
    source: Era5Source
    visit: FetchContext

    @cached_property
    def _client(self) -> Any:
        datastores, (url, key) = import_client("ecmwf.datastores", "era5"), read_credentials()
        timeout = self.visit.retry.settings.timeout_s
        with warnings.catch_warnings(action="ignore"):
            return datastores.Client(url, key, timeout=timeout, maximum_tries=1, progress=False)

    def save(self, request: dict[str, Any], target: Path) -> str | None:
        """A queued request is noted, so that another attempt waits for it and does not queue again."""
        name, notes = hash_values(request), self.visit.notes
        if name not in notes:
            try:
                with translate_errors():
                    notes[name] = self._client.submit(DATASET, request).request_id
            except AccessDeniedError as fault:  # the terms are those of the whole dataset
                raise AuthenticationError(str(fault)) from None
            self.visit.save_notes()
        try:
            with translate_errors():
                result = self._wait(self._client.get_remote(notes[name]), request)
                HttpClient(self.visit.retry).download(result.location, target)
        except TransientSourceError:
            raise
        except SourceError as fault:
            del notes[name]
            if isinstance(fault, NotFoundError):
                raise TransientSourceError("the queued request has expired") from None
            raise
        if target.stat().st_size != result.content_length:
            raise CorruptDownloadError("the download is not of the size that the CDS announced")
        del notes[name]
        return _version(request, _is_final(target))

    def _wait(self, remote: Any, request: dict[str, Any]) -> Any:
        started, pause = time.monotonic(), self.visit.retry.settings.backoff_s
        while not remote.results_ready:
            if (waited := time.monotonic() - started) > 3600 * self.source.queue_hours:
                longer = self.visit.retry.settings.longest_wait_s + 1
                raise TransientSourceError("the request is still queued; a later run picks it up", longer)
            if pause >= _LONGEST_POLL_S:
                month = f"{request['year'][0]}-{request['month'][0]}"
                log.info("%s: %s has been queued for %.0f minutes", self.source.label, month, waited / 60)
            time.sleep(pause)
            pause = min(1.5 * pause + 0.05, _LONGEST_POLL_S)
        return remote.get_results()


def _is_final(path: Path) -> bool:
    """The reply is a zip, or one NetCDF file. What is neither fails the check of downloads."""

    def final(content: bytes) -> bool:
        with netCDF4.Dataset("reply", memory=content) as file:
            versions = file["expver"][...] if "expver" in file.variables else _FINAL_VERSION
            return bool((np.asarray(versions).astype(int) == _FINAL_VERSION).all())

    with suppress(OSError, zipfile.BadZipFile):
        if not zipfile.is_zipfile(path):
            return final(path.read_bytes())
        with zipfile.ZipFile(path) as archive:
            return all(final(archive.read(name)) for name in archive.namelist())
    return False
