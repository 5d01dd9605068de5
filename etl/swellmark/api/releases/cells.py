"""Read altimeter records from a release's NetCDF cells, for a release that has no Parquet files."""

import csv
import io
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from swellmark.api.releases import columns
from swellmark.api.releases.files import ListedFile, ReleaseFiles
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.imos_layout import EPOCH, IMOS_VARIABLES, UNCERTAINTY_VARIABLE, insert_band
from swellmark.domain.missions import find_mission
from swellmark.domain.region import Region
from swellmark.products.netcdf.altimeter_cell import cell_of_path
from swellmark_models.arrays import DAY_S, Ints, Times
from swellmark_models.circular import wrap_180

_CALIBRATIONS = "calibration/calibration.csv"
_VARIABLE_OF_COLUMN = {
    variable.calibrated or variable.column: variable for variable in (*IMOS_VARIABLES, UNCERTAINTY_VARIABLE)
}
_VARIABLE_OF_COLUMN["coast_km"] = _VARIABLE_OF_COLUMN["coast_provider"]


def find_cell_extent(file: ListedFile) -> Region:
    """Return the box of a cell's file."""
    return Region.of_cell(cell_of_path(file.path))


class CellReader:
    """Reads one release's cells into the columns of `waves.altimeter`. The files give no flag's reason."""

    def __init__(self, files: ReleaseFiles) -> None:
        self._files = files

    def read(self, file: ListedFile, mission: str) -> pa.Table:
        """Read every record of a cell."""
        with netCDF4.Dataset("cell", memory=self._files.read(file)) as cell:
            cell.set_auto_maskandscale(False)
            time = EPOCH + np.rint(cell["TIME"][:] * (DAY_S * 1e6)).astype("timedelta64[us]")
            lat, lon = cell["LATITUDE"][:], wrap_180(cell["LONGITUDE"][:])
            measurements = _unpack_measurements(cell, find_mission(mission).band)
            products = str(cell.getncattr("source")).split(", ")
            product_numbers = cell["SOURCE"][:]
        # As at ingest, our own distance stands in where the provider gave none.
        if (is_unknown := ~(measurements["coast_km"] >= 0)).any():
            own_km = distance_to_coast_km(lat[is_unknown], lon[is_unknown])
            measurements["coast_km"][is_unknown] = np.maximum(own_km, 0)
        values: dict[str, object] = {
            "time": time,
            "lat": lat,
            "lon": lon,
            "provisional": False,
            **measurements,
        }
        values["source"] = pa.array([None, *products], columns.TEXT).take(product_numbers)
        for variable in ("hs", "wind"):
            values[f"{variable}_origin"] = self._find_origins(
                mission, variable, products, product_numbers, time
            )
        return columns.build_table(columns.ALTIMETER, values, time.size)

    @cached_property
    def _calibrations(self) -> list[dict[str, str]]:
        tables = [file for file in self._files.list_folder("calibration/") if file.path == _CALIBRATIONS]
        return [
            row for file in tables for row in csv.DictReader(io.StringIO(self._files.read(file).decode()))
        ]

    def _find_origins(
        self, mission: str, variable: str, products: list[str], product_numbers: Ints, time: Times
    ) -> pa.Array:
        """Return what each record's variable is calibrated to, by its product and time."""
        origins = np.full(time.size, None)
        for row in self._calibrations:
            if (row["mission"], row["variable"]) == (mission, variable) and row["source"] in products:
                applies = product_numbers == products.index(row["source"]) + 1
                start, stop = (end.strip('[()]"') for end in row["valid"].split(","))
                if start:
                    applies &= time >= _parse_time(start)
                if stop:
                    applies &= time < _parse_time(stop)
                origins[applies] = row["origin"]
        return pa.array(origins, columns.TEXT)


def _parse_time(text: str) -> np.datetime64:
    return np.datetime64(datetime.fromisoformat(text).astimezone(UTC).replace(tzinfo=None))


def _unpack_measurements(cell: netCDF4.Dataset, band: str) -> dict[str, NDArray[Any]]:
    """Unpack in double precision, as the files' own scale factors are single and would be a digit off."""
    values = {}
    for name in _VARIABLE_OF_COLUMN.keys() & set(columns.ALTIMETER.names):
        variable = _VARIABLE_OF_COLUMN[name]
        packed = cell[insert_band(variable.name, band)][:]
        if variable.is_flag:
            values[name] = packed
        else:
            unpacked = np.where(packed == variable.fill, np.nan, packed * float(variable.step or 1))
            values[name] = unpacked.astype(np.float32)
    return values
