"""The commented study file that `swellmark downscale init` writes."""

import json
from collections.abc import Sequence

from swellmark.config.read_options import StrictModel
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

_EXAMPLE_BOX = [-4.0, 43.4, -3.5, 43.7]
_EXAMPLE_CRS = "EPSG:25830"
_EXAMPLE_POINT = OutputPoint(name="mouth", lat=43.48, lon=-3.75)
_TEMPLATE = """\
# A coastal study of swellmark. Run it with `swellmark downscale run`. Paths start from this file's folder.
format_version = {version}

# Of its results' folder, and of the study in a release. Default: this file's.
# name = "harbour"

# Where the cases are kept: a folder, or a URL such as s3://bucket/harbour. Default: with the results.
# library = "harbour/library"
{study_settings}

# {bathymetry_title}
[bathymetry]
file = {bathymetry}

# Needed only if the file does not say: its variable, and whether that is positive "up" or "down".
# variable = "elevation"
# positive = "up"

# The coordinate system of a projected grid, unless the file or a .prj beside it says: EPSG, WKT or PROJ.
{crs_prefix}crs = {crs}
{water_level}

# West, south, east and north. Waves enter along all its wet edge, and should cross it within about 50 km.
# Without one, the grid is the whole bathymetry. For SWAN, each further grid is a nest.
{grid_prefix}[[grids]]
{grid_prefix}box = {box}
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

# Add cases, up to the count, only until the error of interpolating Hs between them is below this.
# tolerance_m = 0.05

# In place of the variance, the RMS that the components may lose of each variable, in its unit.
# max_error = {{ hs = 0.05, dir = 3 }}
{sections}
"""


def render_study_template(
    bathymetry: BathymetrySettings, forcing: str, box: Region | None, points: Sequence[OutputPoint]
) -> str:
    """Return the text of a study that explains every key.

    Without a box, an example of a grid is commented out. Without points, there is one example point.
    """
    return _TEMPLATE.format(
        version=FORMAT_VERSION,
        study_settings="\n".join(_render_study_default(name) for name in ("model", "whole_grid")),
        bathymetry_title=BathymetrySettings.__doc__,
        bathymetry=_quote(bathymetry.file),
        crs_prefix="" if bathymetry.crs else "# ",
        crs=_quote(bathymetry.crs or _EXAMPLE_CRS),
        water_level=_render_defaults(BathymetrySettings(file="")),
        grid_prefix="" if box else "# ",
        box=json.dumps(box or _EXAMPLE_BOX),
        forcing=_quote(forcing),
        points="".join(_render_point(point) for point in points or [_EXAMPLE_POINT]),
        cases_title=CaseSettings.__doc__,
        cases=_render_defaults(CaseSettings()),
        sections=_render_section("sea", SeaShapeSettings()) + _render_section("swan", SwanSettings()),
    )


def _quote(text: str) -> str:
    """Return text as a TOML string, whose escapes are those of JSON."""
    return json.dumps(text, ensure_ascii=False)


def _render_study_default(name: str) -> str:
    field = Study.model_fields[name]
    return f"\n# {field.description}\n# {name} = {json.dumps(field.default)}"


def _render_defaults(section: StrictModel) -> str:
    return "\n".join(render_commented_settings(section))


def _render_section(name: str, section: StrictModel) -> str:
    return f"\n# {type(section).__doc__}\n[{name}]\n{_render_defaults(section)}\n"


def _render_point(point: OutputPoint) -> str:
    return f"\n[[points]]\nname = {_quote(point.name)}\nlat = {point.lat}\nlon = {point.lon}\n"
