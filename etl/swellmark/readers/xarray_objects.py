"""Save an xarray object as the NetCDF file that it stands for, so that the NetCDF readers can read it."""

import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from swellmark.config.read_options import ReadOptions
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.readers.conventions.cf.attributes import get_attribute
from swellmark.readers.conventions.cf.positions import has_unit_of_position, is_grid_coordinate
from swellmark.readers.conventions.variable_names import check_name_fits, find_role
from swellmark.readers.hindcast.grid import MAX_NODE_DISTANCE_KM
from swellmark.util.errors import InputError
from swellmark_models.circular import distance_km

LARGE_GRID_BYTES = 32_000_000
"""Of a larger grid, only the nodes around the position are saved."""
_SEARCH_SIZES = (9, 144)
_REFERENCES = ("coordinates", "bounds", "grid_mapping")
_PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_PACKING_TOLERANCE = 0.05  # of a step: more than single precision loses in unpacking


def save_as_netcdf(data: xr.Dataset | xr.DataArray, variable: str, options: ReadOptions, path: Path) -> None:
    """Write the object's values as they now are, with their attributes. The object is not changed.

    A DataArray that does not say what it holds is taken to hold `variable`.
    """
    dataset = _name_array(data, variable) if isinstance(data, xr.DataArray) else data
    stacked = [name for name in dataset.dims if isinstance(dataset.indexes.get(name), pd.MultiIndex)]
    dataset = dataset.reset_index(stacked)
    if dataset.nbytes > LARGE_GRID_BYTES:
        dataset = _crop_grid(dataset, options)
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = {str(name): _prepare_variable(values) for name, values in dataset.variables.items()}
            prepared = xr.Dataset(variables, attrs=_prepare_attributes(dataset.attrs))
            prepared.set_coords(map(str, dataset.coords)).to_netcdf(path, engine="netcdf4")
    except (ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"it cannot be taken as NetCDF ({error}); keep only the variables of the sea state"
        ) from None


def _name_array(array: xr.DataArray, variable: str) -> xr.Dataset:
    if array.name is not None and get_attribute(array.variable, "standard_name"):
        return array.to_dataset()
    if variable in SERIES_VARIABLES:
        check_name_fits(array.name, variable)
    if array.name is not None and find_role(str(array.name)) is not None:
        return array.to_dataset()
    if variable not in SERIES_VARIABLES:
        raise InputError(
            "a DataArray holds one variable; give a Dataset with several, such as hs, tp and dir"
        )
    return array.drop_vars(variable, errors="ignore").to_dataset(name=variable)


def _prepare_variable(original: xr.Variable) -> xr.Variable:
    """Copy a variable, with only that part of its encoding which still suits its values."""
    values: Any = original.data
    if isinstance(original.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_convert(None).to_numpy()
    variable = xr.Variable(original.dims, values, _prepare_attributes(original.attrs))

    kept: tuple[str, ...] = _REFERENCES
    if variable.dtype.kind in "mM" or "calendar" in original.encoding:
        kept += ("units", "calendar")
        variable.encoding["dtype"] = "float64"
        if variable.dtype.kind in "mM":
            variable.encoding["units"] = (
                "seconds since 1970-01-01" if variable.dtype.kind == "M" else "seconds"
            )
    elif _is_packed_exactly(original):
        kept += _PACKING
    elif {"scale_factor", "add_offset"} & set(original.encoding):
        # These count the steps of a packing that no longer holds.
        for name in ("valid_range", "valid_min", "valid_max"):
            variable.attrs.pop(name, None)
    variable.encoding |= {name: original.encoding[name] for name in kept if name in original.encoding}
    if "_FillValue" in variable.encoding:
        variable.encoding.pop("missing_value", None)  # xarray writes only one code
    return variable


def _is_packed_exactly(variable: xr.Variable) -> bool:
    """Tell whether the integers of the file that a variable came from can still hold its values.

    They cannot if it has been changed, or joined to another file's: xarray keeps the first one's packing.
    """
    encoding = variable.encoding
    packed_type = np.dtype(encoding.get("dtype", float))
    if packed_type.kind not in "iu" or variable.dtype.kind != "f":
        return False
    steps = (variable.to_numpy().astype(float) - encoding.get("add_offset", 0)) / encoding.get(
        "scale_factor", 1
    )
    codes = np.ravel(encoding.get("_FillValue", encoding.get("missing_value", [])))
    if np.isnan(steps).any() and codes.size != 1:
        return False
    steps = steps[~np.isnan(steps)]
    whole_steps = np.rint(steps)
    limits = np.iinfo(packed_type)
    fits = (limits.min <= whole_steps) & (whole_steps <= limits.max) & ~np.isin(whole_steps, codes)
    return bool(np.all(fits & (np.abs(steps - whole_steps) < _PACKING_TOLERANCE)))


def _prepare_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Turn into text each attribute that NetCDF cannot hold, such as a date or a dict."""
    prepared = {}
    for name, value in attributes.items():
        is_numeric = np.asarray(value, object).ndim <= 1 and np.asarray(value).dtype.kind in "fiu"
        if value is not None and name != "_NCProperties":
            prepared[str(name)] = value if is_numeric else _to_text(value)
    return prepared


def _to_text(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else str(value)


def _crop_grid(dataset: xr.Dataset, options: ReadOptions) -> xr.Dataset:
    """Keep the nodes of a grid among which the reader will find the nearest sea node."""
    lat, lon = _find_coordinate(dataset, "lat"), _find_coordinate(dataset, "lon")
    if lat is None or lon is None:
        return dataset
    lat, lon = xr.broadcast(lat, lon)
    node_dimensions = set(lat.dims)
    time_dimensions = {
        dimension
        for variable in dataset.variables.values()
        if variable.dtype.kind == "M" or " since " in get_attribute(variable, "units")
        for dimension in variable.dims
    }
    if lat.size <= _SEARCH_SIZES[0] or node_dimensions & time_dimensions:  # few nodes, or a track
        return dataset
    if options.lat is None or options.lon is None:
        raise InputError("it has several nodes; choose the nearest to a place with --lat and --lon")

    distances_km = distance_km(lat.to_numpy(), lon.to_numpy(), options.lat, options.lon)
    nearest_first_km = np.sort(distances_km[np.isfinite(distances_km)])
    radii_km = [nearest_first_km[:size].max(initial=0) for size in _SEARCH_SIZES]
    for radius_km in (*radii_km, max(radii_km[0], MAX_NODE_DISTANCE_KM)):
        is_near = lat.copy(data=distances_km <= radius_km)
        window = dict(zip(lat.dims, map(np.unique, np.nonzero(is_near.to_numpy())), strict=True))
        cropped = dataset.isel(window)
        if _has_sea_node(cropped, is_near.isel(window).variable, node_dimensions):
            break
    return cropped


def _find_coordinate(dataset: xr.Dataset, role: str) -> xr.DataArray | None:
    """Find the true latitude or longitude, without its own coordinates."""
    for name, variable in dataset.variables.items():
        meaning = find_role(get_attribute(variable, "standard_name")) or find_role(str(name))
        has_role = meaning.role == role if meaning else has_unit_of_position(role, variable)
        is_true = get_attribute(variable, "units").lower()[:3] in ("deg", "")
        if has_role and is_true and not is_grid_coordinate(dataset, str(name)):
            return xr.DataArray(variable.to_numpy(), dims=variable.dims)
    return None


def _has_sea_node(dataset: xr.Dataset, is_near: xr.Variable, node_dimensions: set[Hashable]) -> bool:
    """Tell whether every series varies at one of the near nodes. On land, waves are missing or constant."""
    is_sea = is_near
    for array in dataset.data_vars.values():
        if array.dtype.kind == "f" and set(array.dims) > node_dimensions:
            other_dimensions = [dimension for dimension in array.dims if dimension not in node_dimensions]
            with warnings.catch_warnings(action="ignore"):  # of nodes that are all missing
                is_sea = is_sea & (array.max(other_dimensions) > array.min(other_dimensions)).variable
    return bool(is_sea.any())
