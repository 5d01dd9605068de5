"""Read one site from a file of series that swellmark has written: corrected, coastal, or a release's node."""

import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.files import netcdf
from swellmark.readers.files.subprocess_reader import run_in_subprocess
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_formula

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_HEAD_BYTES = 1024
_ROWS_AT_ONCE = 100_000
_MAX_POINTS_LISTED = 12
_POINTS_FOLDER = "points"
_CORRECTED_TYPES: dict[Hashable, type] = {
    "direction_bias": float,
    **{name + end: float for name in SERIES_VARIABLES for end in ("", "_raw", "_low", "_high")},
    **{
        name + end: bool
        for name in SERIES_VARIABLES
        for end in ("_extrapolated", "_unverified", "_unfit_tail")
    },
}


@dataclass(frozen=True)
class SiteTable:
    """One site's columns, with what its file says of them."""

    frame: pd.DataFrame
    """It has a column `time`."""
    point: str | None = None
    position: tuple[float, float] | None = None
    depth_m: float | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    """The file's global attributes."""
    variable_attributes: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_coastal_file(path: Path, point: str | None) -> SiteTable | None:
    """Read one point of a coastal series, in NetCDF or CSV. Return None if the file is something else.

    The path may also be the folder of a study's results, or its folder `points`.
    """
    if path.is_dir():
        return _read_from_study(path, point)
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(netcdf.SIGNATURES):
        return run_in_subprocess(partial(_read_if_coastal, path, point), path.stat().st_size)
    header, first_row, *_ = [*head.decode("utf-8-sig", "replace").splitlines(), "", ""]
    titles = header.split(",")
    has_our_times = titles[0] == "time" and _ISO_TIME.match(first_row)
    is_coastal = is_coastal_table(titles) or (point is not None and "point" in titles)
    return _read_table(path, point) if has_our_times and is_coastal else None


def read_corrected_table(path: Path) -> pd.DataFrame | None:
    """Read a CSV file that is just as `apply` wrote it, or return None for any other file.

    The general reader would take several times the memory and the time over so wide a table.
    """
    if not path.is_file():
        return None
    with path.open("rb") as file:
        titles = file.readline(_HEAD_BYTES).decode(errors="replace").rstrip("\n").split(",")
        if titles[0] != "time" or "hs_raw" not in titles or not set(titles[1:]) <= set(_CORRECTED_TYPES):
            return None
        file.seek(-1, os.SEEK_END)
        if file.read() != b"\n" or len(set(titles)) < len(titles):
            return None
    try:
        frame = pd.read_csv(path, dtype=_CORRECTED_TYPES)
        return frame.assign(time=pd.to_datetime(frame["time"], format="%Y-%m-%dT%H:%M:%SZ"))
    except (ValueError, TypeError):
        return None


def is_coastal_table(titles: Sequence[object]) -> bool:
    """Tell a table of corrected heights without their raw values, as downscaling gives, by its titles."""
    return "hs" in titles and "hs_raw" not in titles and ("hs_low" in titles or "outside" in titles)


def select_point(frame: pd.DataFrame, point: str | None) -> SiteTable:
    """Take one point's rows from a table that may have a column `point`."""
    names = frame["point"].astype(str) if "point" in frame else pd.Series([], dtype=str)
    chosen = _choose_point(list(names.unique()), point)
    return SiteTable(frame if chosen is None else frame[names == chosen], chosen)


def _choose_point(names: Sequence[str], wanted: str | None) -> str | None:
    """Return the name, as the file spells it, of the wanted point or of the only one."""
    if wanted is None and len(names) <= 1:
        return names[0] if names else None
    if not names:
        raise InputError("it does not name its point; leave out --point")
    for spelling in () if wanted is None else (wanted, escape_formula(wanted)):
        if spelling in names:
            return spelling
    cause = f"it has {len(names):,} points" if wanted is None else f"it has no point {wanted!r}"
    raise InputError(f"{cause}; with --point, choose from {', '.join(names[:_MAX_POINTS_LISTED])}")


def _read_table(path: Path, point: str | None) -> SiteTable:
    """Read a CSV file in batches, keeping the rows of one point."""
    names: dict[str, None] = {}
    parts = []
    as_text = {"point": str, "forcing_warnings": str}
    try:
        # With low_memory, pandas guesses a type for each part of a batch, and warns where the parts differ.
        with pd.read_csv(path, converters=as_text, chunksize=_ROWS_AT_ONCE, low_memory=False) as batches:
            for batch in batches:
                if "point" in batch:
                    names |= dict.fromkeys(batch["point"].unique())
                    spellings = list(names)[:1] if point is None else [point, escape_formula(point)]
                    parts.append(batch[batch["point"].isin(spellings)])
                else:
                    parts.append(batch)
    except ValueError as error:
        raise InputError(f"its table is damaged ({str(error).strip()}); write it again") from None
    chosen = _choose_point(list(names), point)
    frame = pd.concat(parts)
    return SiteTable(frame if chosen is None else frame[frame["point"] == chosen], point or chosen)


def _read_from_study(folder: Path, point: str | None) -> SiteTable | None:
    """Read one point from a folder with a file for each. Return None if it is any other folder."""
    if (folder / _POINTS_FOLDER).is_dir():
        folder /= _POINTS_FOLDER
    if point is None and folder.resolve().name != _POINTS_FOLDER:
        return None
    paths = sorted(folder.glob("[!.]*.nc"))
    names = run_in_subprocess(partial(_name_points, paths), sum(path.stat().st_size for path in paths))
    if not names:
        return None
    chosen = _choose_point(list(dict.fromkeys(names)), point)
    first, *others = (path for path, name in zip(paths, names, strict=True) if name == chosen)
    if others:
        raise InputError(f"both {first.name} and {others[0].name} hold the point {chosen!r}; give one file")
    return read_coastal_file(first, chosen)


def _name_points(paths: Sequence[Path]) -> list[str]:
    """Name the coastal point of each file. Return no names if any file is something else."""
    names = []
    for path in paths:
        with netcdf.open_netcdf(path) as file, netcdf.reporting_damage():
            file.set_auto_mask(False)
            if not (_has_coastal_title(file) and "point" in file.variables):
                return []
            names.append(_decode_names(file["point"][:])[0])
    return names


def _has_coastal_title(file: Any) -> bool:
    return netcdf.get_text_attribute(file, "title").startswith("Downscaled waves")


def _read_if_coastal(path: Path, point: str | None) -> SiteTable | None:
    with netcdf.open_netcdf(path) as file:
        has_our_times = "time" in file.variables and netcdf.get_text_attribute(
            file["time"], "units"
        ).startswith("seconds since 1970-01-01")
        if not (_has_coastal_title(file) and has_our_times and "hs" in file.variables):
            return None
    return read_site_netcdf(path, point)


def read_site_netcdf(path: Path, point: str | None = None) -> SiteTable:
    """Read a coastal file or a node's file in this process, which only a trusted file should be."""
    with netcdf.open_netcdf(path) as file, netcdf.reporting_damage():
        file.set_auto_mask(False)
        name_variable = next((file[name] for name in ("point_name", "point") if name in file.variables), None)
        names = [] if name_variable is None else _decode_names(name_variable[:])
        chosen = _choose_point(names, point)

        microseconds = np.rint(file["time"][:] * 1e6).astype(np.int64)
        columns = {"time": microseconds.astype("datetime64[us]")}
        variable_attributes = {}
        for name, variable in file.variables.items():
            if name != "time" and variable.dimensions[-1:] == ("time",):
                columns[name] = variable[names.index(str(chosen))] if variable.ndim == 2 else variable[:]
                variable_attributes[name] = dict(vars(variable))
        lat, lon, depth_m = (
            float(file[name][...]) if name in file.variables else np.nan
            for name in ("lat", "lon", "sea_floor_depth")
        )
        return SiteTable(
            pd.DataFrame(columns),
            chosen,
            None if np.isnan(lat + lon) else (lat, lon),
            depth_m if depth_m > 0 else None,
            dict(vars(file)),
            variable_attributes,
        )


def _decode_names(characters: Any) -> list[str]:
    """Decode one name or several, each stored as a row of characters."""
    if np.asarray(characters).dtype.kind != "S":
        return [str(name) for name in np.atleast_1d(characters)]
    return [row.tobytes().rstrip(b"\0").decode(errors="replace") for row in np.atleast_2d(characters)]
