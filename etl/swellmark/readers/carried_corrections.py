"""Read the corrections in a file or a DataFrame that swellmark has written, so that they are not lost.

For a corrected variable x it has the columns x_raw, x, x_low, x_high, x_extrapolated and x_unverified. NetCDF
holds the fit in the attributes of x. A table has x_unfit_tail and direction_bias, where those warnings apply.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from swellmark.domain.carried_corrections import CarriedCorrection, compose_corrections
from swellmark.domain.fit_json import parse_fit
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf
from swellmark.readers.detect import read_table_text
from swellmark.readers.files import netcdf
from swellmark.readers.files.subprocess_reader import run_in_subprocess
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.readers.tables.reader import parse_table
from swellmark.util.errors import InputError
from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.corrections.fit import CorrectedSeries
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL

_MARK_SUFFIXES = ("_extrapolated", "_unverified", "_unfit_tail")
_TRUE_WORDS = ("true", "t", "1", "1.0")  # as we, pandas, a spreadsheet or PostgreSQL write them
_HEAD_BYTES = 128
_ATTRIBUTE_PREFIX = "correction_"
_ATTRIBUTES_OF_FIT = ("method", "note", "pairs", "rmse_raw", "rmse_held_out", "warnings", "fit")


@dataclass(frozen=True)
class CorrectedColumns:
    """The columns of one file that belong to its corrections, in the file's order. A mark is 0 or 1."""

    time: Times
    columns: dict[str, Floats]
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By variable: its attributes that start with `correction_`, without that."""


def read_corrected_file(context: ReadContext, file_format: str) -> CorrectedColumns | None:
    """Read the corrections of a file whose series has just been read, or return None if it has none."""
    has_raw_values = any("_raw" in origin.name for origin in context.column_origins.values())
    if context.role != "model" or (context.to_be_corrected and not has_raw_values):
        return None
    context = replace(context, warnings=[], column_origins={})  # the first reading has given the warnings
    with context.path.open("rb") as file:
        is_netcdf = file.read(_HEAD_BYTES).startswith(netcdf.SIGNATURES)
    if is_netcdf:
        return run_in_subprocess(partial(_read_netcdf, context), context.path.stat().st_size)
    return _read_table(context) if "table" in file_format else None


def read_corrected_frame(frame: pd.DataFrame, time: Times) -> CorrectedColumns:
    """Read the corrections of a DataFrame, such as `Correction.apply` returns. `time` is each row's."""
    columns = {}
    for name in _select_names(list(frame.columns), chosen=()):
        if name.endswith(_MARK_SUFFIXES):
            columns[name] = _parse_marks(frame[name])
        else:
            columns[name] = frame[name].to_numpy(float, na_value=np.nan)
    warnings = frame.attrs.get("warnings")
    by_variable = warnings if isinstance(warnings, dict) else {}
    attributes = {name: {"warnings": texts} for name, texts in by_variable.items()}
    return CorrectedColumns(time, columns, attributes)


def _select_names(names: Collection[str], chosen: Collection[str]) -> list[str]:
    """List the columns of each variable that has a raw copy, unless the user has `chosen` its column."""
    variables = [
        name for name in SERIES_VARIABLES if name in names and f"{name}_raw" in names and name not in chosen
    ]
    suffixes = ("_raw", "", "_low", "_high", *_MARK_SUFFIXES)
    wanted = [name + suffix for name in variables for suffix in suffixes]
    return [name for name in (*wanted, "direction_bias") if name in names] if variables else []


def _parse_marks(cells: Iterable[Any]) -> Floats:
    return np.array([str(cell).lower() in _TRUE_WORDS for cell in cells], float)


def _read_table(context: ReadContext) -> CorrectedColumns | None:
    text = read_table_text(context)
    if "_raw" not in text:
        return None
    parsed = parse_table(text, context)
    by_name = {column.name: column for column in parsed.table.columns}

    def parse(column: TableColumn) -> Floats:
        if column.name.endswith(_MARK_SUFFIXES):
            return _parse_marks(column.cells)
        return parse_numbers(column, parsed.table.line_numbers)

    names = _select_names(by_name, _list_replaced_variables(context))
    return CorrectedColumns(parsed.time, {name: parse(by_name[name]) for name in names})


def _read_netcdf(context: ReadContext) -> CorrectedColumns | None:
    with netcdf.open_netcdf(context.path) as file:
        names = _select_names(file.variables, _list_replaced_variables(context))
        if not names:
            return None
        data = cf.open_dataset(file)
        time, _ = cf.read_time_axis(data, cf.find_variables(data, context), context)
        if any(data[name].size != time.size for name in names):
            return None  # it has several nodes, so we did not write it
        with netcdf.reporting_damage():
            columns = {name: data[name].to_numpy().astype(float).ravel() for name in names}
        attributes = {
            name: {
                key.removeprefix(_ATTRIBUTE_PREFIX): value
                for key, value in data[name].attrs.items()
                if key.startswith(_ATTRIBUTE_PREFIX)
            }
            for name in names
        }
    return CorrectedColumns(time, columns, attributes)


def _list_replaced_variables(context: ReadContext) -> list[str]:
    """List the variables for which --column names another column than the one that is read by default."""
    suffix = "_raw" if context.to_be_corrected else ""
    return [role for role, name in context.options.columns.items() if name != role + suffix]


def collect_corrections(
    files: Sequence[CorrectedColumns], time: Times, values: Mapping[str, Floats]
) -> dict[str, CarriedCorrection]:
    """Put the corrections of some files on the times of their joined series, whose `values` were read.

    At a time that no file has corrected, the value is the one that was read, and is marked as unverified.
    """
    corrections = {}
    for name in values:
        if correcting := [file for file in files if _is_corrected(file, name)]:
            corrections[name] = _describe(name, correcting, _join(name, correcting, time, values[name]))
    return compose_corrections(corrections)


def _is_corrected(file: CorrectedColumns, name: str) -> bool:
    """Tell a variable to which a fit was applied from one that only has a copy of its raw values."""
    if name not in file.columns:
        return False
    has_interval = bool(np.isfinite(file.columns.get(f"{name}_low", np.nan)).any())
    is_changed = not np.array_equal(file.columns[name], file.columns[f"{name}_raw"], equal_nan=True)
    return has_interval or is_changed or "fit" in file.attributes.get(name, {})


def _join(name: str, files: Sequence[CorrectedColumns], time: Times, as_read: Floats) -> CorrectedSeries:
    def join_column(suffix: str, default: Floats | float) -> Floats:
        joined = np.full(time.size, default, float)
        for file in files:
            if name + suffix in file.columns:
                rows = np.isin(file.time, time)
                joined[np.searchsorted(time, file.time[rows])] = file.columns[name + suffix][rows]
        return joined

    def join_mark(suffix: str, default: bool) -> Bools:
        return np.asarray(join_column(suffix, default) == 1)

    return CorrectedSeries(
        value=join_column("", as_read),
        low=join_column("_low", np.nan),
        high=join_column("_high", np.nan),
        extrapolated=join_mark("_extrapolated", False),
        unverified=join_mark("_unverified", True),
    )


def _describe(name: str, files: Sequence[CorrectedColumns], series: CorrectedSeries) -> CarriedCorrection:
    """Add to a corrected series what its files say of it. The fit is kept only if they all have the same."""
    described = [_describe_file(name, file, series) for file in files]
    if all(correction.fit and correction.fit == described[0].fit for correction in described):
        return described[0]
    biases = [correction.direction_bias for correction in described if correction.direction_bias]
    warnings = dict.fromkeys(warning for correction in described for warning in correction.warnings)
    return CarriedCorrection(
        **vars(series), warnings=tuple(warnings), direction_bias=max(biases, key=abs, default=None)
    )


def _describe_file(name: str, file: CorrectedColumns, series: CorrectedSeries) -> CarriedCorrection:
    attributes = file.attributes.get(name, {})
    if "fit" in attributes:
        try:
            fit = parse_fit(str(attributes["fit"]).encode())
        except InputError as error:
            raise InputError(f"the attribute correction_fit of {name}: {error}") from None
        provenance = {key: str(value) for key, value in attributes.items() if key not in _ATTRIBUTES_OF_FIT}
        return CarriedCorrection.from_fit(fit, series, provenance)

    warnings = [str(text) for text in np.atleast_1d(attributes.get("warnings", []))]
    is_unfit = np.any(file.columns.get(f"{name}_unfit_tail", 0))
    if is_unfit and not any(UNFIT_TAIL in warning for warning in warnings):
        warnings.append(f"the correction of {name} misses the observed storms, so {UNFIT_TAIL}")
    biases = np.atleast_1d(file.columns.get("direction_bias", attributes.get("direction_bias", np.nan)))
    has_bias = name != "wind" and np.isfinite(biases).any()
    bias = float(np.nanmedian(biases)) if has_bias else None
    return CarriedCorrection(**vars(series), warnings=tuple(warnings), direction_bias=bias)
