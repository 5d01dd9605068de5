"""Read one series from a file or a pandas object, and apply quality control, with no database."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import QcSettings
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.domain.fit_json import ALL_VARIABLES
from swellmark.domain.records import BuoySeries, Placement
from swellmark.pipeline.qc.flags import Warn, check_buoy, check_hindcast
from swellmark.readers.carried_corrections import collect_corrections
from swellmark.readers.context import ReadContext
from swellmark.readers.dataframes import read_dataframe
from swellmark.readers.notices import find_synthetic_notice, read_synthetic_notice
from swellmark.readers.series import FileSeries, read_series
from swellmark.util.errors import InputError
from swellmark.util.progress import log_warning
from swellmark.util.remedies import Reword, keep_flags, name_model_flags
from swellmark_models import flags
from swellmark_models.arrays import Floats
from swellmark_models.buoys import wind_factor_to_10m
from swellmark_models.pairing.pairs import PointSeries

Role = Literal["model", "observed"]

_WIND_AT_A_MAST = "its wind was measured on a mast, not at 10 m; pass --anemometer-height"
# Only two variables are flagged. Each flag also stands for the other variables of its sensor.
_VARIABLES_BY_FLAGGED = {"hs": ("hs", "tp", "tm", "dir"), "wind": ("wind", "wind_dir")}


@dataclass(frozen=True)
class FileWithOptions:
    """A file, a folder or an archive, with what the user says about reading it."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    stands_for: str | None = None
    """What the user gave, if the file is only a temporary copy of that."""

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.stands_for or str(self.path)


SeriesInput: TypeAlias = "FileWithOptions | pd.DataFrame | pd.Series[Any]"


@dataclass(frozen=True)
class CheckedSeries:
    """A series in SI units and UTC, in which every value that failed quality control is NaN."""

    name: str
    """What messages call it."""
    series: PointSeries
    period_kind: str | None
    """Which mean period it has, such as Tm02, if it says."""
    position: tuple[float, float] | None
    """Its latitude and longitude, if it says."""
    corrections: dict[str, CarriedCorrection] = field(default_factory=dict)
    """By variable, the corrections that swellmark has applied to it, whether or not `series` is raw."""
    depth_m: float | None = None
    averaging_window_s: tuple[float, float] | None = None
    """If each value is a mean over time: the start and end of that time, in seconds from its stamp."""
    direction_kind: str | None = None
    """Whether `dir` is a "peak" or a "mean" direction, if its name says."""

    def has(self, variable: str) -> bool:
        """Tell whether it has any value of a variable."""
        return not np.isnan(self.series.column(variable)).all()


def load_checked_series(
    data: SeriesInput,
    role: Role,
    variable: str,
    *,
    to_be_corrected: bool = True,
    reword: Reword = keep_flags,
    is_only_input: bool = False,
    warn: Warn = log_warning,
) -> CheckedSeries:
    """Read a hindcast's or a buoy's series, check it, and log the warnings.

    Parameters
    ----------
    data : FileWithOptions, pandas.DataFrame or pandas.Series
        The series at one place.
    role : {"model", "observed"}
        Whether to check it as a hindcast or as a buoy. A buoy's wind is also converted to 10 m.
    variable : str
        The variable that it must have, or "all" for any. A pandas Series is taken to be that variable.
    to_be_corrected : bool
        Whether to read the raw values of a file that swellmark has corrected, and not the corrected ones.
    reword : callable
        It words the remedies in errors and warnings for the caller. By default they name flags.
    is_only_input : bool
        Whether the caller reads no other series, so that messages need not tell the roles apart.
    warn : callable
        It is given each warning. By default they are logged.

    Returns
    -------
    CheckedSeries

    Raises
    ------
    InputError
        If the series cannot be read, or lacks the variable.
    """
    if isinstance(data, FileWithOptions):
        label = data.label
        context = ReadContext(
            data.path, data.path.name, data.options, role=role, to_be_corrected=to_be_corrected
        )
    else:
        label = "the series" if is_only_input else f"the {role} data"
        context = ReadContext(Path(), label, ReadOptions(), role=role, to_be_corrected=to_be_corrected)

    def describe(message: str) -> str:
        if role == "model" and not is_only_input:
            message = name_model_flags(message)
        return f"{label}: {reword(message)}"

    try:
        unchecked = _read(data, variable, context)
        if role == "observed":
            series = _check_observed(unchecked, variable, context)
        else:
            series = _check_model(unchecked, context)
        corrections = collect_corrections(unchecked.corrected, series.time, series.values)
    except OSError as error:
        raise InputError(f"{label}: it cannot be read ({error.strerror or error}); check the path") from None
    except InputError as error:
        raise InputError(describe(str(error))) from None
    for warning in context.warnings:
        warn(describe(warning))
    return CheckedSeries(
        context.name,
        series,
        unchecked.period_kind,
        unchecked.position or unchecked.mooring,
        corrections,
        unchecked.depth_m,
        unchecked.averaging_window_s,
        unchecked.direction_kind,
    )


def read_input_notice(data: SeriesInput) -> str:
    """Return an input's own statement that its data is synthetic, or else ""."""
    if isinstance(data, FileWithOptions):
        return read_synthetic_notice(data.path)
    return find_synthetic_notice(data.attrs.values())


def _read(data: SeriesInput, variable: str, context: ReadContext) -> FileSeries:
    if isinstance(data, FileWithOptions):
        series = read_series(context)
    elif variable == ALL_VARIABLES and isinstance(data, pd.Series):
        raise InputError("a Series holds one variable; give a DataFrame with columns such as hs, tp and dir")
    else:
        series = read_dataframe(data, variable, context)
    if variable not in (*series.values, ALL_VARIABLES):
        raise InputError(f"it has no {variable}; name the column so, or pass --column {variable}=NAME")
    return series


def _check_model(unchecked: FileSeries, context: ReadContext) -> PointSeries:
    checked = check_hindcast(unchecked.values, context.warn)
    values = {}
    for name, original in unchecked.values.items():
        # The check gives single precision, and a table's own digits should come back as they were.
        unchanged = checked[name] == original.astype(np.float32)
        values[name] = np.where(unchanged, original, checked[name])
    return PointSeries(unchecked.time, values)


def _check_observed(unchecked: FileSeries, variable: str, context: ReadContext) -> PointSeries:
    column = unchecked.values.get(variable, np.empty(0))
    if np.isfinite(column).sum() > 1 and np.nanmin(column) == np.nanmax(column) > 0:
        raise InputError(
            f"the observed series is constant, at {np.nanmax(column):g}; check that the right column was read"
        )
    buoy = BuoySeries(unchecked.time, unchecked.values, Placement("observed", None, None), unchecked.flags)
    # Spikes are left to the fit, which has the hindcast to judge them by and lists what it leaves out.
    values = _mask_flagged(check_buoy(buoy, QcSettings(), context.warn, spikes=False))

    anemometer_height = context.options.anemometer_height or unchecked.anemometer_m
    if "wind" in values and anemometer_height is not None:
        values["wind"] = values["wind"] * wind_factor_to_10m(anemometer_height)
    elif unchecked.wind_is_at_a_mast:
        if variable == "wind":
            raise InputError(_WIND_AT_A_MAST)
        if variable == ALL_VARIABLES and "wind" in values:
            context.warn(_WIND_AT_A_MAST)
        values.pop("wind", None)  # it is not fitted, and at the wrong height it would spoil the report
    elif variable in ("wind", ALL_VARIABLES) and "wind" in values:
        context.warn("its wind is taken to be at 10 m; if it is not, pass --anemometer-height")
    return PointSeries(unchecked.time, values)


def _mask_flagged(buoy: BuoySeries) -> dict[str, Floats]:
    """Return a buoy's values, with NaN wherever their sensor's flag is not usable."""
    values = dict(buoy.values)
    for flagged, names in _VARIABLES_BY_FLAGGED.items():
        flag = buoy.flags[f"{flagged}_flag"]
        for name in values.keys() & names:
            # A missing height or speed says nothing against the period or direction of its record.
            usable_flags = flags.USABLE if name == flagged else (*flags.USABLE, flags.MISSING)
            values[name] = np.where(np.isin(flag, usable_flags), values[name], np.nan)
    return values
