"""One series from a file, for a fit."""

from dataclasses import dataclass, field

import numpy as np

from swellmark.readers.detect import open_reading
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.names import place_name
from swellmark.shared.records import BuoySeries, Hindcast, NodeSeries
from swellmark_models.arrays import Floats, Ints, Times
from swellmark_models.circular import distance_km

FARTHEST_NODE_KM = 200


@dataclass(frozen=True)
class FileSeries:
    time: Times
    values: dict[str, Floats]
    flags: dict[str, Ints] = field(default_factory=dict)
    period_kind: str | None = None
    place: tuple[float, float] | None = None
    wind_is_at_a_mast: bool = False


def read_series(request: Request) -> FileSeries:
    with open_reading(request) as reading:
        match content := reading.content:
            case BuoySeries():
                at_mast = not content.placement.wind_at_10_m_unless_known
                return FileSeries(
                    content.time, content.values, content.flags, content.period_kind, None, at_mast
                )
            case Hindcast():
                pieces = _one_node(content, request)
    if not isinstance(content, Hindcast):
        raise InputError("it is not a series at one place; give a table or a NetCDF file of time and hs")
    values = {name: np.concatenate([one.values[name] for one in pieces]) for name in pieces[0].values}
    place = None if np.isnan(pieces[0].lat) else (pieces[0].lat, pieces[0].lon)
    return FileSeries(np.concatenate([one.time for one in pieces]), values, {}, content.period_kind, place)


def _one_node(hindcast: Hindcast, request: Request) -> list[NodeSeries]:
    """The only node, or the sea node nearest to --lat and --lon."""
    lat, lon = request.options.lat, request.options.lon

    def away(piece: NodeSeries) -> float:
        return (
            0
            if lat is None or lon is None
            else float(distance_km(np.array(piece.lat), np.array(piece.lon), lat, lon))
        )

    kept: list[NodeSeries] = []
    several = False
    for piece in hindcast.pieces():
        if not kept or np.array_equal((piece.lat, piece.lon), (kept[0].lat, kept[0].lon), equal_nan=True):
            kept.append(piece)
            continue
        several = True
        if lat is None:
            raise InputError("it has several nodes; choose the nearest to a place with --lat and --lon")
        if away(piece) < away(kept[0]):
            kept = [piece]
    if not kept:
        raise InputError("every value in it is missing, as over land; export an area of sea")
    nearest = f"its nearest sea node, {place_name(kept[0].lat, kept[0].lon)}, is {away(kept[0]):.0f} km away"
    if away(kept[0]) > FARTHEST_NODE_KM:
        raise InputError(f"{nearest}; check --lat and --lon: west and south are negative")
    if several:
        request.warn(f"{nearest}, and was used")
    return kept
