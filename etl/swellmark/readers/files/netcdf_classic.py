"""The size that a classic NetCDF file should have, by the header grammar of the format's specification."""

import math
from pathlib import Path
from typing import BinaryIO

from swellmark.util.errors import InputError

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int | None = None) -> int:
        size = size or self.count_bytes
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data)

    def items(self) -> range:
        self.number(4)  # the tag that says what is listed
        return range(self.number())

    def skip(self, size: int) -> None:
        self.file.seek(_padded(size), 1)

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip(self.number())
            self.skip(_TYPE_SIZES[self.number(4)] * self.number())


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def read_declared_size(path: Path) -> int:
    """Where the last value ends; zero for a file of another format."""
    with path.open("rb") as file:
        magic = file.read(4)
        if not magic.startswith(b"CDF"):
            return 0
        try:
            return _end_of_data(_Header(file, magic[3]))
        except (EOFError, KeyError, IndexError, OverflowError, ValueError, OSError):
            raise InputError("its NetCDF header is truncated or damaged; download it again") from None


def _end_of_data(header: _Header) -> int:
    records = header.number()
    lengths = []
    for _ in header.items():
        header.skip(header.number())
        lengths.append(header.number())
    header.skip_attributes()

    ends, per_record = [0], []
    for _ in header.items():
        header.skip(header.number())
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _TYPE_SIZES[header.number(4)] * math.prod(length for length in shape if length)
        header.number()  # its stated size, which overflows in large files
        begin = header.number(header.offset_bytes)
        if shape and shape[0] == 0:
            per_record.append((begin, size))
        else:
            ends.append(begin + size)

    streaming = records == 256**header.count_bytes - 1
    if per_record and records and not streaming:
        stride = per_record[0][1] if len(per_record) == 1 else sum(_padded(size) for _, size in per_record)
        ends += [begin + (records - 1) * stride + size for begin, size in per_record]
    return max(ends)
