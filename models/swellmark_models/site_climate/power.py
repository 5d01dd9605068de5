"""Wave power, or energy flux, in water of any depth.

P = rho·g·∫S(f)·cg(f, h) df (IEC TS 62600-101). A series gives only Hs and a period, so S is taken to be a
JONSWAP spectrum. The group speed of one period cannot stand for it in shallow water, where cg is not
proportional to the period.
"""

from functools import cache

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors
from swellmark_models.downscaling.spectra import FREQUENCIES, jonswap
from swellmark_models.linear_waves import deep_wavenumber, relative_speeds

WATER_DENSITY = 1025.0  # kg/m³
STANDARD_GRAVITY = 9.80665  # m/s², as in the published figures of wave power
PEAK_ENHANCEMENT = 3.3
MEAN_TO_PEAK_PERIOD = {"te": 0.903, "tm01": 0.834, "tm02": 0.777}
"""Each kind of mean period over Tp, for that spectrum."""

_TABLE_PERIOD_S = 10.0  # the spectrum's bins then run from 0.2 to 20 times its peak frequency
_TABLE_LOG_KH = np.linspace(np.log(1e-6), np.log(100), 2000)


@cache
def _tabulate_speed_ratio() -> Floats:
    """Tabulate the spectrum's mean group speed, over that of its peak in deep water, against ln k₀h.

    k₀ is the deep-water wavenumber of the peak. The spectrum has one shape, so nothing else matters.
    """
    variance_share = jonswap(np.array(_TABLE_PERIOD_S), np.array(PEAK_ENHANCEMENT))
    relative_frequency = FREQUENCIES * _TABLE_PERIOD_S
    _, group_speed_ratio = relative_speeds(np.exp(_TABLE_LOG_KH)[:, None] * relative_frequency**2)
    return np.asarray(group_speed_ratio @ (variance_share / relative_frequency))


def compute_power(hs: Floats, tp: Floats, depth: Floats | float) -> Floats:
    """Compute each sea state's power in kW per metre of crest. `depth` may be infinite. A calm gives 0."""
    period = np.where(tp > 0, tp, np.nan)
    wet_depth = np.where(depth > 0, depth, np.nan)
    log_kh = np.log(deep_wavenumber(1 / period) * wet_depth)
    speed_ratio = np.interp(log_kh, _TABLE_LOG_KH, _tabulate_speed_ratio())
    group_speed = speed_ratio * STANDARD_GRAVITY * period / (4 * np.pi)
    energy_density = WATER_DENSITY * STANDARD_GRAVITY * hs**2 / 16
    return np.where(hs == 0, 0, energy_density * group_speed / 1000)


def find_mean_direction(magnitude: Floats, direction: Floats) -> Floats:
    """Find the direction of the sum of vectors over the first axis. It is NaN if they sum to nothing."""
    vector_sum = np.asarray(np.nansum(magnitude * unit_vectors(direction), axis=0))
    return np.where(vector_sum != 0, direction_of(vector_sum), np.nan)


def mean_energy_flux(
    hs: Floats, tp: Floats, direction: Floats, depth: Floats | float
) -> tuple[Floats, Floats]:
    """Compute the mean power in kW/m, and the direction of its vector mean, over the first axis."""
    flux = compute_power(hs, tp, depth)
    count = np.isfinite(flux).sum(axis=0)
    mean = np.nansum(flux, axis=0) / np.where(count, count, np.nan)
    return np.asarray(mean), find_mean_direction(flux, direction)
