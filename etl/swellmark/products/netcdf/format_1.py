"""Write a NetCDF file with the very bytes that it has in a release of format 1, so that it can be repaired.

Those files had their header written once. netCDF4 rewrites it after each definition, which lays the same
content out in other bytes, and it has no public way to stop that. No new release is written like this. If
netCDF4 changes, a repair says that it failed, as it keeps no file that lacks the published checksum.
"""

from pathlib import Path

import netCDF4

from swellmark.products.netcdf.writer import (
    NetcdfContent,
    checking_what_is_written,
    define_contents,
    write_values,
)


class _DefineOnceDataset(netCDF4.Dataset):
    """A dataset that stays in define mode until `end_definitions` is called."""

    def _enddef(self) -> None:
        pass

    def end_definitions(self) -> None:
        """Write the header, after which values can be written."""
        super()._enddef()  # type: ignore[misc]


def write_as_format_1(content: NetcdfContent, path: Path) -> None:
    """Write a file as the first version did, and raise ServiceError unless it reads back the same."""
    with (
        checking_what_is_written(content, path),
        _DefineOnceDataset(path, "w", format="NETCDF4_CLASSIC") as file,
    ):
        define_contents(file, content)
        file.end_definitions()
        write_values(file, content)
