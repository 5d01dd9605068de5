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
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log

FIRST_YEAR = 1970
REAL_TIME_DAYS = 45
_HISTORY = "metadata/stationmetadata.xml"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WITHOUT_WAVES = ("fixed", "dart")


def list_files(source: NdbcSource, visit: FetchContext) -> Iterator[RemoteFile]:
    web = HttpClient(visit.retry, pause_s=source.pause_s)
    site = _Site(web, source.url.rstrip("/"))
    history, content = web.get_xml(f"{site.url}/{_HISTORY}", "stations")
    places = _stations(history, source, visit)
    if not places:
        log.warning("%s: NDBC has no buoy within %g km of the region", source.label, source.margin_km)
        return

    def save(target: Path) -> None:
        target.write_bytes(content)

    entered = {one.get("id", "").lower() for one in history.findall("{*}station")}
    yield RemoteFile(_HISTORY, _version(history, places), save, len(content), is_data=False)
    with_files = set()
    for station, offer in _files(site, sorted(places), visit):
        with_files.add(station)
        yield offer
    visit.add_buoy_positions(
        _offshore([one for station in sorted(with_files) for one in places[station]], visit)
    )
    without_files = {one.lower() for one in source.stations} - with_files
    for station in sorted(without_files & entered):
        log.warning("%s: station %s has no file in the period", source.label, station.upper())
    if unknown := sorted(without_files - entered):
        raise NotFoundError(f"NDBC has no station {', '.join(unknown).upper()}; check `stations`")


def _version(history: Element, stations: Container[str]) -> str:
    """Of what it says of these stations. The rest changes almost daily, which is no reason for a release."""
    return hash_values(
        sorted(
            [name, *(entry.get(fact, "") for fact in ("start", "stop", "lat", "lng", "anemom_height"))]
            for station in history.findall("{*}station")
            if (name := station.get("id", "").lower()) in stations
            for entry in station.findall("{*}history")
        )
    )


def _stations(
    history: Element, source: NdbcSource, visit: FetchContext
) -> dict[str, list[tuple[float, float]]]:
    """Those named, or else the buoys that have ever been in or around the region; with their positions."""
    found: dict[str, list[tuple[float, float]]] = {one.lower(): [] for one in source.stations}
    region = None if source.stations else visit.require_region().widened(source.margin_km)
    for station in history.findall("{*}station"):
        name, places = station.get("id", "").lower(), []
        for entry in station.findall("{*}history"):
            with suppress(ValueError):
                places.append((float(entry.get("lat", "")), float(entry.get("lng", ""))))
        is_near = region is not None and any(region.contains(*one) for one in places)
        if name in found or (is_near and name.isalnum() and station.get("type") not in _WITHOUT_WAVES):
            found[name] = [(lat, lon) for lat, lon in places if abs(lat) <= 90 and abs(lon) <= 180]
    return found


def _offshore(places: list[tuple[float, float]], visit: FetchContext) -> list[tuple[float, float]]:
    distances = distance_to_coast_km(*np.array(places, float).reshape(-1, 2).T)
    return [one for one, km in zip(places, distances, strict=True) if km >= visit.calibration.min_offshore_km]


@dataclass(frozen=True)
class _Site:
    web: HttpClient
    url: str

    def look(self, folder: str, wanted: dict[str, str]) -> dict[str, RemoteFile]:
        """Those of these names that exist, each under its key. One index spares hundreds of requests."""
        found = {}
        try:
            for one in read_index(self.web, f"{self.url}/{folder}/", r"\.txt") if wanted else ():
                if one.name in wanted:
                    found[one.name] = one.to_remote_file(self.web, wanted[one.name])
        except (NotFoundError, AccessDeniedError, AuthenticationError):
            for name, key in wanted.items():
                with suppress(NotFoundError):
                    found[name] = self.web.probe(key, f"{self.url}/{folder}/{name}")
        return found


def _files(site: _Site, stations: list[str], visit: FetchContext) -> Iterator[tuple[str, RemoteFile]]:
    """A tier is left out where a more final one has its period."""
    today = visit.today
    years = range(max(FIRST_YEAR, visit.since.year), min(today.year - 1, visit.until.year) + 1)
    names = {f"{station}h{year}.txt.gz": station for station in stations for year in years}
    yearly = site.look("data/historical/stdmet", {name: f"yearly/{name}" for name in names})
    yield from ((names[name], offer) for name, offer in yearly.items())

    last_month = today.replace(day=1) - timedelta(days=1)
    for first, last in visit.list_months(date(today.year - 1, 1, 1), last_month):
        lacking = [one for one in stations if f"{one}h{first.year}.txt.gz" not in yearly]
        # An undated file is the newest month, and may still be there from the one before.
        undated = (today - last).days <= 62
        yield from _month(site, lacking, first, undated)

    if visit.overlaps_period(today - timedelta(days=REAL_TIME_DAYS), today):
        names = {f"{station.upper()}.txt": station for station in stations}
        found = site.look("data/realtime2", {name: f"realtime/{name}" for name in names})
        yield from ((names[name], offer) for name, offer in found.items())


def _month(site: _Site, stations: list[str], month: date, undated: bool) -> Iterator[tuple[str, RemoteFile]]:
    """Every form is saved under the documented name, from which the reader tells the tier."""

    def forms(station: str) -> list[str]:
        dated = (f"{station}{number}{month.year}.txt.gz" for number in (f"{month.month:x}", month.month))
        return [*dict.fromkeys(dated), *[f"{station}.txt"] * undated]

    wanted = {
        name: f"monthly/{station}{month.month:x}{month.year}.{name.partition('.')[2]}"
        for station in stations
        for name in forms(station)
    }
    found = site.look(f"data/stdmet/{_MONTHS[month.month - 1]}", wanted)
    for station in stations:
        if best := next((found[name] for name in forms(station) if name in found), None):
            yield station, best
