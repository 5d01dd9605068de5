"""The directional spectra at one place in a NetCDF file, read a time at a time."""

import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import cf, spectral_parameters
from swellmark.readers.files import netcdf
from swellmark.readers.hindcast import cf_netcdf, grid
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km

_ONE_AT_A_TIME = threading.Lock()  # cases run in threads, and HDF5 is not safe in them


@dataclass(frozen=True)
class PointSpectra:
    path: Path
    time: Times
    frequency: Floats
    """Rising."""
    direction: Floats
    """Coming from."""
    layout: spectral_parameters.SpectralLayout
    time_dimension: str
    point_index: dict[str, int]

    def read_density(self, time: np.datetime64) -> Floats:
        """Frequencies × directions, in m²/Hz/degree. NaN where it is missing."""
        row, layout = int(np.flatnonzero(self.time == time)[0]), self.layout
        with _ONE_AT_A_TIME, netcdf.open_netcdf(self.path) as file, netcdf.reporting_damage():
            variable = cf.open_dataset(file).variables[layout.name]
            picked = variable.isel({self.time_dimension: row, **self.point_index}, missing_dims="ignore")
            values = picked.transpose(..., *layout.axes).to_numpy().astype(float)
        values = values.reshape(self.frequency.size, self.direction.size)
        if layout.is_logarithm and not np.isnan(values).all():
            values = np.nan_to_num(10**values)
        per_degree = layout.direction_step * self.direction.size / 360
        return np.where(values < 1e10, per_degree * values, np.nan)[np.argsort(layout.frequency)]


def locate_spectra(request: ReadContext) -> PointSpectra:
    """At the file's only place, or at that nearest to the options' position."""
    with netcdf.open_netcdf(request.path) as file:
        data = cf.open_dataset(file)
        names, layout = cf.find_variables(data, request), spectral_parameters.find_spectra(data, request)
        if layout is None or layout.direction is None:
            raise InputError("it has no directional spectra; give WAVEWATCH III's `efth` or ERA5's `d2fd`")
        time, along = cf.read_time_axis(data, names, request)
        lat, lon, workspace = cf_netcdf.read_node_positions(data, names, along)
        cf_netcdf.arrange_variable(data, layout.name, along, workspace, layout.axes)
    if np.unique(time).size < time.size:
        raise InputError("it has two spectra at one time; keep one of them")
    nearest, wanted = 0, request.options
    if wanted.lat is not None and wanted.lon is not None and np.isfinite(lat).any():
        nearest = int(np.nanargmin(away := np.ravel(distance_km(lat, lon, wanted.lat, wanted.lon))))
        if away[nearest] > grid.MAX_NODE_DISTANCE_KM:
            raise InputError(
                f"its nearest spectra are {away[nearest]:.0f} km from the node; west and south are negative"
            )
    elif lat.size > 1:
        raise InputError(f"it has spectra at {lat.size} places; give the node's `lat` and `lon`")
    place = {
        str(name): int(one) for name, one in zip(workspace, np.unravel_index(nearest, lat.shape), strict=True)
    }
    return PointSpectra(
        request.path, time, np.sort(layout.frequency), layout.direction, layout, str(along), place
    )
