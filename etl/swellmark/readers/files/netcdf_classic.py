"""Work out the size that a classic NetCDF file should have, by the header grammar of its specification."""

import math
import os
from pathlib import Path
from typing import BinaryIO

from swellmark.util.errors import InputError

_BYTES_BY_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_WORD_BYTES = 4
"""The size of a tag or a type code, and the multiple to which names and values are padded."""


class _HeaderReader:
    """Reads the fields of a header in turn. Their widths depend on the format: CDF-1, CDF-2 or CDF-5."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def read_number(self, size: int | None = None) -> int:
        """Read a big-endian number of `size` bytes, by default a count."""
        size = size or self.count_bytes
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data)

    def read_list_length(self) -> int:
        self.read_number(_WORD_BYTES)  # the tag that says what is listed
        return self.read_number()

    def read_value_size(self) -> int:
        return _BYTES_BY_TYPE[self.read_number(_WORD_BYTES)]

    def skip_name(self) -> None:
        self._skip(self.read_number())

    def skip_attributes(self) -> None:
        for _ in range(self.read_list_length()):
            self.skip_name()
            value_size = self.read_value_size()
            self._skip(value_size * self.read_number())

    def _skip(self, size: int) -> None:
        self.file.seek(_pad_to_word(size), os.SEEK_CUR)


def read_declared_size(path: Path) -> int:
    """Return the offset at which the file's last value ends, or zero for a file of another format."""
    with path.open("rb") as file:
        magic = file.read(4)
        if not magic.startswith(b"CDF"):
            return 0
        try:
            return _find_end_of_data(_HeaderReader(file, version=magic[3]))
        except (EOFError, KeyError, IndexError, OverflowError, ValueError, OSError):
            raise InputError("its NetCDF header is truncated or damaged; download it again") from None


def _find_end_of_data(header: _HeaderReader) -> int:
    record_count = header.read_number()
    dimension_lengths = []
    for _ in range(header.read_list_length()):
        header.skip_name()
        dimension_lengths.append(header.read_number())
    header.skip_attributes()

    ends = [0]
    record_variables = []  # the offset and the size of each in the first record
    for _ in range(header.read_list_length()):
        header.skip_name()
        dimension_count = header.read_number()
        shape = [dimension_lengths[header.read_number()] for _ in range(dimension_count)]
        header.skip_attributes()
        size = header.read_value_size() * math.prod(length for length in shape if length)
        header.read_number()  # its stated size, which overflows in large files
        offset = header.read_number(header.offset_bytes)
        if shape and shape[0] == 0:  # the record dimension is given the length zero
            record_variables.append((offset, size))
        else:
            ends.append(offset + size)

    is_count_unknown = record_count == 256**header.count_bytes - 1  # as in a file that was streamed
    if record_variables and record_count and not is_count_unknown:
        sizes = [size for _, size in record_variables]
        # A lone record variable is not padded.
        record_size = sizes[0] if len(sizes) == 1 else sum(map(_pad_to_word, sizes))
        ends += [offset + (record_count - 1) * record_size + size for offset, size in record_variables]
    return max(ends)


def _pad_to_word(size: int) -> int:
    return size + -size % _WORD_BYTES
