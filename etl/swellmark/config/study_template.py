"""Write a commented study."""

import json
from collections.abc import Sequence

from swellmark.config.settings_template import render_commented_settings
from swellmark.config.study import (
    FORMAT_VERSION,
    BathymetrySettings,
    CaseSettings,
    OutputPoint,
    SeaShapeSettings,
    Study,
    SwanSettings,
)
from swellmark.domain.region import Region

_TEMPLATE = """\
# A coastal study of swellmark. Run it with `swellmark downscale run`. Paths start from this file's folder.
format_version = {version}

# Of its results' folder, and of the study in a release. Default: this file's.
# name = "harbour"

# Where the cases are kept: a folder, or a URL such as s3://bucket/harbour. Default: with the results.
# library = "harbour/library"
{top}

# {bed}
[bathymetry]
file = {bathymetry}

# Needed only if the file does not say: its variable, and whether that is positive "up" or "down".
# variable = "elevation"
# positive = "up"
{level}

# West, south, east and north. Waves enter along all its wet edge, and should cross it within about 50 km.
# Without one, the grid is the whole bathymetry. For SWAN, each further grid is a nest.
{mark}[[grids]]
{mark}box = {box}
# step_degrees = 0.005

# The offshore hs, tp and dir. With several nodes, each needs a position, and the sea varies along the edge.
[[boundary]]
file = {forcing}
# columns = {{ hs = "Hm0", tp = "Tp", dir = "Mdir" }}
# timezone = "UTC"
# Or in place of the file, the corrected hindcast's nearest node:
# hindcast = "era5"
# lat = 43.75
# lon = -3.75
# For SWAN, also spectra, which are scaled to this node's Hs:
# spectra = "spectra.nc"

# For SWAN, nodes with wind and wind_dir at 10 m, given likewise.
# [[wind]]
# file = "wind.csv"
{points}
# To validate a point, give its buoy as a file, or as a station in the database:
# buoy = {{ file = "coastal_buoy.csv" }}

# {cases_title}
[cases]
{cases}

# In place of a count, add cases until every point's leave-one-out error of Hs is below this.
# tolerance_m = 0.05

# In place of the variance, the RMS that the components may lose of each variable, in its unit.
# max_error = {{ hs = 0.05, dir = 3 }}
{sections}
"""


def render_study_template(
    bathymetry: str, forcing: str, box: Region | None, points: Sequence[OutputPoint]
) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    def lines(section: SeaShapeSettings | SwanSettings | CaseSettings | BathymetrySettings) -> str:
        return "\n".join(render_commented_settings(section))

    top = [
        f"\n# {about.description}\n# {name} = {json.dumps(about.default)}"
        for name, about in Study.model_fields.items()
        if name in ("model", "whole_grid")
    ]
    return _TEMPLATE.format(
        version=FORMAT_VERSION,
        top="\n".join(top),
        bed=BathymetrySettings.__doc__,
        bathymetry=quoted(bathymetry),
        level=lines(BathymetrySettings(file="")),
        mark="" if box else "# ",
        box=json.dumps(box or [-4.0, 43.4, -3.5, 43.7]),
        forcing=quoted(forcing),
        points="".join(
            f"\n[[points]]\nname = {quoted(one.name)}\nlat = {one.lat}\nlon = {one.lon}\n"
            for one in points or [OutputPoint(name="mouth", lat=43.48, lon=-3.75)]
        ),
        cases_title=CaseSettings.__doc__,
        cases=lines(CaseSettings()),
        sections="".join(
            f"\n# {type(one).__doc__}\n[{name}]\n{lines(one)}\n"
            for name, one in (("sea", SeaShapeSettings()), ("swan", SwanSettings()))
        ),
    )
