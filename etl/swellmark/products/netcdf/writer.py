"""A NetCDF file as a value: hashed, written, and read back."""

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

FORMAT_VERSION = 1
"""Of the release layout. Raise it with any change to what a file holds, or unchanged files are reused."""
_MIN_COMPRESSED_BYTES = 4096  # below this, a chunk index takes more room than compression saves


@dataclass(frozen=True)
class NetcdfVariable:
    name: str
    dimensions: tuple[str, ...]
    data: NDArray[Any]
    """As stored: already packed."""
    attributes: dict[str, Any] = field(default_factory=dict)
    fill: Any = None


@dataclass(frozen=True)
class NetcdfContent:
    attributes: dict[str, Any]
    variables: list[NetcdfVariable]

    @property
    def content_digest(self) -> str:
        described = [(one.name, one.dimensions, one.attributes, one.fill) for one in self.variables]
        return hash_values(self.attributes, described, *(one.data for one in self.variables))


def common_attributes(settings: ReleaseSettings) -> dict[str, Any]:
    """No date, release or software version, so that unchanged data gives identical bytes."""
    return {
        "Conventions": "CF-1.6",
        "standard_name_vocabulary": "CF Standard Name Table v93",
        "institution": settings.institution,
        "history": "Written by swellmark. In a release, the manifest lists the inputs and settings.",
        "swellmark_format_version": np.int32(FORMAT_VERSION),
    } | ({"comment": settings.comment} if settings.comment else {})


def write_netcdf(document: NetcdfContent, path: Path) -> None:
    try:
        _write(document, path)
        differing = _first_difference(document, path)
    except RuntimeError as error:
        raise ServiceError(f"cannot write {path} ({error}); check that the disk has room") from None
    if differing:
        raise ServiceError(f"{path} does not read back as written, in {differing}; check the disk")


class _DefinedAtOnce(netCDF4.Dataset):
    """netCDF4 rewrites a classic file's header after each definition, which is 40% of the time of a cell."""

    def _enddef(self) -> None:
        pass

    def end_definitions(self) -> None:
        super()._enddef()  # type: ignore[misc]


def _write(document: NetcdfContent, path: Path) -> None:
    with _DefinedAtOnce(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(document.attributes)
        for one in document.variables:
            for name, size in zip(one.dimensions, one.data.shape, strict=True):
                if name not in file.dimensions:
                    file.createDimension(name, size)
            compress = one.data.nbytes >= _MIN_COMPRESSED_BYTES
            variable = file.createVariable(
                one.name, one.data.dtype, one.dimensions, zlib=compress, complevel=1, fill_value=one.fill
            )
            variable.setncatts(one.attributes)
        file.end_definitions()
        file.set_auto_maskandscale(False)
        for one in document.variables:
            file[one.name][...] = one.data


def _first_difference(document: NetcdfContent, path: Path) -> str | None:
    """Through HDF5's own calls, which take a fifth of the time of netCDF4's."""
    with h5py.File(path, "r", locking=False) as file:
        for one in document.variables:
            stored = h5py.h5d.open(file.id, one.name.encode())
            if (stored.shape, stored.dtype) != (one.data.shape, one.data.dtype):
                return one.name
            stored.read(h5py.h5s.ALL, h5py.h5s.ALL, data := np.empty(stored.shape, stored.dtype))
            if data.tobytes() != one.data.tobytes() or _scale(stored) != one.attributes.get("scale_factor"):
                return one.name
    return None


def _scale(stored: h5py.h5d.DatasetID) -> float | None:
    if not h5py.h5a.exists(stored, b"scale_factor"):
        return None
    h5py.h5a.open(stored, b"scale_factor").read(scale := np.empty(1))
    return float(scale[0])
