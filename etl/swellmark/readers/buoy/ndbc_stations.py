"""Read NDBC's station history, `stationmetadata.xml`, which says where each buoy was and when."""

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


def read_station_history(text: str, context: ReadContext) -> ParsedFile:
    """Read every station's deployments. Unusable entries are skipped, with a warning."""
    try:
        # The text is already decoded, whatever encoding it declares.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"it is truncated or damaged XML ({error}); download it again") from None
    stations = root.findall("{*}station")
    if not stations:
        raise UnknownFormatError(UNKNOWN_FORMAT)

    placements = []
    errors = []
    for station in stations:
        station_id = station.get("id", "")
        for entry in station.findall("{*}history"):
            try:
                placements.append(_parse_entry(station_id, entry))
            except (ValueError, InputError) as error:
                errors.append(f"station {station_id!r}: {error}")
    if not placements and not errors:
        raise InputError(
            "it lists stations without their history, so it cannot place past records; "
            "ingest NDBC's stationmetadata.xml instead"
        )
    if not placements:
        raise InputError(f"no history entry is usable ({errors[0]}); download it again")
    if errors:
        context.warn(
            f"skipped {format_count(len(errors), 'unusable deployment')}, such as one of {errors[0]}"
        )
    produced = _find_production_time(root)
    return ParsedFile("ndbc-stations", "history of stations", StationHistory(placements), produced=produced)


def _parse_entry(station_id: str, entry: Element) -> Placement:
    """Parse one `history` element. Raise ValueError if it makes no sense."""
    start = _parse_time(entry.get("start", ""))
    stop = _parse_time(entry.get("stop", ""))
    lat = float(entry.get("lat", ""))
    lon = float(entry.get("lng", ""))
    anemometer_m = float(entry.get("anemom_height", "").strip() or 0)
    if start and stop and stop < start:
        raise ValueError("it ends before it starts")
    if not (abs(lat) <= 90 and abs(lon) <= 180 and math.isfinite(anemometer_m)):
        raise ValueError(f"there is no such place as {lat}, {lon}, {anemometer_m} m up")
    return Placement(
        station=check_station_name(station_id).upper(),
        start=start,
        stop=stop,
        lat=lat,
        lon=-180.0 if lon == 180 else lon,
        anemometer_m=anemometer_m if anemometer_m > 0 else None,
        from_history=True,
    )


def _parse_time(text: str) -> datetime | None:
    """Parse a date or a time in UTC. An empty text is an open end, and gives None."""
    text = text.strip()
    if not text:
        return None
    return datetime.fromisoformat(text.removesuffix("UTC")).replace(tzinfo=UTC)


def _find_production_time(root: Element) -> datetime | None:
    try:
        return _parse_time(root.get("created", ""))
    except ValueError:
        return None
