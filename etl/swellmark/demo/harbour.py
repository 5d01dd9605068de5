"""A synthetic island in the synthetic sea, and a small coastal study of it."""

from pathlib import Path

import numpy as np

from swellmark.demo import formats, ocean

STUDY_FILE = "island.toml"
REPORTED_POINT = "west"
_LAT = 45.5
_LON = -25.3
_SHORE_RADIUS_M = 2000
_RUN_PER_RISE = 80
_METRES_PER_DEGREE = 111_200
_STUDY_TOML = f"""\
# {ocean.NOTICE}
format_version = 1
bathymetry = {{ file = "island.nc" }}
boundary = [{{ hindcast = "{ocean.HINDCAST}", lat = {_LAT}, lon = {_LON} }}]
cases = {{ count = 80 }}
points = [
    {{ name = "{REPORTED_POINT}", lat = {_LAT}, lon = {_LON - 0.045:.3f} }},
    {{ name = "east", lat = {_LAT}, lon = {_LON + 0.045:.3f} }},
]
"""


def write_study(folder: Path) -> None:
    """Write the study's file and its bathymetry. The island is a cone with an even slope."""
    degrees_north = np.linspace(-0.1, 0.1, 81)
    degrees_east = np.linspace(-0.14, 0.14, 81)
    radius_m = _METRES_PER_DEGREE * np.hypot(degrees_north[:, None], degrees_east * np.cos(np.radians(_LAT)))
    elevation_m = (_SHORE_RADIUS_M - radius_m) / _RUN_PER_RISE
    formats.write_bathymetry(folder / "island.nc", _LAT + degrees_north, _LON + degrees_east, elevation_m)
    (folder / STUDY_FILE).write_text(_STUDY_TOML, encoding="utf-8")
