"""Jason GDR passes in the flat layout of baselines C to E, native or reduced."""

import re

import netCDF4
import numpy as np

from swellmark.readers import netcdf
from swellmark.readers.request import Request
from swellmark.readers.tidy import track_order
from swellmark.shared import cells
from swellmark.shared.errors import InputError
from swellmark.shared.missions import find_mission
from swellmark.shared.records import Finality, Reading, Track

VARIABLES = {
    "hs_raw": "swh_ku",
    "hs_std": "swh_rms_ku",
    "hs_count": "swh_numval_ku",
    "sigma0": "sig0_ku",
    "sigma0_std": "sig0_rms_ku",
    "sigma0_count": "sig0_numval_ku",
    "hs_c": "swh_c",
    "hs_c_std": "swh_rms_c",
    "hs_c_count": "swh_numval_c",
    "sigma0_c": "sig0_c",
    "sigma0_c_std": "sig0_rms_c",
    "sigma0_c_count": "sig0_numval_c",
    "wind_raw": "wind_speed_alt",
    "model_wind_east": "wind_speed_model_u",
    "model_wind_north": "wind_speed_model_v",
    "elevation": "bathymetry",
}
# The agency's verdict on each of these is in qual_alt_1hz_<variable>: 0 good, 1 bad.
JUDGED = ("hs_raw", "sigma0", "hs_c", "sigma0_c")
FINALITY = {"OGDR": Finality.REAL_TIME, "IGDR": Finality.INTERIM, "GDR": Finality.FINAL}


def recognises(file: netCDF4.Dataset) -> bool:
    return {"time", "lat", "lon", "swh_ku"} <= set(file.variables) and "mission_name" in file.ncattrs()


def read(file: netCDF4.Dataset, request: Request) -> Reading:
    request.ignore("station", "hindcast", "lat", "depth", "anemometer_height", "timezone", "columns")
    if "surface_type" not in file.variables or "ice_flag" not in file.variables:
        raise InputError(
            "this pass lacks surface_type or ice_flag, so land and ice cannot be told from sea; "
            "ingest the native (GPN) pass instead"
        )
    in_file = find_mission(netcdf.text_attribute(file, "mission_name")).name
    mission = request.prefer("--mission", request.options.mission, in_file) or in_file

    time, lat, lon = netcdf.unpack_times(file["time"]), netcdf.unpack(file["lat"]), netcdf.unpack(file["lon"])
    values = {
        column: netcdf.unpack(file[name]) for column, name in VARIABLES.items() if name in file.variables
    }
    rows = track_order(time, lat, lon, values, request)
    verdicts = {column: f"qual_alt_1hz_{VARIABLES[column]}" for column in JUDGED}
    at_sea = (netcdf.unpack(file["surface_type"]) == 0) & (netcdf.unpack(file["ice_flag"]) != 1)

    product = re.search(r"[OI]?GDR", netcdf.text_attribute(file, "title"))
    source = _source(request)
    track = Track(
        mission,
        source,
        time[rows],
        *cells.stored_position(lat[rows], lon[rows]),
        {column: column_values[rows] for column, column_values in values.items()},
        max_gap_s=np.inf,
        at_sea=at_sea[rows],
        rejected={
            column: netcdf.unpack(file[name])[rows] == 1
            for column, name in verdicts.items()
            if name in file.variables
        },
    )
    finality = FINALITY[product[0] if product else "GDR"]
    return Reading("jason-gdr", f"mission {mission}", track, {}, finality, netcdf.production_time(file))


def _source(request: Request) -> str:
    """σ0 moves with the processing baseline, which only the name gives: the `e` of JA1_GPN_2PeP001."""
    if match := re.search(r"_[OIG]P[NRS]_2P([A-Za-z])[PS]\d", request.name):
        return f"GDR-{match[1].upper()}"
    request.warn("its name does not give the processing baseline, so it is calibrated apart, as source GDR")
    return "GDR"
