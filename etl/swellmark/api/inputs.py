"""Turn what a Python caller gives as a series into what the readers take."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import pandas as pd

from swellmark.config.read_options import ReadOptions
from swellmark.config.settings import apply_overrides
from swellmark.pipeline.qc.checked_series import FileWithOptions, Role, SeriesInput
from swellmark.util.errors import InputError
from swellmark.util.remedies import reword_for_python

if TYPE_CHECKING:
    import xarray as xr

AnyPath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = "pd.DataFrame | pd.Series[Any] | xr.Dataset | xr.DataArray | AnyPath"


@contextmanager
def open_series_input(
    data: Data, role: Role, variable: str, lat: float | None = None, lon: float | None = None
) -> Iterator[SeriesInput]:
    """Provide a path, a pandas object or an xarray object as an input of `load_checked_series`.

    An xarray object is written to a temporary NetCDF file, so that one reader understands both. That file
    lasts as long as the block. Of a grid, the sea node nearest to `lat` and `lon` will be read.
    """
    options = check_place(lat, lon)
    if isinstance(data, str | os.PathLike):
        yield FileWithOptions(Path(data), options)
    elif is_xarray(data):
        from swellmark.readers.xarray_objects import save_as_netcdf  # xarray is slow to import

        label = f"the {role} data"
        # Some formats take their station or mission from the name of their file.
        name = Path(str(data.encoding.get("source", ""))).name or label
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            path = Path(folder, name)
            try:
                save_as_netcdf(data, variable, options, path)
            except InputError as error:
                raise InputError(f"{label}: {reword_for_python(str(error))}") from None
            yield FileWithOptions(path, options, stands_for=label)
    else:
        yield data  # type: ignore[misc]  # the reader of pandas objects refuses anything else


def is_xarray(data: object) -> "TypeGuard[xr.Dataset | xr.DataArray]":
    """Tell whether this is a Dataset or a DataArray, without importing xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.Dataset | xarray.DataArray)


def check_place(lat: float | None, lon: float | None, depth: float | None = None) -> ReadOptions:
    """Check the parameters `lat`, `lon` and `depth`, and return them as options for reading."""
    try:
        return apply_overrides(ReadOptions(), lat=lat, lon=lon, depth=depth)
    except InputError as error:
        raise InputError(str(error).replace("--", "")) from None
