"""Apply fits to a whole hindcast series, and give the result as a DataFrame, a CSV file or a NetCDF file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.carried_corrections import (
    CarriedCorrection,
    compose_corrections,
    describe_direction_bias,
    find_direction_bias,
)
from swellmark.domain.fit_json import SavedFits
from swellmark.domain.names import position_label
from swellmark.domain.records import Node
from swellmark.pipeline.correction.direction_checks import check_direction_unit
from swellmark.pipeline.correction.pairing_checks import compare_period_kinds, describe_step_change
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.pipeline.qc.flags import Warn
from swellmark.products.netcdf.hindcast_node import build_node_content
from swellmark.products.netcdf.writer import write_netcdf
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_times
from swellmark.util.progress import log_warning
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.arrays import HOUR_S
from swellmark_models.corrections.direction.fit import DIRECTION
from swellmark_models.corrections.fit import Fit
from swellmark_models.homogeneity import find_step_change

_MAX_STEP_RATIO = 3.5  # hourly and three-hourly values are alike; daily means are not
_MAX_EXTRAPOLATED_SHARE = 0.5


def apply_fits(
    saved: SavedFits, model: CheckedSeries, reword: Reword = keep_flags, warn: Warn = log_warning
) -> dict[str, CarriedCorrection]:
    """Correct a hindcast's raw values by each fit, and give `warn` the warnings that bear on the result.

    Return every correction that the series then has, by variable: these, and those of its other variables.
    Raise InputError if a fit cannot be applied. `reword` words that error's remedy for the caller.
    """
    fits = select_fits(saved, model)
    for fit in fits:
        if objection := _find_objection(fit, model):
            raise InputError(f"{model.name}: {reword(objection)}")
    warnings = [f"it has no {fit.variable}, so that fit is not used" for fit in saved.fits if fit not in fits]
    for fit in fits:  # a fit's own warnings are given below
        warnings += [warning for warning in _list_warnings(fit, model) if warning not in fit.warnings]
    for warning in dict.fromkeys(warnings):
        warn(f"{model.name}: {warning}")

    applied = {fit.variable: CarriedCorrection.from_fit(fit, fit.apply(model.series)) for fit in fits}
    corrections = compose_corrections(model.corrections, applied)
    for name, correction in applied.items():
        value_count = np.count_nonzero(~np.isnan(correction.value))
        if np.count_nonzero(correction.extrapolated) > _MAX_EXTRAPOLATED_SHARE * value_count:
            warn(
                f"{model.name}: most of its {name} is beyond the range of the fit; check that it is the same "
                "hindcast, read with the same units and direction convention"
            )
        # Whoever applies a fit may not have seen it made, and a CSV file has no place for these.
        for warning in correction.warnings:
            if warning != correction.tail_warning:
                warn(f"in the fit of {name}, {warning}")
    for warning in list_design_warnings(corrections):
        warn(warning)
    return corrections


def select_fits(saved: SavedFits, model: CheckedSeries) -> list[Fit]:
    """Select the fits of the variables that a hindcast has. With none of them, all stay, to be refused."""
    return [fit for fit in saved.fits if model.has(fit.variable)] or list(saved.fits)


def list_design_warnings(corrections: Mapping[str, CarriedCorrection]) -> list[str]:
    """List the warnings that go wherever a corrected series does: of unfit tails, and a bias in direction."""
    warnings = [correction.tail_warning for correction in corrections.values() if correction.tail_warning]
    bias = find_direction_bias(corrections)
    return warnings if bias is None else [*warnings, describe_direction_bias(bias)]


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

    for name in {DIRECTION, "wind_dir"} & set(fit.required_variables):
        warnings += check_direction_unit(series.column(name), name, "the hindcast")
    if fit.variable == DIRECTION:  # its mean is no guide to a step
        return warnings
    step = find_step_change(series.time, series.column(fit.variable))
    return warnings + describe_step_change(step, fit.variable)


def make_data_frame(model: CheckedSeries, corrections: Mapping[str, CarriedCorrection]) -> pd.DataFrame:
    """Tabulate the corrected variables, then the others, then any warnings. The index is naive UTC."""
    other_variables = dict(model.series.values)
    columns: dict[str, Any] = {}
    for name, corrected in corrections.items():
        columns |= {
            f"{name}_raw": other_variables.pop(name),
            name: corrected.value,
            f"{name}_low": corrected.low,
            f"{name}_high": corrected.high,
            f"{name}_extrapolated": corrected.extrapolated,
            f"{name}_unverified": corrected.unverified,
        }
    columns |= other_variables
    # A table has no other place for a warning that would leave it plain to read.
    columns |= {f"{name}_unfit_tail": True for name in corrections if corrections[name].tail_warning}
    if (bias := find_direction_bias(corrections)) is not None:
        columns["direction_bias"] = bias
    frame = pd.DataFrame(columns, pd.DatetimeIndex(model.series.time, name="time"))
    frame.attrs["warnings"] = {name: list(corrected.warnings) for name, corrected in corrections.items()}
    return frame


def write_corrected(
    model: CheckedSeries, corrections: Mapping[str, CarriedCorrection], path: Path, notice: str
) -> None:
    """Write a corrected series as NetCDF if the path ends in `.nc`, and otherwise as CSV.

    The `notice` that the data is synthetic becomes a NetCDF file's comment. A CSV file has no place for it.
    """
    if path.suffix.lower() == ".nc":
        _write_as_netcdf(model, corrections, path, notice)
    else:
        _write_as_csv(model, corrections, path)


def _write_as_netcdf(
    model: CheckedSeries, corrections: Mapping[str, CarriedCorrection], path: Path, notice: str
) -> None:
    """Write the series in the layout of a release's node files."""
    lat, lon = model.position or (np.nan, np.nan)
    label = position_label(lat, lon) if model.position else "an unstated place"
    hindcast_name = model.name.encode(errors="replace").decode()  # a file's name need not be valid UTF-8
    node = Node(0, hindcast_name, label, lat, lon, None, model.period_kind)
    content = build_node_content(node, model.series, corrections, ReleaseSettings(comment=notice))
    write_atomically(path, lambda temporary: write_netcdf(content, temporary))


def _write_as_csv(model: CheckedSeries, corrections: Mapping[str, CarriedCorrection], path: Path) -> None:
    frame = make_data_frame(model, corrections)
    for name in frame.select_dtypes(bool):
        frame[name] = np.where(frame[name], "true", "false")
    frame.index = pd.Index(iso_times(model.series.time), name="time")
    write_atomically(
        path, lambda temporary: frame.to_csv(temporary, float_format="%.7g", lineterminator="\n")
    )
