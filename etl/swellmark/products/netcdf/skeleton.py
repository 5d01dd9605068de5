"""Write many NetCDF files of one layout quickly, by filling in copies of a *skeleton*.

To define a cell's variables and attributes takes the NetCDF library longer than to write their values. So it
does that once, for a file with no values and an ample dimension. Each file is a copy of that skeleton, in
which HDF5 shortens the variables, stores their compressed chunks, and adds the attributes that vary.
"""

import zlib
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5s, h5t
from numpy.typing import NDArray

from swellmark.products.netcdf.writer import (
    Attributes,
    NetcdfContent,
    checking_what_is_written,
    encode_attribute,
    open_hdf5,
)

_AMPLE_LENGTH = 1 << 30
_MAX_CHUNK_LENGTH = 1 << 16
_MAX_SKELETONS = 64
_skeletons: dict[Hashable, bytes] = {}


def write_from_skeleton(content: NetcdfContent, path: Path) -> None:
    """Write a file as `write_netcdf` does, with the same checks. Its variables share one dimension.

    Files share a skeleton if they differ only in their values and their `varying_attributes`.
    """
    varying = content.varying_attributes
    length = content.variables[0].data.size
    # A power of two, so that few skeletons serve. Some tools refuse a chunk that is longer than its variable.
    chunk_length = min(1 << (length.bit_length() - 1), _MAX_CHUNK_LENGTH)
    with checking_what_is_written(content, path):
        path.write_bytes(_get_skeleton(content, chunk_length, path))
        with open_hdf5(path, h5f.ACC_RDWR) as file:
            _add_attributes(h5g.open(file, b"/"), content.attributes, varying)
            for variable in content.variables:
                stored = h5d.open(file, variable.name.encode())
                stored.set_extent((length,))
                for number, chunk in enumerate(_shuffle_chunks(variable.data, chunk_length)):
                    stored.write_direct_chunk((number * chunk_length,), zlib.compress(chunk, 1))
                _add_attributes(stored, variable.attributes, varying)


def _get_skeleton(content: NetcdfContent, chunk_length: int, scratch_file: Path) -> bytes:
    """Return the bytes of the skeleton that suits this content. The first use builds it in `scratch_file`."""
    varying = content.varying_attributes
    headers = [
        (
            variable.name,
            variable.dimensions,
            variable.data.dtype,
            variable.fill,
            _freeze(variable.attributes, varying),
        )
        for variable in content.variables
    ]
    key = (chunk_length, _freeze(content.attributes, varying), *headers)
    if key not in _skeletons:
        if len(_skeletons) >= _MAX_SKELETONS:
            _skeletons.clear()
        _write_skeleton(content, chunk_length, scratch_file)
        _skeletons[key] = scratch_file.read_bytes()
    return _skeletons[key]


def _freeze(attributes: Attributes, varying: Collection[str]) -> tuple[Hashable, ...]:
    """Return the attributes that do not vary, in a form that can be a key."""
    return tuple(
        (name, value) if isinstance(value, str) else (name, value.dtype, value.tobytes())
        for name, value in attributes.items()
        if name not in varying
    )


def _write_skeleton(content: NetcdfContent, chunk_length: int, path: Path) -> None:
    def leave_out_varying(attributes: Attributes) -> Attributes:
        return {name: value for name, value in attributes.items() if name not in content.varying_attributes}

    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(leave_out_varying(content.attributes))
        (dimension,) = {name for variable in content.variables for name in variable.dimensions}
        file.createDimension(dimension, _AMPLE_LENGTH)
        for variable in content.variables:
            stored = file.createVariable(
                variable.name,
                variable.data.dtype,
                variable.dimensions,
                zlib=True,
                complevel=1,
                shuffle=True,
                chunksizes=(chunk_length,),
                fill_value=variable.fill,
            )
            stored.setncatts(leave_out_varying(variable.attributes))


def _shuffle_chunks(values: NDArray[Any], chunk_length: int) -> NDArray[np.uint8]:
    """Divide values into whole chunks, and order each one's bytes as HDF5's shuffle filter does.

    That is the first byte of every value, then the second, and so on.
    """
    chunks = -(-values.size // chunk_length)
    padded = np.zeros(chunks * chunk_length, values.dtype)
    padded[: values.size] = values
    return np.ascontiguousarray(padded.view(np.uint8).reshape(chunks, chunk_length, -1).transpose(0, 2, 1))


def _add_attributes(
    owner: h5g.GroupID | h5d.DatasetID, attributes: Attributes, names: Collection[str]
) -> None:
    """Add the attributes that have these names, in the form that the NetCDF library gives them."""
    for name, value in attributes.items():
        if name not in names:
            continue
        values = encode_attribute(value)
        if isinstance(value, str):
            stored_type = h5t.C_S1.copy()
            stored_type.set_size(values.itemsize)
            space = h5s.create(h5s.SCALAR)
        else:
            stored_type = h5t.py_create(values.dtype)
            space = h5s.create_simple(values.shape)
        h5a.create(owner, name.encode(), stored_type, space).write(values, mtype=stored_type)
