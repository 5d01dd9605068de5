"""A synthetic island in the synthetic sea, and a small coastal study of it."""

from pathlib import Path

import numpy as np

from swellmark.demo import formats, ocean

STUDY_FILE = "island.toml"
_LAT, _LON = 45.5, -25.3
_TEXT = f"""\
# {ocean.NOTICE}
format_version = 1
bathymetry = {{ file = "island.nc" }}
boundary = [{{ hindcast = "{ocean.HINDCAST}", lat = {_LAT}, lon = {_LON} }}]
cases = {{ count = 80 }}
points = [
    {{ name = "west", lat = {_LAT}, lon = {_LON - 0.045:.3f} }},
    {{ name = "east", lat = {_LAT}, lon = {_LON + 0.045:.3f} }},
]
"""


def write_study(folder: Path) -> None:
    """The island is a cone, 2 km in radius at the shore, on a slope of 1 in 80."""
    north, east = np.linspace(-0.1, 0.1, 81), np.linspace(-0.14, 0.14, 81)
    metres = 111_200 * np.hypot(north[:, None], east * np.cos(np.radians(_LAT)))
    formats.write_bathymetry(folder / "island.nc", _LAT + north, _LON + east, (2000 - metres) / 80)
    (folder / STUDY_FILE).write_text(_TEXT, encoding="utf-8")
