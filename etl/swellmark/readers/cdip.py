"""The NetCDF files of the Coastal Data Information Program."""

import netCDF4
import numpy as np

from swellmark.readers import netcdf, tidy
from swellmark.readers.request import Request
from swellmark.shared.errors import InputError
from swellmark.shared.records import BuoySeries, Finality, Reading
from swellmark_models import flags

# NDBC relays these buoys with the zero-crossing period too.
VARIABLES = {"hs": "waveHs", "tp": "waveTp", "tm": "waveTz", "dir": "waveDp"}
_USABLE = (1, 2)  # good, and not evaluated
_MISSING = 9


def recognises(file: netCDF4.Dataset) -> bool:
    return {"waveTime", "waveHs", "waveFlagPrimary"} <= set(file.variables)


def read(file: netCDF4.Dataset, request: Request) -> Reading:
    if request.hindcast or request.options.mission:
        raise InputError("it is a CDIP buoy file, and no hindcast or track; give it as observations")
    request.ignore("columns", "timezone", "anemometer_height")
    named = request.prefer("--station", request.options.station, _station(file))
    if (station := request.role or named) is None:
        raise InputError("it does not name its station; pass --station")

    time, verdict = netcdf.unpack_times(file["waveTime"]), netcdf.unpack(file["waveFlagPrimary"])
    usable = np.isin(verdict, _USABLE)
    values = {role: netcdf.unpack(file[name]) for role, name in VARIABLES.items() if name in file.variables}
    # Only the height has a flag in the store, and CDIP's is of the whole record.
    values = {role: one if role == "hs" else np.where(usable, one, np.nan) for role, one in values.items()}
    flag = np.select([usable, verdict == _MISSING], [flags.GOOD, flags.MISSING], flags.BAD).astype(np.int8)
    if verdict.size and not usable.any():
        request.warn("CDIP flags every record in it as unusable")
    rows = tidy.time_order(time, values, request)
    lat, lon, depth = (
        _scalar(file, f"meta{name}") for name in ("DeployLatitude", "DeployLongitude", "WaterDepth")
    )
    position = None if lat is None or lon is None else (round(lat, 5), round(lon, 5))
    series = BuoySeries(
        time[rows],
        {role: one[rows] for role, one in values.items()},
        tidy.placement(station, time[rows], position, request, depth),
        {"hs": flag[rows]},
        "tm02",
    )
    finality = Finality.REAL_TIME if "_rt" in request.name else Finality.FINAL
    used = request.options.given("lat", "lon", "depth")
    return Reading("cdip", f"station {station}", series, used, finality, netcdf.production_time(file))


def _station(file: netCDF4.Dataset) -> str | None:
    """By its WMO number, so that the same buoy from NDBC is the same station."""
    wmo, own = (netcdf.text_attribute(file, name) for name in ("wmo_id", "cdip_station_id"))
    return wmo if wmo.isdecimal() else f"CDIP-{own}" if own.isalnum() else None


def _scalar(file: netCDF4.Dataset, name: str) -> float | None:
    values = netcdf.unpack(file[name]).ravel() if name in file.variables else np.empty(0)
    return float(values[0]) if values.size == 1 and np.isfinite(values[0]) else None
