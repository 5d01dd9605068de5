"""The NetCDF files of the Coastal Data Information Program."""

import netCDF4
import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import flag_schemes
from swellmark.readers.conventions.units import UnitConversion
from swellmark.readers.files import netcdf

# NDBC relays these buoys with the zero-crossing period too.
VARIABLES = {"hs": "waveHs", "tp": "waveTp", "tm": "waveTz", "dir": "waveDp"}


def is_cdip_file(file: netCDF4.Dataset) -> bool:
    return {"waveTime", "waveHs", "waveFlagPrimary"} <= set(file.variables)


def read_cdip(file: netCDF4.Dataset, request: ReadContext) -> ParsedFile:
    request.require_observations("a CDIP")
    request.warn_unused("columns", "timezone", "anemometer_height")
    station = request.resolve_station(_station(file))
    time, verdict = (
        netcdf.read_times(file["waveTime"]),
        np.nan_to_num(netcdf.read_values(file["waveFlagPrimary"])),
    )
    request.column_origins["time"] = ColumnOrigin(
        "waveTime", netcdf.get_text_attribute(file["waveTime"], "units")
    )
    flag = flag_schemes.translate_flags(verdict, flag_schemes.QARTOD)
    values = {}
    for role, name in VARIABLES.items():
        if name in file.variables:
            convert = UnitConversion.for_variable(
                role, name, netcdf.get_text_attribute(file[name], "units"), request
            )
            values[role] = convert(netcdf.read_values(file[name]))
    lat, lon, depth = (
        _scalar(file, f"meta{name}") for name in ("DeployLatitude", "DeployLongitude", "WaterDepth")
    )
    place = np.full(time.size, lat), np.full(time.size, lon)
    series = station_records.build_series(
        station,
        time,
        values,
        request,
        positions=place,
        flags=dict.fromkeys(values, flag),
        period_kind="tm02",
        depth_m=depth,
    )
    finality = Finality.REAL_TIME if "_rt" in request.name else Finality.FINAL
    used = request.options.explicit_values("lat", "lon", "depth", "directions")
    return ParsedFile("cdip", f"station {station}", series, used, finality, netcdf.find_production_time(file))


def _station(file: netCDF4.Dataset) -> str | None:
    """By its WMO number, so that the same buoy from NDBC is the same station."""
    wmo, own = (netcdf.get_text_attribute(file, name) for name in ("wmo_id", "cdip_station_id"))
    return wmo if wmo.isdecimal() else f"CDIP-{own}" if own.isalnum() else None


def _scalar(file: netCDF4.Dataset, name: str) -> float:
    values = netcdf.read_values(file[name]).ravel() if name in file.variables else np.empty(0)
    return float(values[0]) if values.size == 1 and np.isfinite(values[0]) else np.nan
