"""Wind speed from radar backscatter (Ribal and Young 2019, eqs. 2 to 6)."""

from typing import NamedTuple

import numpy as np

from swellmark_models.arrays import Floats


class WindModel(NamedTuple):
    """The coefficients of `wind_speed` for a radar band. They are stored in this order."""

    alpha: float
    beta: float
    gamma: float
    delta: float
    sigma_break: float
    """σb, in dB."""
    high_wind_from: float
    """The speed in m/s above which eq. 6 takes over."""


KU = WindModel(46.5, 3.6, 1690.0, 0.5, 10.917, high_wind_from=18.0)  # eq. 4
# The high-wind line is a Ku-band result: on Ka it would jump from 18 to 27 m/s.
KA = WindModel(34.2, 2.48, 720.0, 0.42, 11.4, high_wind_from=np.inf)  # eq. 5


def wind_speed(sigma0: Floats, model: WindModel) -> Floats:
    """Compute the wind speed U at 10 m, in m/s, from the backscatter σ0, in dB.

    Um = α − β·σ0 for σ0 ≤ σb, and γ·exp(−δ·σ0) above it   (eq. 3)
    U = Um + 1.4·Um^0.096·exp(−0.32·Um^1.096)               (eq. 2)
    U = 69 − 6.4·σ0 where eq. 2 gives a high wind           (eq. 6)
    """
    first_guess = np.where(
        sigma0 <= model.sigma_break,
        model.alpha - model.beta * sigma0,
        model.gamma * np.exp(-model.delta * np.maximum(sigma0, model.sigma_break)),
    )
    wind = first_guess + 1.4 * first_guess**0.096 * np.exp(-0.32 * first_guess**1.096)
    return np.where(wind > model.high_wind_from, 69 - 6.4 * sigma0, wind)
