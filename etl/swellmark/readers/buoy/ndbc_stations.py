"""NDBC's station history, `stationmetadata.xml`."""

import math
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from swellmark.domain.names import check_station_name
from swellmark.domain.records import ParsedFile, Placement, StationHistory
from swellmark.readers.context import ReadContext
from swellmark.readers.files.text_encoding import UNKNOWN_FORMAT, UnknownFormatError
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count


def read_station_history(text: str, request: ReadContext) -> ParsedFile:
    try:
        # The text is already decoded, whatever encoding it declares.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"it is truncated or damaged XML ({error}); download it again") from None
    stations = root.findall("{*}station")
    if not stations:
        raise UnknownFormatError(UNKNOWN_FORMAT)
    entries = [
        (station.get("id", ""), entry) for station in stations for entry in station.findall("{*}history")
    ]
    if not entries:
        raise InputError(
            "it lists stations without their history, so it cannot place past records; "
            "ingest NDBC's stationmetadata.xml instead"
        )

    placements, faults = [], []
    for station, entry in entries:
        try:
            placements.append(_placement(station, entry))
        except (ValueError, InputError) as error:
            faults.append(f"station {station!r}: {error}")
    if not placements:
        raise InputError(f"no history entry is usable ({faults[0]}); download it again")
    if faults:
        request.warn(
            f"skipped {format_count(len(faults), 'unusable deployment')}, such as one of {faults[0]}"
        )
    return ParsedFile(
        "ndbc-stations", "history of stations", StationHistory(placements), produced=_created(root)
    )


def _placement(station: str, entry: Element) -> Placement:
    start, stop = _day(entry.get("start", "")), _day(entry.get("stop", ""))
    lat, lon = float(entry.get("lat", "")), float(entry.get("lng", ""))
    height = float(entry.get("anemom_height", "").strip() or 0)
    if start and stop and stop < start:
        raise ValueError("it ends before it starts")
    if not (abs(lat) <= 90 and abs(lon) <= 180 and math.isfinite(height)):
        raise ValueError(f"there is no such place as {lat}, {lon}, {height} m up")
    name = check_station_name(station).upper()
    lon = -180.0 if lon == 180 else lon
    return Placement(name, start, stop, lat, lon, height if height > 0 else None, from_history=True)


def _day(text: str) -> datetime | None:
    return (
        datetime.fromisoformat(text.strip().removesuffix("UTC")).replace(tzinfo=UTC) if text.strip() else None
    )


def _created(root: Element) -> datetime | None:
    try:
        return _day(root.get("created", ""))
    except ValueError:
        return None
