"""Describe a NetCDF file in memory, write it, and check that it reads back as written."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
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

    @property
    def content_digest(self) -> str:
        """A hash of the values and attributes, which shows an unchanged file without writing it."""
        headers = [
            (variable.name, variable.dimensions, variable.attributes, variable.fill)
            for variable in self.variables
        ]
        return hash_values(self.attributes, headers, *(variable.data for variable in self.variables))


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
    try:
        _write_unchecked(content, path)
        differing = _first_difference(content, path)
    except RuntimeError as error:
        raise ServiceError(f"cannot write {path} ({error}); check that the disk has room") from None
    if differing:
        raise ServiceError(f"{path} does not read back as written, in {differing}; check the disk")


class _DefineOnceDataset(netCDF4.Dataset):
    """A dataset that stays in define mode until `end_definitions` is called.

    netCDF4 rewrites a classic file's header after each definition, which is 40% of the time of a cell.
    `_enddef` is private to netCDF4, so a test compares the result with that of a plain dataset.
    """

    def _enddef(self) -> None:
        pass

    def end_definitions(self) -> None:
        """Write the header, after which values can be written."""
        super()._enddef()  # type: ignore[misc]


def _write_unchecked(content: NetcdfContent, path: Path) -> None:
    with _DefineOnceDataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(content.attributes)
        for variable in content.variables:
            _define_variable(file, variable)
        file.end_definitions()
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


def _first_difference(content: NetcdfContent, path: Path) -> str | None:
    """Return the name of the first variable that reads back differently, or None if there is none.

    It reads through HDF5's own calls, which take a fifth of the time of netCDF4's.
    """
    with h5py.File(path, "r", locking=False) as file:
        for variable in content.variables:
            stored = h5py.h5d.open(file.id, variable.name.encode())
            if not _is_stored_correctly(variable, stored):
                return variable.name
    return None


def _is_stored_correctly(variable: NetcdfVariable, stored: h5py.h5d.DatasetID) -> bool:
    if stored.shape != variable.data.shape or stored.dtype != variable.data.dtype:
        return False
    data = np.empty(stored.shape, stored.dtype)
    stored.read(h5py.h5s.ALL, h5py.h5s.ALL, data)
    if data.tobytes() != variable.data.tobytes():
        return False
    return bool(_read_scale_factor(stored) == variable.attributes.get("scale_factor"))


def _read_scale_factor(stored: h5py.h5d.DatasetID) -> float | None:
    if not h5py.h5a.exists(stored, b"scale_factor"):
        return None
    scale_factor = np.empty(1)
    h5py.h5a.open(stored, b"scale_factor").read(scale_factor)
    return float(scale_factor[0])
