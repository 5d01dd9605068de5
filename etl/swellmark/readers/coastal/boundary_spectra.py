"""The directional spectra at one place in a NetCDF file, read a time at a time."""

import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swellmark.readers.context import Request
from swellmark.readers.conventions import cf, spectral_parameters
from swellmark.readers.files import netcdf
from swellmark.readers.hindcast import cf_netcdf, grid
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km

_ONE_AT_A_TIME = threading.Lock()  # cases run in threads, and HDF5 is not safe in them


@dataclass(frozen=True)
class SpectraAtPlace:
    path: Path
    time: Times
    frequency: Floats
    """Rising."""
    direction: Floats
    """Coming from."""
    layout: spectral_parameters.Spectra
    along: str
    place: dict[str, int]

    def density(self, time: np.datetime64) -> Floats:
        """Frequencies × directions, in m²/Hz/degree. NaN where it is missing."""
        row, layout = int(np.flatnonzero(self.time == time)[0]), self.layout
        with _ONE_AT_A_TIME, netcdf.open_netcdf(self.path) as file, netcdf.reading_netcdf():
            variable = cf.open_data(file).variables[layout.name]
            picked = variable.isel({self.along: row, **self.place}, missing_dims="ignore")
            values = picked.transpose(..., *layout.axes).to_numpy().astype(float)
        values = values.reshape(self.frequency.size, self.direction.size)
        if layout.is_logarithm and not np.isnan(values).all():
            values = np.nan_to_num(10**values)
        per_degree = layout.direction_step * self.direction.size / 360
        return np.where(values < 1e10, per_degree * values, np.nan)[np.argsort(layout.frequency)]


def locate(request: Request) -> SpectraAtPlace:
    """At the file's only place, or at that nearest to the options' position."""
    with netcdf.open_netcdf(request.path) as file:
        data = cf.open_data(file)
        names, layout = cf.variable_names(data, request), spectral_parameters.find(data, request)
        if layout is None or layout.direction is None:
            raise InputError("it has no directional spectra; give WAVEWATCH III's `efth` or ERA5's `d2fd`")
        time, along = cf.times(data, names, request)
        lat, lon, space = cf_netcdf.places(data, names, along)
        cf_netcdf.arranged(data, layout.name, along, space, layout.axes)
    if np.unique(time).size < time.size:
        raise InputError("it has two spectra at one time; keep one of them")
    nearest, wanted = 0, request.options
    if wanted.lat is not None and wanted.lon is not None and np.isfinite(lat).any():
        nearest = int(np.nanargmin(away := np.ravel(distance_km(lat, lon, wanted.lat, wanted.lon))))
        if away[nearest] > grid.FARTHEST_NODE_KM:
            raise InputError(
                f"its nearest spectra are {away[nearest]:.0f} km from the node; west and south are negative"
            )
    elif lat.size > 1:
        raise InputError(f"it has spectra at {lat.size} places; give the node's `lat` and `lon`")
    place = {
        str(name): int(one) for name, one in zip(space, np.unravel_index(nearest, lat.shape), strict=True)
    }
    return SpectraAtPlace(
        request.path, time, np.sort(layout.frequency), layout.direction, layout, str(along), place
    )
