"""Wave parameters from spectra. No tail is added beyond the highest frequency."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import cf, variable_names
from swellmark.readers.conventions import units as conversion
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors

if TYPE_CHECKING:
    import xarray as xr

PERIOD_KIND = "tm02"
_NAMES = ("efth", "d2fd", "spectral_wave_density")
_STANDARD_NAME = r"sea_surface_wave_(directional_)?variance_spectral_density"
# ERA5 numbers its bins, and its directions are going to.
_ERA5_FIRST_HZ, _ERA5_RATIO, _ERA5_FREQUENCIES, _ERA5_DIRECTIONS = 0.03453, 1.1, 30, 24


@dataclass(frozen=True)
class SpectralLayout:
    name: str
    axes: tuple[Hashable, ...]
    """The dimensions of frequency and, if there is one, of direction."""
    frequency: Floats
    direction: Floats | None = None
    """Coming from."""
    direction_step: float = 1.0
    """In the unit of angle that the density is given for."""
    is_logarithm: bool = False

    def compute_parameters(self, density: Floats) -> dict[str, Floats]:
        """`density` ends in `axes`."""
        bins = tuple(range(-len(self.axes), 0))
        if self.is_logarithm:  # an empty bin is missing, and so is all of a node on land
            missing = np.isnan(density).all(axis=bins)
            density = np.nan_to_num(10.0**density)
        else:
            missing = ~((density >= 0) & (density < 1e10)).all(axis=bins)
            density = np.where(np.expand_dims(missing, bins), 0, density)
        widths = np.abs(np.gradient(self.frequency))
        by_frequency = density if self.direction is None else density.sum(axis=-1) * self.direction_step
        m0 = np.where(missing, np.nan, by_frequency @ widths)
        m2 = np.where(m0 > 0, by_frequency @ (widths * self.frequency**2), np.nan)
        found = {
            "hs": 4 * np.sqrt(m0),
            "tp": np.where(m0 > 0, 1 / self.frequency[by_frequency.argmax(axis=-1)], np.nan),
            "tm": np.sqrt(m0 / m2),
        }
        if self.direction is not None:
            mean = (widths @ density) @ unit_vectors(self.direction)
            found["dir"] = np.where(m0 > 0, direction_of(mean), np.nan)
        return found


def find_spectra(data: "xr.Dataset", request: ReadContext) -> SpectralLayout | None:
    known = (
        str(name)
        for name, variable in data.variables.items()
        if name in _NAMES or re.fullmatch(_STANDARD_NAME, cf.get_attribute(variable, "standard_name"))
    )
    if (name := next(known, None)) is None:
        return None
    variable = data.variables[name]
    along, around = (
        next((one for one in variable.dims if str(one).lower().startswith(start)), None)
        for start in ("freq", "dir")
    )
    if along is None or variable.sizes[along] < 2 or not {along, around or along} <= set(data.variables):
        raise InputError(f"its spectra {name} do not list their frequencies and directions; export them too")
    unit = cf.get_attribute(variable, "units")
    roles = ("hs", "tp", "tm", "dir") if around else ("hs", "tp", "tm")
    request.column_origins.update(dict.fromkeys(roles, ColumnOrigin(name, unit, "from the spectrum")))
    frequency = data.variables[along].to_numpy().astype(float)
    if name == "d2fd" and around:
        return _of_era5(name, (along, around), frequency, data.variables[around].to_numpy(), request)
    variable_names.find_unit_factor("fp", str(along), cf.get_attribute(data.variables[along], "units"))
    steps = np.diff(frequency)
    if not ((frequency > 0).all() and ((steps > 0).all() or (steps < 0).all())):
        raise InputError(f"the frequencies of {name} are not positive and in order; export them again")
    if around is None:
        return SpectralLayout(name, (along,), frequency)

    axis = data.variables[around]
    stated = conversion.convention_from_standard_name(cf.get_attribute(axis, "standard_name"))
    if (convention := request.prefer_option("--directions", request.options.directions, stated)) is None:
        raise InputError(f"it does not say which way the directions of {name} point; pass --directions")
    degrees = axis.to_numpy() * variable_names.find_unit_factor(
        "dir", str(around), cf.get_attribute(axis, "units")
    )
    gaps = np.diff(ordered := np.sort(degrees % 360), append=ordered[:1] + 360)
    if not np.allclose(gaps, 360 / gaps.size, atol=0.01):
        raise InputError(f"the directions of {name} do not divide the circle evenly; export all of them once")
    if not re.search("rad|deg", unit):
        raise InputError(f"{name} is in {unit!r}, so per radian or per degree; say which in its units")
    step = (2 * np.pi if "rad" in unit else 360) / degrees.size
    return SpectralLayout(
        name, (along, around), frequency, conversion.to_coming_from(degrees % 360, convention), step
    )


def _of_era5(
    name: str, axes: tuple[Hashable, ...], frequencies: Floats, directions: Floats, request: ReadContext
) -> SpectralLayout:
    if not (
        np.array_equal(np.sort(frequencies), np.arange(_ERA5_FREQUENCIES) + 1)
        and np.array_equal(np.sort(directions), np.arange(_ERA5_DIRECTIONS) + 1)
    ):
        raise InputError(
            f"{name} does not have ERA5's {_ERA5_FREQUENCIES} frequencies and {_ERA5_DIRECTIONS} directions "
            "by number; download all of them"
        )
    convention = request.prefer_option("--directions", request.options.directions, "to") or "to"
    degrees = conversion.to_coming_from((directions - 0.5) * 360 / _ERA5_DIRECTIONS, convention)
    hertz = _ERA5_FIRST_HZ * _ERA5_RATIO ** (frequencies - 1)
    return SpectralLayout(name, axes, hertz, degrees, 2 * np.pi / _ERA5_DIRECTIONS, is_logarithm=True)
