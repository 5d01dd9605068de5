"""Describe a NetCDF file in memory, write it, and check that it reads back as written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5p, h5s
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.util.errors import ServiceError
from swellmark.util.hashing import hash_values
from swellmark_models.arrays import Times

FORMAT_VERSION = 1
"""The version of what the NetCDF files hold. Raise the release's with it, or old files are reused."""
_MIN_COMPRESSED_BYTES = 4096  # below this, a chunk index takes more room than compression saves

Attributes = dict[str, Any]
"""NetCDF attributes. They are written in this order, so a change of order changes the file's bytes."""


@dataclass(frozen=True)
class NetcdfVariable:
    """One variable of a NetCDF file, with its values."""

    name: str
    dimensions: tuple[str, ...]
    data: NDArray[Any]
    """The values as they are stored: any `scale_factor` has been divided out already."""
    attributes: Attributes = field(default_factory=dict)
    fill: Any = None
    """The `_FillValue`, or None to declare none."""


@dataclass(frozen=True)
class NetcdfContent:
    """All that a NetCDF file holds: its global attributes and its variables."""

    attributes: Attributes
    variables: list[NetcdfVariable]
    varying_attributes: frozenset[str] = frozenset()
    """For one of many files of the same layout, the names of the attributes in which they differ."""

    @property
    def content_digest(self) -> str:
        """A hash of the values and attributes, which shows an unchanged file without writing it."""
        headers = [
            (variable.name, variable.dimensions, _with_arrays_as_text(variable.attributes), variable.fill)
            for variable in self.variables
        ]
        return hash_values(self.attributes, headers, *(variable.data for variable in self.variables))


def _with_arrays_as_text(attributes: Attributes) -> Attributes:
    """Replace each array with its text, as `hash_values` would. numpy is slow at that, so it is cached."""
    return {
        name: _format_array(value.tobytes(), value.dtype) if isinstance(value, np.ndarray) else value
        for name, value in attributes.items()
    }


@lru_cache(maxsize=64)
def _format_array(data: bytes, dtype: np.dtype[Any]) -> str:
    return str(np.frombuffer(data, dtype))


def common_attributes(settings: ReleaseSettings) -> Attributes:
    """Return the global attributes that every published file has.

    They name no date, release or software version, so that unchanged data gives identical bytes.
    """
    attributes: Attributes = {
        "Conventions": "CF-1.6",
        "standard_name_vocabulary": "CF Standard Name Table v93",
        "institution": settings.institution,
        "history": "Written by swellmark. In a release, the manifest lists the inputs and settings.",
        "swellmark_format_version": np.int32(FORMAT_VERSION),
    }
    if settings.comment:
        attributes["comment"] = settings.comment
    return attributes


def time_coverage_attributes(time: Times) -> Attributes:
    """Return the global attributes that give the first and last of these sorted times, to the second."""
    start, end = time[[0, -1]].astype("datetime64[s]")
    return {"time_coverage_start": f"{start}Z", "time_coverage_end": f"{end}Z"}


def write_netcdf(content: NetcdfContent, path: Path) -> None:
    """Write a NetCDF-4 file of the classic model, and raise ServiceError unless it reads back the same."""
    with checking_what_is_written(content, path):
        _write_unchecked(content, path)


@contextmanager
def checking_what_is_written(content: NetcdfContent, path: Path) -> Iterator[None]:
    """Raise ServiceError unless the block writes a file at `path` that reads back as `content`."""
    try:
        yield
        differing = _first_difference(content, path)
    except RuntimeError as error:
        raise ServiceError(f"cannot write {path} ({error}); check that the disk has room") from None
    if differing:
        raise ServiceError(f"{path} does not read back as written, in {differing}; check the disk")


def _write_unchecked(content: NetcdfContent, path: Path) -> None:
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        define_contents(file, content)
        write_values(file, content)


def define_contents(file: netCDF4.Dataset, content: NetcdfContent) -> None:
    """Define the attributes, dimensions and variables of a new file."""
    file.setncatts(content.attributes)
    for variable in content.variables:
        _define_variable(file, variable)


def write_values(file: netCDF4.Dataset, content: NetcdfContent) -> None:
    """Write the values of the variables that `define_contents` has defined."""
    file.set_auto_maskandscale(False)  # the values are packed already
    for variable in content.variables:
        file[variable.name][...] = variable.data


def _define_variable(file: netCDF4.Dataset, variable: NetcdfVariable) -> None:
    """Define a variable with its attributes, and any of its dimensions that the file lacks."""
    for name, size in zip(variable.dimensions, variable.data.shape, strict=True):
        if name not in file.dimensions:
            file.createDimension(name, size)
    stored = file.createVariable(
        variable.name,
        variable.data.dtype,
        variable.dimensions,
        zlib=variable.data.nbytes >= _MIN_COMPRESSED_BYTES,
        complevel=1,
        fill_value=variable.fill,
    )
    stored.setncatts(variable.attributes)


@contextmanager
def open_hdf5(path: Path, mode: int) -> Iterator[h5f.FileID]:
    """Open a file for HDF5's own calls, which take a fifth of the time of netCDF4's."""
    access = h5p.create(h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    access.set_fclose_degree(h5f.CLOSE_STRONG)  # to close it closes all that is open in it
    file = h5f.open(os.fsencode(path), mode, access)
    try:
        yield file
    finally:
        file.close()


def encode_attribute(value: Any) -> NDArray[Any]:
    """Return an attribute's value as it is stored: text as UTF-8, and numbers as an array."""
    return np.array(value.encode()) if isinstance(value, str) else np.atleast_1d(value)


def _first_difference(content: NetcdfContent, path: Path) -> str | None:
    """Return the name of the first variable that reads back differently, or None if there is none.

    The values, their packing and the attributes that vary are compared.
    """
    compared = content.varying_attributes | {"scale_factor"}
    with open_hdf5(path, h5f.ACC_RDONLY) as file:
        for variable in content.variables:
            stored = h5d.open(file, variable.name.encode())
            if not _has_values(stored, variable.data) or not _has_attributes(
                stored, variable.attributes, compared
            ):
                return variable.name
        if not _has_attributes(h5g.open(file, b"/"), content.attributes, compared):
            return "its global attributes"
    return None


def _has_values(stored: h5d.DatasetID, values: NDArray[Any]) -> bool:
    if stored.shape != values.shape or stored.dtype != values.dtype:
        return False
    data = np.empty(values.shape, values.dtype)
    stored.read(h5s.ALL, h5s.ALL, data)
    return data.tobytes() == values.tobytes()


def _has_attributes(
    owner: h5g.GroupID | h5d.DatasetID, attributes: Attributes, names: frozenset[str]
) -> bool:
    """Tell whether the attributes that have these names are stored, and no `scale_factor` besides."""
    if "scale_factor" not in attributes and h5a.exists(owner, b"scale_factor"):
        return False
    for name in names.intersection(attributes):
        if not h5a.exists(owner, name.encode()):
            return False
        expected = encode_attribute(attributes[name])
        stored = h5a.open(owner, name.encode())
        if stored.get_storage_size() != expected.nbytes:
            return False
        values = np.empty_like(expected)
        stored.read(values)
        if values.tobytes() != expected.tobytes():
            return False
    return True
