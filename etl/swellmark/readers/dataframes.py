"""One series from a pandas object."""

from typing import Any

import numpy as np
import pandas as pd

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import sorting, variable_names
from swellmark.readers.series import FileSeries
from swellmark.readers.tables.numbers import is_sentinel
from swellmark.util.errors import InputError
from swellmark_models import flags


def read_dataframe(data: "pd.DataFrame | pd.Series[Any]", variable: str, request: ReadContext) -> FileSeries:
    """A Series is the variable itself. Times without a zone are UTC."""
    frame = data.to_frame(variable) if isinstance(data, pd.Series) else data
    if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
        raise InputError("give a pandas Series, a DataFrame whose columns have different names, or a path")
    frame = frame.rename(columns=str)
    time = _index(frame).as_unit("us").to_numpy()
    raw = variable_names.find_raw_names(list(frame.columns), (), request.warn) if request.hindcast else {}
    names = variable_names.assign_roles(
        {name: variable_names.find_role(name) for name in frame.columns}, raw, SERIES_VARIABLES
    )
    if not names:
        raise InputError(f"none of its columns is {variable}; rename one")
    try:
        values = {role: frame[name].to_numpy(float, na_value=np.nan) for role, name in names.items()}
        given = {
            role: frame[f"{role}_flag"].fillna(flags.MISSING).to_numpy(np.int8)
            for role in ("hs", "wind")
            if f"{role}_flag" in frame
        }
    except (TypeError, ValueError) as error:
        raise InputError(
            f"its values are not all numbers ({error}); convert them with pd.to_numeric"
        ) from None
    values = {role: np.where(is_sentinel(role, column, 1), np.nan, column) for role, column in values.items()}
    rows = sorting.sort_by_time(time, values, request)
    return FileSeries(
        time[rows],
        {role: column[rows] for role, column in values.items()},
        {role: column[rows] for role, column in given.items()},
        variable_names.find_period_kind(names.get("tm", "")),
    )


def _index(frame: pd.DataFrame) -> pd.DatetimeIndex:
    index = pd.Index(frame["time"]) if "time" in frame else frame.index
    if pd.api.types.is_string_dtype(index):
        index = pd.to_datetime(index, format="ISO8601", utc=True, errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError("it needs a time on every row, as its index or a column `time`; see pd.to_datetime")
    return index.tz_convert(None) if index.tz else index
