"""The National Data Buoy Center: station history, and yearly, monthly and real-time files."""

from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from swellmark.config.sources import NdbcSource
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.sources.errors import AccessDeniedError, AuthenticationError, NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.http_index import read_index
from swellmark.sources.remote_files import FetchContext, Position, RemoteFile
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log

FIRST_YEAR = 1970
REAL_TIME_DAYS = 45
"""How far back a real-time file goes."""
_MAX_UNDATED_AGE_DAYS = 62  # an undated file is the newest month, and may still be there from the one before
_HISTORY_PATH = "metadata/stationmetadata.xml"
_HISTORY_ATTRIBUTES = ("start", "stop", "lat", "lng", "anemom_height")
_MONTH_FOLDERS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STATION_TYPES_WITHOUT_WAVES = ("fixed", "dart")


def list_files(source: NdbcSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the station history, and then the files of the named stations or of the buoys near the region."""
    site = _NdbcSite(HttpClient(context.retry, pause_s=source.pause_s), source.url.rstrip("/"))
    history, history_bytes = site.http.get_xml(f"{site.url}/{_HISTORY_PATH}", "stations")
    positions = _select_stations(history, source, context)
    if not positions:
        log.warning("%s: NDBC has no buoy within %g km of the region", source.label, source.margin_km)
        return

    def write_history(target: Path) -> None:
        target.write_bytes(history_bytes)

    history_version = _hash_history(history, positions)
    yield RemoteFile(_HISTORY_PATH, history_version, write_history, len(history_bytes), is_data=False)

    stations_with_files = set()
    for station, file in _list_station_files(site, sorted(positions), context):
        stations_with_files.add(station)
        yield file
    active_positions = [
        position for station in sorted(stations_with_files) for position in positions[station]
    ]
    context.add_buoy_positions(_keep_offshore(active_positions, context.calibration.min_offshore_km))
    _report_stations_without_files(source, history, stations_with_files)


def _station_id(station: Element) -> str:
    """Return a station's id in lower case, as in the names of the yearly and monthly files."""
    return station.get("id", "").lower()


def _select_stations(
    history: Element, source: NdbcSource, context: FetchContext
) -> dict[str, list[Position]]:
    """Return the positions of the named stations, or else of the buoys that were ever near the region."""
    selected: dict[str, list[Position]] = {name.lower(): [] for name in source.stations}
    region = None if source.stations else context.require_region().widened(source.margin_km)
    for station in history.findall("{*}station"):
        station_id = _station_id(station)
        positions = _read_positions(station)
        is_near = region is not None and any(region.contains(lat, lon) for lat, lon in positions)
        is_wave_buoy = station_id.isalnum() and station.get("type") not in _STATION_TYPES_WITHOUT_WAVES
        if station_id in selected or (is_near and is_wave_buoy):
            selected[station_id] = [
                (lat, lon) for lat, lon in positions if abs(lat) <= 90 and abs(lon) <= 180
            ]
    return selected


def _read_positions(station: Element) -> list[Position]:
    positions = []
    for period in station.findall("{*}history"):
        with suppress(ValueError):  # a period may give no position
            positions.append((float(period.get("lat", "")), float(period.get("lng", ""))))
    return positions


def _hash_history(history: Element, stations: Container[str]) -> str:
    """Hash what the history says of these stations.

    The rest of it changes almost daily, which is no reason for a release.
    """
    periods = []
    for station in history.findall("{*}station"):
        station_id = _station_id(station)
        if station_id in stations:
            for period in station.findall("{*}history"):
                periods.append([station_id, *(period.get(name, "") for name in _HISTORY_ATTRIBUTES)])
    return hash_values(sorted(periods))


def _keep_offshore(positions: list[Position], min_offshore_km: float) -> list[Position]:
    lat, lon = np.array(positions, float).reshape(-1, 2).T
    is_offshore = distance_to_coast_km(lat, lon) >= min_offshore_km
    return [position for position, keep in zip(positions, is_offshore, strict=True) if keep]


def _report_stations_without_files(
    source: NdbcSource, history: Element, stations_with_files: set[str]
) -> None:
    """Warn of each named station that has no file. One that the history lacks too is an error."""
    without_files = {name.lower() for name in source.stations} - stations_with_files
    in_history = {_station_id(station) for station in history.findall("{*}station")}
    for station in sorted(without_files & in_history):
        log.warning("%s: station %s has no file in the period", source.label, station.upper())
    if unknown := sorted(without_files - in_history):
        raise NotFoundError(f"NDBC has no station {', '.join(unknown).upper()}; check `stations`")


@dataclass(frozen=True)
class _NdbcSite:
    http: HttpClient
    url: str

    def find_files(self, folder: str, keys_by_name: dict[str, str]) -> dict[str, RemoteFile]:
        """Return, by name, those of these files that are in the folder, each with its given key.

        One index spares hundreds of requests. If the folder has none, each name is asked for in turn.
        """
        if not keys_by_name:
            return {}
        folder_url = f"{self.url}/{folder}/"
        files = {}
        try:
            for entry in read_index(self.http, folder_url, typical_name=r"\.txt"):
                if entry.name in keys_by_name:
                    files[entry.name] = entry.to_remote_file(self.http, keys_by_name[entry.name])
        except (NotFoundError, AccessDeniedError, AuthenticationError):
            for name, key in keys_by_name.items():
                with suppress(NotFoundError):
                    files[name] = self.http.probe(key, folder_url + name)
        return files


def _list_station_files(
    site: _NdbcSite, stations: list[str], context: FetchContext
) -> Iterator[tuple[str, RemoteFile]]:
    """Yield the yearly, monthly and real-time files, each with its station.

    A station's monthly files are left out once it has a yearly file for their year.
    """
    today = context.today
    years = range(max(FIRST_YEAR, context.since.year), min(today.year - 1, context.until.year) + 1)
    station_by_name = {_yearly_name(station, year): station for station in stations for year in years}
    yearly = site.find_files("data/historical/stdmet", {name: f"yearly/{name}" for name in station_by_name})
    yield from ((station_by_name[name], file) for name, file in yearly.items())

    end_of_last_month = today.replace(day=1) - timedelta(days=1)
    for first_day, last_day in context.list_months(date(today.year - 1, 1, 1), end_of_last_month):
        lacking_year = [
            station for station in stations if _yearly_name(station, first_day.year) not in yearly
        ]
        may_be_undated = (today - last_day).days <= _MAX_UNDATED_AGE_DAYS
        yield from _list_monthly_files(site, lacking_year, first_day, may_be_undated)

    if context.overlaps_period(today - timedelta(days=REAL_TIME_DAYS), today):
        station_by_name = {f"{station.upper()}.txt": station for station in stations}
        real_time = site.find_files("data/realtime2", {name: f"realtime/{name}" for name in station_by_name})
        yield from ((station_by_name[name], file) for name, file in real_time.items())


def _yearly_name(station: str, year: int) -> str:
    return f"{station}h{year}.txt.gz"


def _list_monthly_files(
    site: _NdbcSite, stations: list[str], month: date, may_be_undated: bool
) -> Iterator[tuple[str, RemoteFile]]:
    """Yield each station's file of one month, under whichever of its possible names it has.

    It is always saved under the documented name, from which the reader tells that it is a monthly file.
    """
    names_by_station = {station: _monthly_names(station, month, may_be_undated) for station in stations}
    keys_by_name = {}
    for station, names in names_by_station.items():
        for name in names:
            suffixes = name.partition(".")[2]
            keys_by_name[name] = f"monthly/{station}{month.month:x}{month.year}.{suffixes}"
    files = site.find_files(f"data/stdmet/{_MONTH_FOLDERS[month.month - 1]}", keys_by_name)
    for station, names in names_by_station.items():
        existing = [files[name] for name in names if name in files]
        if existing:
            yield station, existing[0]


def _monthly_names(station: str, month: date, may_be_undated: bool) -> list[str]:
    """List the names that a month's file may have, best first.

    The documented name has the month as one hexadecimal digit, but October to December also come in decimal.
    """
    names = [f"{station}{month.month:x}{month.year}.txt.gz"]
    if month.month >= 10:
        names.append(f"{station}{month.month}{month.year}.txt.gz")
    if may_be_undated:
        names.append(f"{station}.txt")
    return names
