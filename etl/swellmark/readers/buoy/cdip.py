"""Read the NetCDF files of the Coastal Data Information Program (CDIP)."""

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import netCDF4
import numpy as np

from swellmark.domain.records import BuoySeries, Finality, ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions.flag_schemes import QARTOD, translate_flags
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files import netcdf
from swellmark.util.errors import InputError
from swellmark.util.formatting import as_datetime
from swellmark_models.arrays import Floats, Times

# The mean period is the zero-crossing one, as it is where NDBC relays these buoys.
VARIABLES = {"hs": "waveHs", "tp": "waveTp", "tm": "waveTz", "dir": "waveDp"}
_STATION_IN_NAME = r"(?<!\d)(\d{3})p\d"  # as in CDIP_028p1_20000315-20250808_historic


def is_cdip_file(file: netCDF4.Dataset) -> bool:
    """Tell whether a NetCDF file has CDIP's variables."""
    return {"waveTime", "waveHs", "waveFlagPrimary"} <= set(file.variables)


def read_cdip(file: netCDF4.Dataset, context: ReadContext) -> ParsedFile:
    """Read a CDIP buoy's wave parameters, with their one shared flag."""
    context.require_observations("a CDIP")
    context.warn_unused("columns", "timezone", "anemometer_height", "time_units")
    station = _name_station(file, context)
    time = netcdf.read_times(file["waveTime"], is_track=False)
    time_unit = netcdf.get_text_attribute(file["waveTime"], "units")
    context.column_origins["time"] = ColumnOrigin("waveTime", time_unit)
    # CDIP flags every record, so one without a flag becomes 0, which is bad.
    cdip_flags = np.nan_to_num(netcdf.read_values(file["waveFlagPrimary"]))
    values = {}
    for role, name in VARIABLES.items():
        if name in file.variables:
            unit = netcdf.get_text_attribute(file[name], "units")
            convert = UnitConversion.for_variable(role, name, unit, context)
            values[role] = convert(netcdf.read_values(file[name]))
    lat = _read_by_record(file, "metaDeployLatitude", fallback="metaStationLatitude")
    lon = _read_by_record(file, "metaDeployLongitude", fallback="metaStationLongitude")
    depth_m = _read_by_record(file, "metaWaterDepth")
    series = station_records.build_series(
        station,
        time,
        values,
        context,
        positions=(lat, lon),
        flags=dict.fromkeys(values, translate_flags(cdip_flags, QARTOD)),
        period_kind="tm02",
        depth_m=next(iter(depth_m[depth_m > 0].tolist()), None),
    )
    if context.options.depth is None:
        series = _split_by_depth(series, time, depth_m)
    finality = Finality.REAL_TIME if "_rt" in context.name else Finality.FINAL
    used_options = context.options.explicit_values(
        "lat", "lon", "depth", "directions", "units", "missing_values"
    )
    produced = netcdf.find_production_time(file)
    return ParsedFile("cdip", f"station {station}", series, used_options, finality, produced)


def _name_station(file: netCDF4.Dataset, context: ReadContext) -> str:
    """Name the station by its WMO number if that is known, so that the same buoy from NDBC is one station.

    A historic file has none, but CDIP's other files of the station do.
    """
    if wmo_number := _read_wmo_number(file):
        return context.resolve_station(wmo_number)
    own_number = netcdf.get_text_attribute(file, "cdip_station_id")
    if own_number.isalnum():  # a deployment's file, which would give a WMO number if the buoy had one
        return context.resolve_station(f"CDIP-{own_number}")
    cdip_number = _find_cdip_number(file, context.name)
    if context.station or cdip_number is None:
        return context.resolve_station(None)
    if wmo_number := _find_wmo_number_beside(context.path, cdip_number):
        return context.resolve_station(wmo_number)
    context.warn(
        f"it has no WMO number, and nor has a file of station {cdip_number} in its folder, so it is stored "
        f"as CDIP-{cdip_number}, apart from any records of the same buoy under that number"
    )
    return context.resolve_station(f"CDIP-{cdip_number}")


def _read_wmo_number(file: netCDF4.Dataset) -> str | None:
    number = netcdf.get_text_attribute(file, "wmo_id")
    return number if number.isdecimal() else None


def _find_cdip_number(file: netCDF4.Dataset, file_name: str) -> str | None:
    """Return CDIP's own number for the station, from the file's attributes or else its name."""
    texts = [netcdf.get_text_attribute(file, name) for name in ("id", "metadata_link")]
    match = re.search(_STATION_IN_NAME, " ".join([*texts, file_name]))
    return match[1] if match else None


def _find_wmo_number_beside(path: Path, cdip_number: str) -> str | None:
    """Look for the WMO number in the station's other files in the same folder, the latest first."""
    for neighbour in sorted(path.parent.glob(f"{cdip_number}p*.nc"), reverse=True):
        # A damaged neighbour is reported when it is read itself.
        with suppress(InputError, OSError), netcdf.open_netcdf(neighbour) as file:
            if wmo_number := _read_wmo_number(file):
                return wmo_number
    return None


def _read_by_record(file: netCDF4.Dataset, name: str, fallback: str | None = None) -> Floats:
    """Return a fact of the deployment for each record. Where it is unknown, give `fallback`'s, or NaN."""
    size = file["waveTime"].size
    by_record = np.full(size, np.nan)
    by_deployment = netcdf.read_values(file[name]).ravel() if name in file.variables else np.empty(0)
    if by_deployment.size == 1:
        by_record[:] = by_deployment
    elif "waveSourceIndex" in file.variables:
        index = netcdf.read_values(file["waveSourceIndex"])
        if not (index == 0).any():  # CDIP counts from 1
            index = index - 1
        is_known = (index >= 0) & (index < by_deployment.size)
        by_record[is_known] = by_deployment[index[is_known].astype(int)]
    if fallback:
        return np.where(np.isfinite(by_record), by_record, _read_by_record(file, fallback))
    return np.where(np.isfinite(by_record), by_record, np.nan)


def _split_by_depth(series: BuoySeries, time: Times, depth_m: Floats) -> BuoySeries:
    """Divide the series' moorings wherever the depth changes, and give each part its own."""
    rows = np.flatnonzero(depth_m > 0)
    rows = rows[np.argsort(time[rows])]
    changes = rows[np.diff(depth_m[rows], prepend=np.nan) != 0]
    if changes.size < 2:
        return series
    change_times = [as_datetime(instant) for instant in time[changes]]
    moorings = []
    for mooring in series.moorings or [series.placement]:
        assert mooring.start is not None
        assert mooring.stop is not None
        within = [instant for instant in change_times[1:] if mooring.start < instant < mooring.stop]
        for start, stop in pairwise([mooring.start, *within, mooring.stop]):
            last_change = changes[max(bisect_right(change_times, start) - 1, 0)]
            moorings.append(replace(mooring, start=start, stop=stop, depth_m=float(depth_m[last_change])))
    return replace(series, moorings=moorings)
