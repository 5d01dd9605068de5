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

from swellmark.config.sources import Era5
from swellmark.domain.region import Region
from swellmark.sources.errors import Forbidden, Missing, Passing, Refused, SourceFault, Spoilt, translating
from swellmark.sources.protocols.http import Web
from swellmark.sources.remote_files import Offer, Visit, official_client
from swellmark.util.hashing import digest
from swellmark.util.progress import log
from swellmark.util.redaction import keep_secret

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


def offers(source: Era5, visit: Visit) -> Iterator[Offer]:
    """Whole months. One that came as preliminary ERA5T is asked for again when the final data is due."""
    store, area = _Store(source, visit), _area(visit.needed_region())
    for first, last in visit.months(FIRST_DAY, visit.today):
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
            yield Offer(f"era5_{first:%Y-%m}", version, partial(store.save, request))


def _version(request: dict[str, Any], final: bool) -> str:
    return f"{'final' if final else 'preliminary'} {digest(request)[:16]}"


def _area(region: Region) -> list[float]:
    """North, west, south and east, out to the wave model's grid so that the wind has the same nodes."""
    west = (region.west + 180) % 360 - 180
    north, east = (math.ceil(one / GRID_DEGREES) for one in (region.north, west + region.width))
    start, south = (math.floor(one / GRID_DEGREES) for one in (west, region.south))
    east = min(east, start + round(360 / GRID_DEGREES) - 1)
    return [one * GRID_DEGREES for one in (north, start, south, east)]


def key_file() -> Path:
    return Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()


def address_and_key() -> tuple[str, str]:
    saved = {}
    with suppress(FileNotFoundError):
        saved = official_client("ecmwf.datastores", "era5").config.read_config(str(key_file()))
    url, key = (os.environ.get(f"CDSAPI_{name.upper()}") or saved.get(name) for name in ("url", "key"))
    keep_secret(key)
    if not key or ":" in key:
        raise Refused(
            f"there is no personal access token for the CDS; set CDSAPI_KEY, or put it in {key_file()}"
        )
    return url or DEFAULT_URL, key


@dataclass(frozen=True)
class _Store:
    source: Era5
    visit: Visit

    @cached_property
    def _client(self) -> Any:
        datastores, (url, key) = official_client("ecmwf.datastores", "era5"), address_and_key()
        timeout = self.visit.patience.settings.timeout_s
        with warnings.catch_warnings(action="ignore"):
            return datastores.Client(url, key, timeout=timeout, maximum_tries=1, progress=False)

    def save(self, request: dict[str, Any], target: Path) -> str | None:
        """A queued request is noted, so that another attempt waits for it and does not queue again."""
        name, notes = digest(request), self.visit.notes
        if name not in notes:
            try:
                with translating():
                    notes[name] = self._client.submit(DATASET, request).request_id
            except Forbidden as fault:  # the terms are those of the whole dataset
                raise Refused(str(fault)) from None
            self.visit.keep_notes()
        try:
            with translating():
                result = self._wait(self._client.get_remote(notes[name]), request)
                Web(self.visit.patience).save(result.location, target)
        except Passing:
            raise
        except SourceFault as fault:
            del notes[name]
            if isinstance(fault, Missing):
                raise Passing("the queued request has expired") from None
            raise
        if target.stat().st_size != result.content_length:
            raise Spoilt("the download is not of the size that the CDS announced")
        del notes[name]
        return _version(request, _is_final(target))

    def _wait(self, remote: Any, request: dict[str, Any]) -> Any:
        started, pause = time.monotonic(), self.visit.patience.settings.backoff_s
        while not remote.results_ready:
            if (waited := time.monotonic() - started) > 3600 * self.source.queue_hours:
                longer = self.visit.patience.settings.longest_wait_s + 1
                raise Passing("the request is still queued; a later run picks it up", longer)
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
