"""The NetCDF files of the Coastal Data Information Program."""

import netCDF4
import numpy as np

from swellmark.readers import netcdf, stations
from swellmark.readers.conversion import Conversion
from swellmark.readers.request import Request, Source
from swellmark.shared.records import Finality, Reading
from swellmark_models import flags

# NDBC relays these buoys with the zero-crossing period too.
VARIABLES = {"hs": "waveHs", "tp": "waveTp", "tm": "waveTz", "dir": "waveDp"}
_USABLE = (1, 2)  # good, and not evaluated
_MISSING = 9


def recognises(file: netCDF4.Dataset) -> bool:
    return {"waveTime", "waveHs", "waveFlagPrimary"} <= set(file.variables)


def read(file: netCDF4.Dataset, request: Request) -> Reading:
    request.expect_observations("a CDIP")
    request.ignore("columns", "timezone", "anemometer_height")
    station = request.name_station(_station(file))
    time, verdict = netcdf.unpack_times(file["waveTime"]), netcdf.unpack(file["waveFlagPrimary"])
    request.columns["time"] = Source("waveTime", netcdf.text_attribute(file["waveTime"], "units"))
    usable, values = np.isin(verdict, _USABLE), {}
    for role, name in VARIABLES.items():
        if name in file.variables:
            convert = Conversion.of(role, name, netcdf.text_attribute(file[name], "units"), request)
            # Only the height has a flag in the store, and CDIP's is of the whole record.
            values[role] = np.where(usable | (role == "hs"), convert(netcdf.unpack(file[name])), np.nan)
    flag = np.select([usable, verdict == _MISSING], [flags.GOOD, flags.MISSING], flags.BAD).astype(np.int8)
    lat, lon, depth = (
        _scalar(file, f"meta{name}") for name in ("DeployLatitude", "DeployLongitude", "WaterDepth")
    )
    place = np.full(time.size, lat), np.full(time.size, lon)
    series = stations.series(
        station, time, values, request, place=place, flags={"hs": flag}, period_kind="tm02", depth_m=depth
    )
    finality = Finality.REAL_TIME if "_rt" in request.name else Finality.FINAL
    used = request.options.given("lat", "lon", "depth", "directions")
    return Reading("cdip", f"station {station}", series, used, finality, netcdf.production_time(file))


def _station(file: netCDF4.Dataset) -> str | None:
    """By its WMO number, so that the same buoy from NDBC is the same station."""
    wmo, own = (netcdf.text_attribute(file, name) for name in ("wmo_id", "cdip_station_id"))
    return wmo if wmo.isdecimal() else f"CDIP-{own}" if own.isalnum() else None


def _scalar(file: netCDF4.Dataset, name: str) -> float:
    values = netcdf.unpack(file[name]).ravel() if name in file.variables else np.empty(0)
    return float(values[0]) if values.size == 1 and np.isfinite(values[0]) else np.nan
