"""A file or a pandas object, as a checked series."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import QcSettings
from swellmark.domain.records import BuoySeries, Placement
from swellmark.pipeline.qc import flags as checks
from swellmark.readers import dataframes
from swellmark.readers.context import ReadContext
from swellmark.readers.series import FileSeries, read_series
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark_models import flags
from swellmark_models.buoys import wind_factor_to_10m
from swellmark_models.pairing.pairs import PointSeries

Role = Literal["model", "observed"]


@dataclass(frozen=True)
class FileWithOptions:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class CheckedSeries:
    name: str
    series: PointSeries
    period_kind: str | None
    position: tuple[float, float] | None


def load_checked_series(
    data: "FileWithOptions | pd.DataFrame | pd.Series[Any]",
    role: Role,
    variable: str,
    *,
    to_be_corrected: bool = True,
) -> CheckedSeries:
    if isinstance(data, FileWithOptions):
        label, request = (
            str(data.path),
            ReadContext(data.path, data.path.name, data.options, role=role, to_be_corrected=to_be_corrected),
        )
    else:
        label = f"the {role} data"
        request = ReadContext(Path(), label, ReadOptions(), role=role)
    try:
        read = (
            read_series(request)
            if isinstance(data, FileWithOptions)
            else dataframes.read_dataframe(data, variable, request)
        )
        if variable not in read.values:
            raise InputError(f"it has no {variable}; name the column so, or pass --column {variable}=NAME")
        series = _observed(read, variable, request) if role == "observed" else _model(read, request)
    except OSError as error:
        raise InputError(f"{label}: it cannot be read ({error.strerror or error}); check the path") from None
    except InputError as error:
        raise InputError(f"{label}: {_for_role(str(error), role)}") from None
    for warning in request.warnings:
        log.warning("%s: %s", label, _for_role(warning, role))
    return CheckedSeries(request.name, series, read.period_kind, read.position)


def _for_role(message: str, role: Role) -> str:
    for flag in ("column", "timezone", "directions", "sheet") if role == "model" else ():
        message = message.replace(f"--{flag}", f"--model-{flag}")
    return message


def _model(read: FileSeries, request: ReadContext) -> PointSeries:
    checked = checks.check_hindcast(read.values, request.warn)
    # The check gives single precision, and a table's own digits should come back as they were.
    same = {name: checked[name] == column.astype(np.float32) for name, column in read.values.items()}
    return PointSeries(
        read.time, {name: np.where(same[name], read.values[name], checked[name]) for name in same}
    )


def _observed(read: FileSeries, variable: str, request: ReadContext) -> PointSeries:
    given = BuoySeries(read.time, read.values, Placement("observed", None, None), read.flags)
    if np.isfinite(column := read.values[variable]).sum() > 1 and np.nanmin(column) == np.nanmax(column) > 0:
        raise InputError(
            f"the observed series is constant, at {np.nanmax(column):g}; check that the right column was read"
        )
    # A spike is left for the fit to judge, which has the hindcast to judge it by and lists what it leaves
    # out.
    checked = checks.check_buoy(given, QcSettings(), request.warn, spikes=False)
    values, height = dict(checked.values), request.options.anemometer_height
    for flagged, names in (("hs", ("hs", "tp", "tm", "dir")), ("wind", ("wind", "wind_dir"))):
        flag = checked.flags[f"{flagged}_flag"]
        for name in (one for one in names if one in values):
            good = np.isin(flag, flags.USABLE) | ((flag == flags.MISSING) & (name != flagged))
            values[name] = np.where(good, values[name], np.nan)
    if "wind" in values and height is not None:
        values["wind"] = values["wind"] * wind_factor_to_10m(height)
    elif read.wind_is_at_a_mast and variable == "wind":
        raise InputError("its wind was measured on a mast, not at 10 m; pass --anemometer-height")
    elif read.wind_is_at_a_mast:
        values.pop("wind", None)
    elif variable == "wind":
        request.warn("its wind is taken to be at 10 m; if it is not, pass --anemometer-height")
    return PointSeries(read.time, values)
