"""Read the NetCDF files of the Coastal Data Information Program (CDIP)."""

import netCDF4
import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions.flag_schemes import QARTOD, translate_flags
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files import netcdf

# The mean period is the zero-crossing one, as it is where NDBC relays these buoys.
VARIABLES = {"hs": "waveHs", "tp": "waveTp", "tm": "waveTz", "dir": "waveDp"}


def is_cdip_file(file: netCDF4.Dataset) -> bool:
    """Tell whether a NetCDF file has CDIP's variables."""
    return {"waveTime", "waveHs", "waveFlagPrimary"} <= set(file.variables)


def read_cdip(file: netCDF4.Dataset, context: ReadContext) -> ParsedFile:
    """Read a CDIP buoy's wave parameters, with their one shared flag."""
    context.require_observations("a CDIP")
    context.warn_unused("columns", "timezone", "anemometer_height")
    station = context.resolve_station(_find_station(file))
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
    lat = np.full(time.size, _read_scalar(file, "metaDeployLatitude"))
    lon = np.full(time.size, _read_scalar(file, "metaDeployLongitude"))
    series = station_records.build_series(
        station,
        time,
        values,
        context,
        positions=(lat, lon),
        flags=dict.fromkeys(values, translate_flags(cdip_flags, QARTOD)),
        period_kind="tm02",
        depth_m=_read_scalar(file, "metaWaterDepth"),
    )
    finality = Finality.REAL_TIME if "_rt" in context.name else Finality.FINAL
    used_options = context.options.explicit_values("lat", "lon", "depth", "directions")
    produced = netcdf.find_production_time(file)
    return ParsedFile("cdip", f"station {station}", series, used_options, finality, produced)


def _find_station(file: netCDF4.Dataset) -> str | None:
    """Name the station by its WMO number if it has one, so that the same buoy from NDBC is one station."""
    wmo_number = netcdf.get_text_attribute(file, "wmo_id")
    if wmo_number.isdecimal():
        return wmo_number
    cdip_number = netcdf.get_text_attribute(file, "cdip_station_id")
    return f"CDIP-{cdip_number}" if cdip_number.isalnum() else None


def _read_scalar(file: netCDF4.Dataset, name: str) -> float:
    """Return a variable's only value, or NaN if it is absent or has several."""
    if name not in file.variables:
        return np.nan
    values = netcdf.read_values(file[name]).ravel()
    return float(values[0]) if values.size == 1 and np.isfinite(values[0]) else np.nan
