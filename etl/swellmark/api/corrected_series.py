"""Apply a fit to a whole hindcast series, and give the result as a DataFrame, a CSV file or a NetCDF file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.names import position_label
from swellmark.domain.records import Node
from swellmark.pipeline.correction.pairing_checks import compare_period_kinds, describe_step_change
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.products.netcdf.hindcast_node import AppliedCorrection, build_node_content
from swellmark.products.netcdf.writer import write_netcdf
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_times
from swellmark.util.progress import log
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.corrections.fit import CorrectedSeries, Fit
from swellmark_models.homogeneity import find_step_change
from swellmark_models.time_interpolation import HOUR_S

_MAX_STEP_RATIO = 3.5  # hourly and three-hourly values are alike; daily means are not


def apply_fit(fit: Fit, model: CheckedSeries, reword: Reword = keep_flags) -> CorrectedSeries:
    """Correct a hindcast, and log a warning for each way in which it may not suit the fit.

    Raise InputError if the fit cannot be applied to it. `reword` words that error's remedy for the caller.
    """
    if objection := _find_objection(fit, model):
        raise InputError(f"{model.name}: {reword(objection)}")
    for warning in _list_warnings(fit, model):
        log.warning("%s: %s", model.name, warning)
    return fit.apply(model.series)


def _find_objection(fit: Fit, model: CheckedSeries) -> str | None:
    """Say why the fit cannot be applied to this hindcast, or return None if it can."""
    absent = [name for name in fit.required_variables if np.isnan(model.series.column(name)).all()]
    if absent:
        return (
            f"it has no {' or '.join(absent)}, which this {fit.method} fit uses; add it or name it "
            f"with --model-column {absent[0]}=NAME, or fit again on a hindcast without it"
        )
    alike, _ = compare_period_kinds(model.period_kind, fit.period_kind, "")
    if "tm" in fit.required_variables and not alike:
        return (
            f"its mean period is {model.period_kind}, and the fit's was {fit.period_kind}; "
            "choose the same kind with --model-column tm=NAME"
        )
    return None


def _list_warnings(fit: Fit, model: CheckedSeries) -> list[str]:
    series = model.series
    warnings = []
    step_hours = series.timeline.step_s / HOUR_S
    if fit.step_hours and step_hours:  # a series of a single time has no step
        ratio = step_hours / fit.step_hours
        if max(ratio, 1 / ratio) > _MAX_STEP_RATIO:
            warnings.append(
                f"its step is {step_hours:g} h, and the fit's was {fit.step_hours:g} h, so it may not suit"
            )

    has_value = ~np.isnan(series.column(fit.variable))
    lacks_input = np.isnan([series.column(name) for name in fit.required_variables]).any(axis=0)
    if incomplete := int((has_value & lacks_input).sum()):
        other_inputs = " or ".join(fit.required_variables[1:])
        times = format_count(incomplete, "time")
        warnings.append(f"at {times} without {other_inputs}, a simpler form stood in")

    step = find_step_change(series.time, series.column(fit.variable))
    return warnings + describe_step_change(step, fit.variable)


def make_data_frame(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries) -> pd.DataFrame:
    """Tabulate a corrected series, followed by the hindcast's other variables. The index is naive UTC."""
    name = fit.variable
    other_variables = dict(model.series.values)
    columns: dict[str, Any] = {
        f"{name}_raw": other_variables.pop(name),
        name: corrected.value,
        f"{name}_low": corrected.low,
        f"{name}_high": corrected.high,
        f"{name}_extrapolated": corrected.extrapolated,
        f"{name}_unverified": corrected.unverified,
    }
    return pd.DataFrame(columns | other_variables, pd.DatetimeIndex(model.series.time, name="time"))


def write_corrected(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries, path: Path) -> None:
    """Write a corrected series as NetCDF if the path ends in `.nc`, and otherwise as CSV."""
    if path.suffix.lower() == ".nc":
        _write_as_netcdf(fit, model, corrected, path)
    else:
        _write_as_csv(fit, model, corrected, path)


def _write_as_netcdf(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries, path: Path) -> None:
    """Write the series in the layout of a release's node files."""
    lat, lon = model.position or (np.nan, np.nan)
    label = position_label(lat, lon) if model.position else "an unstated place"
    hindcast_name = model.name.encode(errors="replace").decode()  # a file's name need not be valid UTF-8
    node = Node(0, hindcast_name, label, lat, lon, None, model.period_kind)
    content = build_node_content(node, model.series, [AppliedCorrection(fit, corrected)], ReleaseSettings())
    write_atomically(path, lambda temporary: write_netcdf(content, temporary))


def _write_as_csv(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries, path: Path) -> None:
    frame = make_data_frame(fit, model, corrected)
    for name in frame.select_dtypes(bool):
        frame[name] = np.where(frame[name], "true", "false")
    frame.index = pd.Index(iso_times(model.series.time), name="time")
    write_atomically(
        path, lambda temporary: frame.to_csv(temporary, float_format="%.7g", lineterminator="\n")
    )
