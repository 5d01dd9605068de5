"""Read the directional spectra at one point of a NetCDF file, one time step at a time."""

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

_HDF5_LOCK = threading.Lock()  # cases run in threads, and HDF5 is not safe in them
_MIN_FILL_VALUE = 1e10  # no density is so large, so it is a fill value that the file did not declare


@dataclass(frozen=True)
class PointSpectra:
    """The axes of one point's spectra, and where in the file to find their densities."""

    path: Path
    time: Times
    frequency: Floats
    """In Hz, rising."""
    direction: Floats
    """In degrees, coming from."""
    layout: spectral_parameters.SpectralLayout
    time_dimension: str
    point_index: dict[str, int]
    """The point's index along each spatial dimension."""

    def read_density(self, time: np.datetime64) -> Floats:
        """Read the spectrum at one of the times, as frequencies × directions in m²/Hz/degree.

        It is NaN where it is missing.
        """
        layout = self.layout
        step = int(np.flatnonzero(self.time == time)[0])
        with _HDF5_LOCK, netcdf.open_netcdf(self.path) as file, netcdf.reporting_damage():
            variable = cf.open_dataset(file).variables[layout.name]
            spectrum = variable.isel({self.time_dimension: step, **self.point_index}, missing_dims="ignore")
            values = spectrum.transpose(..., *layout.axes).to_numpy().astype(float)
        values = values.reshape(self.frequency.size, self.direction.size)
        if layout.is_logarithm and not np.isnan(values).all():
            values = np.nan_to_num(10**values)  # a bin without energy has no logarithm
        # The width of a bin in the file's unit of angle, over its width in degrees.
        per_degree = layout.direction_step * self.direction.size / 360
        density = np.where(values < _MIN_FILL_VALUE, per_degree * values, np.nan)
        return density[np.argsort(layout.frequency)]


def locate_spectra(context: ReadContext) -> PointSpectra:
    """Find the spectra of the file's only point, or of the one nearest to the options' position."""
    with netcdf.open_netcdf(context.path) as file:
        dataset = cf.open_dataset(file)
        names = cf.find_variables(dataset, context)
        layout = spectral_parameters.find_spectra(dataset, context)
        if layout is None or layout.direction is None:
            raise InputError("it has no directional spectra; give WAVEWATCH III's `efth` or ERA5's `d2fd`")
        time, time_dimension = cf.read_time_axis(dataset, names, context)
        lat, lon, spatial_dimensions = cf_netcdf.read_node_positions(dataset, names, time_dimension, context)
        # Called only to refuse spectra that have other dimensions.
        cf_netcdf.arrange_variable(dataset, layout.name, time_dimension, spatial_dimensions, layout.axes)
    if np.unique(time).size < time.size:
        raise InputError("it has two spectra at one time; keep one of them")
    indices = np.unravel_index(_choose_point(lat, lon, context), lat.shape)
    point_index = {str(name): int(index) for name, index in zip(spatial_dimensions, indices, strict=True)}
    return PointSpectra(
        context.path,
        time,
        np.sort(layout.frequency),
        layout.direction,
        layout,
        str(time_dimension),
        point_index,
    )


def _choose_point(lat: Floats, lon: Floats, context: ReadContext) -> int:
    """Return the flat index of the point nearest to the options' position, or of the only one."""
    options = context.options
    if options.lat is None or options.lon is None or not np.isfinite(lat).any():
        if lat.size > 1:
            raise InputError(f"it has spectra at {lat.size} places; give the node's `lat` and `lon`")
        return 0
    distances_km = np.ravel(distance_km(lat, lon, options.lat, options.lon))
    nearest = int(np.nanargmin(distances_km))
    if distances_km[nearest] > grid.MAX_NODE_DISTANCE_KM:
        raise InputError(
            f"its nearest spectra are {distances_km[nearest]:.0f} km from the node; west and south are "
            "negative"
        )
    return nearest
