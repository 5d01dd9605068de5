"""Correct a node's series by mapping its raw monthly distributions onto the calibrated ones.

Equal quantiles of two log-normals (Tomás et al. 2008, eq. 1) are related by H' = a·H^b, with b = σ*'/σ* and
log a = μ*' − b·μ*.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import solve_circulant

from swellmark_models.arrays import Floats, Times, as_tuple
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import SMALLEST_POSITIVE, ModelSample
from swellmark_models.spatial.climate import MONTHS, lognormal_percentile, to_lognormal
from swellmark_models.spatial.targets import SpatialError

TOP_PERCENT = 99.9
_MIDDLES = np.arange(MONTHS) + 0.5


@dataclass(frozen=True)
class MonthlyMap(TransferFunction):
    """Twelve values each, at the middles of the months from January, and interpolated between them."""

    a: tuple[float, ...]
    b: tuple[float, ...]
    top: tuple[float, ...]
    """A higher wave keeps the ratio of this one, as two moments say little about the rarest storms."""
    form: Literal["monthly"] = "monthly"

    def __post_init__(self) -> None:
        for values in (self.a, self.b, self.top):
            if len(values) != MONTHS or not all(0 < one < np.inf for one in values):
                raise ValueError("a, b and top must each be 12 positive numbers")

    def apply(self, states: ModelSample) -> Floats:
        return self.correct(states.time, states.value)

    def correct(self, time: Times, hs: Floats) -> Floats:
        """H' = a·H^b. Zero, which is ice, stays next to zero."""
        when, height = _months_into_year(time), np.maximum(hs, 0, dtype=float)
        log_a, b, top = (
            np.interp(when, _MIDDLES, one, period=MONTHS) for one in (np.log(self.a), self.b, self.top)
        )
        mapped = np.exp(log_a) * np.minimum(height, top) ** b * np.maximum(height / top, 1)
        return np.asarray(np.maximum(mapped, SMALLEST_POSITIVE))


def fit_monthly_map(raw_mean: Floats, raw_std: Floats, mean: Floats, std: Floats) -> MonthlyMap:
    """From a node's 12 raw and calibrated moments. A missing month borrows from its neighbours."""
    moments = np.array([raw_mean, raw_std, mean, std], dtype=float)
    known = np.all(np.isfinite(moments) & (moments > 0), axis=0)
    if not known.any():
        raise SpatialError("the node has no month with a wave climate")
    raw_mean, raw_std, mean, std = moments[:, known]
    (raw_mu, raw_sigma), (mu, sigma) = to_lognormal(raw_mean, raw_std), to_lognormal(mean, std)
    # Taken about the raw median, where the shift and the exponent hardly interact.
    pivot, shift, log_b, top = (
        np.interp(_MIDDLES, _MIDDLES[known], one, period=MONTHS)
        for one in (
            raw_mu,
            mu - raw_mu,
            np.log(sigma / raw_sigma),
            lognormal_percentile(raw_mean, raw_std, TOP_PERCENT),
        )
    )
    b = np.exp(_knots(log_b))
    return MonthlyMap(as_tuple(np.exp(_knots(shift) + (1 - b) * _knots(pivot))), as_tuple(b), as_tuple(top))


def _knots(averages: Floats) -> Floats:
    """Mid-month values whose broken line has these monthly averages: (k₋ + 6k + k₊)/8 = average.

    A line through the averages themselves would flatten the annual cycle.
    """
    return np.asarray(solve_circulant(np.array([6, 1, *[0] * (MONTHS - 3), 1]) / 8, averages), dtype=float)


def _months_into_year(time: Times) -> Floats:
    month = time.astype("datetime64[M]")
    start, end = (one.astype("datetime64[us]") for one in (month, month + 1))
    return np.asarray(month.astype(np.int64) % MONTHS + (time - start) / (end - start))
