"""Read one series for a fit from a pandas object."""

from typing import Any

import numpy as np
import pandas as pd

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.carried_corrections import read_corrected_frame
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import variable_names
from swellmark.readers.conventions.direction_kinds import find_direction_kind
from swellmark.readers.conventions.sorting import sort_by_time
from swellmark.readers.plausibility import check_series
from swellmark.readers.series import FileSeries
from swellmark.readers.tables.numbers import is_sentinel
from swellmark.util.errors import InputError
from swellmark_models import flags


def read_dataframe(data: "pd.DataFrame | pd.Series[Any]", variable: str, context: ReadContext) -> FileSeries:
    """Read a DataFrame whose columns have known names, or a Series that holds `variable`.

    Values are taken to be in SI units, and times without a zone to be UTC.
    """
    if isinstance(data, pd.Series):
        variable_names.check_name_fits(data.name, variable)
    frame = data.to_frame(variable) if isinstance(data, pd.Series) else data
    if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
        raise InputError("give a pandas Series, a DataFrame whose columns have different names, or a path")
    frame = frame.rename(columns=str)
    time = find_utc_times(frame).as_unit("us").to_numpy()

    titles = list(frame.columns)
    reads_raw = context.hindcast and context.to_be_corrected
    raw_names = variable_names.find_raw_names(titles, (), context.warn) if reads_raw else {}
    meanings = {title: variable_names.find_role(title) for title in titles}
    names = variable_names.assign_roles(meanings, raw_names, SERIES_VARIABLES)
    if not names:
        raise InputError(f"none of its columns is {variable}; rename one")

    try:
        values = {role: frame[name].to_numpy(float, na_value=np.nan) for role, name in names.items()}
        quality_flags = {
            role: frame[f"{role}_flag"].fillna(flags.MISSING).to_numpy(np.int8)
            for role in variable_names.FLAGGED_ROLES
            if f"{role}_flag" in frame
        }
        corrected = (read_corrected_frame(frame, time),) if context.hindcast else ()
    except (TypeError, ValueError) as error:
        raise InputError(
            f"its values are not all numbers ({error}); convert them with pd.to_numeric"
        ) from None
    for role, column in values.items():
        values[role] = np.where(is_sentinel(role, column, unit_factor=1), np.nan, column)

    rows = sort_by_time(time, values, context)
    return FileSeries(
        time=time[rows],
        values=check_series({role: column[rows] for role, column in values.items()}, context),
        flags={role: column[rows] for role, column in quality_flags.items()},
        period_kind=variable_names.find_period_kind(names.get("tm", "")),
        corrected=corrected,
        direction_kind=find_direction_kind(names.get("dir", "")),
    )


def find_utc_times(frame: pd.DataFrame) -> pd.DatetimeIndex:
    """Return the times of the column `time`, or else of the index, in UTC and without a zone."""
    index = pd.Index(frame["time"]) if "time" in frame else frame.index
    if pd.api.types.is_string_dtype(index):
        index = pd.to_datetime(index, format="ISO8601", utc=True, errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError("it needs a time on every row, as its index or a column `time`; see pd.to_datetime")
    return index.tz_convert(None) if index.tz else index
