"""A NetCDF file as a value: hashed, written, and read back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from swellmark.shared.digests import digest
from swellmark.shared.errors import EnvironmentFault
from swellmark.shared.settings import ReleaseSettings

FORMAT_VERSION = 1
"""Of the release layout. Raise it with any change to what a file holds, or unchanged files are reused."""
_LEAST_COMPRESSED_BYTES = 4096  # below this, a chunk index takes more room than compression saves


@dataclass(frozen=True)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    data: NDArray[Any]
    """As stored: already packed."""
    attributes: dict[str, Any] = field(default_factory=dict)
    fill: Any = None


@dataclass(frozen=True)
class Document:
    attributes: dict[str, Any]
    variables: list[Variable]

    @property
    def content(self) -> str:
        described = [(one.name, one.dimensions, one.attributes, one.fill) for one in self.variables]
        return digest(self.attributes, described, *(one.data for one in self.variables))


def common_attributes(settings: ReleaseSettings) -> dict[str, Any]:
    """No date, release or software version, so that unchanged data gives identical bytes."""
    return {
        "Conventions": "CF-1.6",
        "standard_name_vocabulary": "CF Standard Name Table v93",
        "institution": settings.institution,
        "history": "Written by swellmark. In a release, the manifest lists the inputs and settings.",
        "swellmark_format_version": np.int32(FORMAT_VERSION),
    } | ({"comment": settings.comment} if settings.comment else {})


def write(document: Document, path: Path) -> None:
    try:
        _write(document, path)
        differing = _first_difference(document, path)
    except RuntimeError as error:
        raise EnvironmentFault(f"cannot write {path} ({error}); check that the disk has room") from None
    if differing:
        raise EnvironmentFault(f"{path} does not read back as written, in {differing}; check the disk")


def _write(document: Document, path: Path) -> None:
    # Everything is defined before any data, as each switch between the two rewrites the header.
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(document.attributes)
        for one in document.variables:
            for name, size in zip(one.dimensions, one.data.shape, strict=True):
                if name not in file.dimensions:
                    file.createDimension(name, size)
            compress = one.data.nbytes >= _LEAST_COMPRESSED_BYTES
            variable = file.createVariable(
                one.name, one.data.dtype, one.dimensions, zlib=compress, complevel=1, fill_value=one.fill
            )
            variable.setncatts(one.attributes)
        file.set_auto_maskandscale(False)
        for one in document.variables:
            file[one.name][...] = one.data


def _first_difference(document: Document, path: Path) -> str | None:
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        for one in document.variables:
            stored = file[one.name]
            same_packing = getattr(stored, "scale_factor", None) == one.attributes.get("scale_factor")
            if not same_packing or np.asarray(stored[...]).tobytes() != one.data.tobytes():
                return one.name
    return None
