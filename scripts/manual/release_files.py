"""The page of the variables in a release's NetCDF and Parquet files, which is read from the demo's release.

Run as a module, it runs the demo in a temporary home and rewrites the page.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow.parquet

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.schema import Schema, read_schema, split_unit
from swellmark.config.home import Home
from swellmark.db.access import open_database
from swellmark.db.admin.server import PrivateServer
from swellmark.demo.run import run_demo
from swellmark.products.netcdf.coastal_files import STATISTICS

PAGE = Path(__file__).parents[2] / "docs/reference/files.md"

_INTRODUCTION = """\
These are the variables of the files in [a release](../concepts/releases.md), as the demo writes them. The \
type is the stored one. xarray and netCDF4 apply a packed variable's step and its fill value for you."""
# The title and the introduction of each kind of file, by the pattern of its path. Any other kind of file in
# the release is listed too, under its folder's name.
_KINDS = {
    "altimeter/*/*/*.nc": (
        "Altimeter cells",
        "A file holds one mission's records in a 1° cell. A Ka-band mission has `KA` in place of `KU`.",
    ),
    "altimeter_climate/*.nc": (
        "Climate of the altimeters",
        "The file holds the [climate](../methods/altimeter-climate.md) of every 1° cell, on one grid.",
    ),
    "hindcast/*/*.nc": (
        "Hindcast nodes",
        "A file holds one node's series, and `swellmark apply` writes the same layout. Each corrected "
        "variable (`tp`, `tm`, `wind` or `dir`) has the same companions as `hs`. The knots are there only "
        "for a power law.",
    ),
    "climate/*/*_monthly_climate.nc": (
        "Monthly climate of a hindcast",
        "A file holds the result of one [spatial calibration](../methods/spatial-calibration.md).",
    ),
    "coastal/*/points/*.nc": ("Coastal points", "A file holds the series at one point of a study."),
    "coastal/*/library.nc": (
        "Coastal library",
        "This holds what `swellmark downscale series` needs. Read it through that command.",
    ),
    "parquet/altimeter/*/*.parquet": (
        "Altimeter records in Parquet",
        "The folder opens as one dataset, whose column `mission` comes from the names of its subfolders.",
    ),
    "parquet/buoy/*.parquet": (
        "Buoy records in Parquet",
        "It holds the records that are free to pass on, with the columns of "
        "[`waves.buoy`](schema.md#wavesbuoy) except `geog`.",
    ),
}


def render_page(release: Path, schema: Schema) -> str:
    """Return the page for the files of a release. A Parquet column has the meaning of its SQL namesake."""
    kinds = dict(_KINDS)
    known = {path for pattern in kinds for path in release.glob(pattern)}
    for path in sorted({*release.rglob("*.nc"), *release.rglob("*.parquet")} - known):
        name = path.relative_to(release)
        kinds.setdefault(f"{name.parent}/*{name.suffix}", (f"Files in {name.parent}", ""))

    blocks = [_INTRODUCTION]
    for pattern, (title, introduction) in kinds.items():
        blocks += [f"## {title}", f"The path is {code(pattern)}. {introduction}".rstrip()]
        if paths := sorted(release.glob(pattern)):
            is_netcdf = paths[0].suffix == ".nc"
            rows = _list_variables(paths) if is_netcdf else _list_columns(paths[0], pattern, schema)
            blocks.append(markdown.table(("name", "dimensions", "type", "unit", "meaning"), rows))
    statistics = ((code(name), _tidy_unit(unit), meaning) for name, (meaning, unit) in STATISTICS.items())
    blocks += [
        "## Coastal statistics",
        "The path is `coastal/*/statistics.nc`, for a study with `whole_grid = true`. Each variable is a "
        "field over `lat` and `lon`, with NaN on land.",
        markdown.table(("name", "unit", "meaning"), statistics),
    ]
    return markdown.page("NetCDF and Parquet variables", blocks)


def _tidy_unit(unit: str) -> str:
    return "" if unit == "1" else unit


def _list_variables(paths: list[Path]) -> list[tuple[str, ...]]:
    """Describe each variable that any of the files has."""
    rows: dict[str, tuple[str, ...]] = {}
    for path in paths:
        with netCDF4.Dataset(path) as file:
            edges = {
                vars(axis).get("bounds"): f"edges of each {name}" for name, axis in file.variables.items()
            }
            for name, variable in file.variables.items():
                attributes = vars(variable)
                stored = np.dtype(variable.dtype)
                type_name = "text" if stored.kind in "SU" else stored.name
                if "scale_factor" in attributes:
                    type_name += f", in steps of {attributes['scale_factor']:g}"
                meaning = attributes.get("long_name") or edges.get(name, "")
                if "quality_control_conventions" in attributes:
                    meaning += "; see [the flags](../methods/quality-control.md#flags)"
                unit = _tidy_unit(attributes.get("units", ""))
                rows.setdefault(name, (code(name), ", ".join(variable.dimensions), type_name, unit, meaning))
    return list(rows.values())


def _list_columns(path: Path, pattern: str, schema: Schema) -> Iterator[tuple[str, ...]]:
    view = pattern.split("/")[1]
    for field in pyarrow.parquet.read_schema(path):
        unit, meaning = split_unit(schema.find_meaning(field.name, view))
        if description := (field.metadata or {}).get(b"description"):
            meaning = description.decode()
        type_name = getattr(field.type, "value_type", field.type)  # a dictionary is only a way of storing
        yield code(field.name), "", str(type_name), unit, meaning


def render_page_of_home(home: Home) -> str:
    """Return the page for the current release of a home."""
    with closing(open_database(home)[0]) as db:
        return render_page(home.path / "releases/latest", read_schema(db))


def main() -> None:
    """Run the demo, and rewrite the page from its release."""
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch))
        try:
            run_demo(Path(scratch))
            PAGE.write_text(render_page_of_home(home), encoding="utf-8")
        finally:
            PrivateServer(home.database).stop()


if __name__ == "__main__":
    main()
