"""The JSON of Sofar's Spotter buoys. Their CSV is a table."""

import json
from typing import Any

import numpy as np

from swellmark.domain.names import check_station_name
from swellmark.domain.records import ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import timestamps
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files.text_encoding import UnknownFormatError
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times

PERIOD_KIND = "tm01"
WAVES = {"hs": "significantWaveHeight", "tp": "peakPeriod", "tm": "meanPeriod", "dir": "meanDirection"}
WIND = {"wind": "speed", "wind_dir": "direction"}


def read_spotter(text: str, request: ReadContext) -> ParsedFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is truncated or damaged JSON ({error}); download it again") from None
    data = document.get("data", document)
    if not isinstance(data, dict) or "waves" not in data:
        raise UnknownFormatError("it is JSON, but not a Spotter's, with data.waves; export it as a table")
    request.require_observations("a Spotter")
    keys = WAVES | {role: key for role, key in request.options.columns.items() if role in WAVES}
    waves, wind = _records(data, "waves"), _records(data, "wind")
    time = _times(waves, request)
    values = {
        role: UnitConversion.for_variable(role, key, "", request)(_numbers(waves, key))
        for role, key in keys.items()
    }
    if waves and np.isnan(values["hs"]).all():
        raise InputError(f"none of its records has a value for {keys['hs']}; download it again")
    if wind:  # it is worked out from the same spectra, so it has the same times
        row_at = {moment: row for row, moment in enumerate(_times(wind, request).tolist())}
        rows = [row_at.get(moment, -1) for moment in time.tolist()]
        for role, key in WIND.items():
            values[role] = UnitConversion.for_variable(role, key, "", request)(
                np.append(_numbers(wind, key), np.nan)[rows]
            )
    named = data.get("spotterId")
    station = request.resolve_station(check_station_name(named) if isinstance(named, str) and named else None)
    request.column_origins["time"] = ColumnOrigin("timestamp")
    series = station_records.build_series(
        station,
        time,
        values,
        request,
        positions=(_numbers(waves, "latitude"), _numbers(waves, "longitude")),
        period_kind=PERIOD_KIND if keys["tm"] == WAVES["tm"] else None,
        wind_at_10_m_unless_known=True,
    )
    used = request.options.explicit_values(*station_records.OPTIONS, "timezone", "columns")
    return ParsedFile("spotter-json", f"station {station}", series, used)


def _records(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    records = data.get(key) or []
    if not isinstance(records, list) or not all(isinstance(one, dict) for one in records):
        raise InputError(f"its {key} are not a list of records; download it again")
    return records


def _times(records: list[dict[str, Any]], request: ReadContext) -> Times:
    stamps = [str(one.get("timestamp", "")).strip() for one in records]
    try:
        return timestamps.parse_times(stamps, range(1, len(stamps) + 1), "", request)
    except InputError as error:
        raise InputError(str(error).replace("line ", "record ")) from None


def _numbers(records: list[dict[str, Any]], key: str) -> Floats:
    values = np.full(len(records), np.nan)
    for row, record in enumerate(records):
        try:
            values[row] = np.nan if record.get(key) in (None, "") else float(str(record[key]))
        except ValueError:
            raise InputError(
                f"record {row + 1} has {record[key]!r} for {key}, not a number; correct it"
            ) from None
    return values
