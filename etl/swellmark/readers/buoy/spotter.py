"""Read the JSON of Sofar's Spotter buoys. Their CSV is read as a table."""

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
# The key of each role, in the records of waves and in those of wind.
WAVE_KEYS = {"hs": "significantWaveHeight", "tp": "peakPeriod", "tm": "meanPeriod", "dir": "meanDirection"}
WIND_KEYS = {"wind": "speed", "wind_dir": "direction"}

_JsonObject = dict[str, Any]


def read_spotter(text: str, context: ReadContext) -> ParsedFile:
    """Read a Spotter's waves, wind and positions."""
    data = _parse_json(text)
    context.require_observations("a Spotter")
    wave_records = _get_records(data, "waves")
    wind_records = _get_records(data, "wind")
    time = _read_times(wave_records, context)

    wave_keys = {role: context.options.columns.get(role, key) for role, key in WAVE_KEYS.items()}
    values = {}
    for role, key in wave_keys.items():
        convert = UnitConversion.for_variable(role, key, "", context)
        values[role] = convert(_read_numbers(wave_records, key))
    if wave_records and np.isnan(values["hs"]).all():
        raise InputError(f"none of its records has a value for {wave_keys['hs']}; download it again")
    if wind_records:
        values |= _read_wind(wind_records, time, context)

    spotter_id = data.get("spotterId")
    station_in_file = check_station_name(spotter_id) if isinstance(spotter_id, str) and spotter_id else None
    station = context.resolve_station(station_in_file)
    context.column_origins["time"] = ColumnOrigin("timestamp")
    series = station_records.build_series(
        station,
        time,
        values,
        context,
        positions=(_read_numbers(wave_records, "latitude"), _read_numbers(wave_records, "longitude")),
        period_kind=PERIOD_KIND if wave_keys["tm"] == WAVE_KEYS["tm"] else None,
        wind_at_10_m_unless_known=True,
    )
    used_options = context.options.explicit_values(*station_records.OPTIONS, "timezone", "columns")
    return ParsedFile("spotter-json", f"station {station}", series, used_options)


def _parse_json(text: str) -> _JsonObject:
    """Return the object that holds the records, which may or may not be wrapped in `data`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is truncated or damaged JSON ({error}); download it again") from None
    data = document.get("data", document)
    if not isinstance(data, dict) or "waves" not in data:
        raise UnknownFormatError("it is JSON, but not a Spotter's, with data.waves; export it as a table")
    return data


def _get_records(data: _JsonObject, key: str) -> list[_JsonObject]:
    records = data.get(key) or []
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"its {key} are not a list of records; download it again")
    return records


def _read_wind(records: list[_JsonObject], wave_time: Times, context: ReadContext) -> dict[str, Floats]:
    """Read the wind at the times of the waves. It comes from the same spectra, so shares their times."""
    row_at_time = {time: row for row, time in enumerate(_read_times(records, context).tolist())}
    rows = [row_at_time.get(time, -1) for time in wave_time.tolist()]
    values = {}
    for role, key in WIND_KEYS.items():
        convert = UnitConversion.for_variable(role, key, "", context)
        numbers = np.append(_read_numbers(records, key), np.nan)  # row -1 is a time without wind
        values[role] = convert(numbers[rows])
    return values


def _read_times(records: list[_JsonObject], context: ReadContext) -> Times:
    stamps = [str(record.get("timestamp", "")).strip() for record in records]
    try:
        return timestamps.parse_times(stamps, range(1, len(stamps) + 1), "", context)
    except InputError as error:
        raise InputError(str(error).replace("line ", "record ")) from None


def _read_numbers(records: list[_JsonObject], key: str) -> Floats:
    values = np.full(len(records), np.nan)
    for row, record in enumerate(records):
        if record.get(key) in (None, ""):
            continue
        try:
            values[row] = float(str(record[key]))  # through text, so that true and [1] are refused
        except ValueError:
            raise InputError(
                f"record {row + 1} has {record[key]!r} for {key}, not a number; correct it"
            ) from None
    return values
