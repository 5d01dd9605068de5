"""Find the wave spectra in a NetCDF file, and compute wave parameters from them."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from swellmark.config.read_options import DirectionConvention
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import cf
from swellmark.readers.conventions.cf.roles import find_spectrum_name
from swellmark.readers.conventions.cf.statements import add_statements
from swellmark.readers.conventions.units import to_coming_from
from swellmark.readers.conventions.variable_names import find_unit_factor
from swellmark.readers.statements.statement import Topic
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors

if TYPE_CHECKING:
    import xarray as xr

PERIOD_KIND = "tm02"
"""The mean period that is computed from a spectrum."""
_MAX_DENSITY = 1e10
"""Anything larger is a fill value."""
# ERA5 gives only the numbers of its bins, counted from 1.
_ERA5_FIRST_FREQUENCY_HZ = 0.03453
_ERA5_FREQUENCY_RATIO = 1.1
_ERA5_FREQUENCIES = 30
_ERA5_DIRECTIONS = 24


@dataclass(frozen=True)
class SpectralLayout:
    """The variable that holds a file's spectra, and the meaning of its bins."""

    name: str
    axes: tuple[Hashable, ...]
    """The dimensions of frequency and, if there is one, of direction."""
    frequency: Floats
    """In Hz."""
    direction: Floats | None = None
    """In degrees, coming from. None for frequency spectra."""
    direction_step: float = 1.0
    """The width of a direction bin, in the unit of angle that the density is given for."""
    is_logarithm: bool = False
    """Whether the file holds the density's logarithm to base 10, as ERA5's does."""
    bandwidth: Floats | None = None
    """The width of each frequency bin in Hz. If None, a bin reaches half way to its neighbours."""

    def compute_parameters(self, density: Floats) -> dict[str, Floats]:
        """Compute `hs`, `tp`, `tm` and, of directional spectra, `dir`. The last axes of `density` are `axes`.

        With E(f, θ) the variance density, S(f) = Σ E Δθ in m²/Hz, and the moments m_n = Σ fⁿ S(f) Δf:

            hs  = 4 √m0                         (Hm0, in m)
            tp  = 1 / f at the largest S(f)     (in s)
            tm  = √(m0 / m2)                    (Tm02, in s)
            dir = arg Σ E exp(iθ) Δf            (the mean direction, in degrees)

        No tail is added beyond the highest frequency. A spectrum without energy has only a height.
        """
        bin_axes = tuple(range(-len(self.axes), 0))
        if self.is_logarithm:
            # An empty bin has no logarithm, so only a spectrum without any value is missing.
            is_missing = np.isnan(density).all(axis=bin_axes)
            density = np.nan_to_num(10.0**density)
        else:
            is_missing = ~((density >= 0) & (density < _MAX_DENSITY)).all(axis=bin_axes)
            density = np.where(np.expand_dims(is_missing, bin_axes), 0, density)
        bandwidth = np.abs(np.gradient(self.frequency)) if self.bandwidth is None else self.bandwidth
        by_frequency = density if self.direction is None else density.sum(axis=-1) * self.direction_step
        m0 = np.where(is_missing, np.nan, by_frequency @ bandwidth)
        has_energy = m0 > 0
        m2 = np.where(has_energy, by_frequency @ (bandwidth * self.frequency**2), np.nan)
        peak_frequency = self.frequency[by_frequency.argmax(axis=-1)]
        parameters = {
            "hs": 4 * np.sqrt(m0),
            "tp": np.where(has_energy, 1 / peak_frequency, np.nan),
            "tm": np.sqrt(m0 / m2),
        }
        if self.direction is not None:
            mean_vector = (bandwidth @ density) @ unit_vectors(self.direction)
            parameters["dir"] = np.where(has_energy, direction_of(mean_vector), np.nan)
        return parameters


def find_spectra(data: "xr.Dataset", context: ReadContext) -> SpectralLayout | None:
    """Return the layout of the file's spectra, or None if it has none."""
    name = find_spectrum_name(data)
    if name is None:
        return None
    variable = data.variables[name]
    frequency_axis = _find_dimension(variable, "freq")
    direction_axis = _find_dimension(variable, "dir")
    if (
        frequency_axis not in data.variables
        or variable.sizes[frequency_axis] < 2
        or (direction_axis is not None and direction_axis not in data.variables)
    ):
        raise InputError(f"its spectra {name} do not list their frequencies and directions; export them too")

    unit = cf.get_attribute(variable, "units")
    roles = ("hs", "tp", "tm", "dir") if direction_axis else ("hs", "tp", "tm")
    context.column_origins.update(dict.fromkeys(roles, ColumnOrigin(name, unit, "from the spectrum")))
    axes = (frequency_axis, direction_axis)
    if name == "d2fd" and direction_axis:
        return _build_era5_layout(name, axes, data, context)
    frequency = _read_frequencies(name, frequency_axis, data)
    if direction_axis is None:
        return SpectralLayout(name, (frequency_axis,), frequency)

    direction = _read_directions(name, direction_axis, data, context)
    if not re.search("rad|deg", unit):
        raise InputError(f"{name} is in {unit!r}, so per radian or per degree; say which in its units")
    full_circle = 2 * np.pi if "rad" in unit else 360
    return SpectralLayout(name, axes, frequency, direction, full_circle / direction.size)


def _find_dimension(variable: "xr.Variable", prefix: str) -> Hashable | None:
    return next((name for name in variable.dims if str(name).lower().startswith(prefix)), None)


def _read_frequencies(spectrum_name: str, axis: Hashable, data: "xr.Dataset") -> Floats:
    """Return the frequencies of the bins in Hz. They may rise or fall."""
    variable = data.variables[axis]
    frequency = variable.to_numpy().astype(float)
    find_unit_factor("fp", str(axis), cf.get_attribute(variable, "units"))  # refuses any unit but Hz
    steps = np.diff(frequency)
    is_ordered = (steps > 0).all() or (steps < 0).all()
    if not (is_ordered and (frequency > 0).all()):
        raise InputError(
            f"the frequencies of {spectrum_name} are not positive and in order; export them again"
        )
    return frequency


def _read_directions(spectrum_name: str, axis: Hashable, data: "xr.Dataset", context: ReadContext) -> Floats:
    """Return the directions of the bins in degrees, coming from."""
    variable = data.variables[axis]
    # The bins have an account of their own, as the file's mean direction may follow another convention.
    bins_context = replace(context)
    add_statements(data, str(axis), "dir", bins_context)
    convention = bins_context.resolve(Topic.DIRECTION, "dir")
    context.account.conventions.update(bins_context.account.conventions)
    if not convention:
        raise InputError(
            f"it does not say which way the directions of {spectrum_name} point; pass --directions"
        )
    unit_factor = find_unit_factor("dir", str(axis), cf.get_attribute(variable, "units"))
    degrees = variable.to_numpy() * unit_factor % 360
    ordered = np.sort(degrees)
    gaps = np.diff(ordered, append=ordered[:1] + 360)
    if not np.allclose(gaps, 360 / gaps.size, atol=0.01):
        raise InputError(
            f"the directions of {spectrum_name} do not divide the circle evenly; export all of them once"
        )
    return to_coming_from(degrees, cast(DirectionConvention, convention))


def _build_era5_layout(
    name: str, axes: tuple[Hashable, ...], data: "xr.Dataset", context: ReadContext
) -> SpectralLayout:
    """Turn ERA5's bin numbers into frequencies and directions. Its directions are going to."""
    frequency_numbers = data.variables[axes[0]].to_numpy().astype(float)
    direction_numbers = data.variables[axes[1]].to_numpy()
    has_all_frequencies = np.array_equal(np.sort(frequency_numbers), np.arange(_ERA5_FREQUENCIES) + 1)
    has_all_directions = np.array_equal(np.sort(direction_numbers), np.arange(_ERA5_DIRECTIONS) + 1)
    if not (has_all_frequencies and has_all_directions):
        raise InputError(
            f"{name} does not have ERA5's {_ERA5_FREQUENCIES} frequencies and {_ERA5_DIRECTIONS} directions "
            "by number; download all of them"
        )
    convention = context.prefer_option("--directions", context.options.directions, "to") or "to"
    bin_centres = (direction_numbers - 0.5) * 360 / _ERA5_DIRECTIONS
    return SpectralLayout(
        name,
        axes,
        frequency=_ERA5_FIRST_FREQUENCY_HZ * _ERA5_FREQUENCY_RATIO ** (frequency_numbers - 1),
        direction=to_coming_from(bin_centres, convention),
        direction_step=2 * np.pi / _ERA5_DIRECTIONS,
        is_logarithm=True,
    )
