"""Correct a node's series by mapping its raw monthly distributions onto the calibrated ones.

Equal quantiles of two log-normals (Tomás et al. 2008, eq. 1) are related by H' = a·H^b, with b = σ*'/σ* and
log a = μ*' − b·μ*.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Floats, Times, as_tuple
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import SMALLEST_POSITIVE, ModelSample
from swellmark_models.spatial.climate import MONTHS, lognormal_percentile, to_lognormal
from swellmark_models.spatial.targets import SpatialError

TOP_PERCENT = 99.9  # the raw percentile above which the ratio is constant
_MID_MONTHS = np.arange(MONTHS) + 0.5


@dataclass(frozen=True)
class MonthlyMap(TransferFunction):
    """The transfer function H' = a·H^b, which varies through the year.

    Each field has 12 values, for the middles of the months from January, and is interpolated between them.
    """

    a: tuple[float, ...]
    b: tuple[float, ...]
    top: tuple[float, ...]
    """A higher wave keeps the ratio of this height, as two moments say little about the rarest storms."""
    form: Literal["monthly"] = "monthly"

    def __post_init__(self) -> None:
        for values in (self.a, self.b, self.top):
            if len(values) != MONTHS or not all(0 < value < np.inf for value in values):
                raise ValueError("a, b and top must each be 12 positive numbers")

    def apply(self, states: ModelSample) -> Floats:
        """Correct a sample of the hindcast."""
        return self.correct(states.time, states.value)

    def correct(self, time: Times, hs: Floats) -> Floats:
        """Return H' = a·H^b. Zero, which is ice, stays next to zero."""
        season = _months_into_year(time)
        log_a = np.interp(season, _MID_MONTHS, np.log(self.a), period=MONTHS)
        b = np.interp(season, _MID_MONTHS, self.b, period=MONTHS)
        top = np.interp(season, _MID_MONTHS, self.top, period=MONTHS)
        height = np.maximum(hs, 0, dtype=float)
        corrected = np.exp(log_a) * np.minimum(height, top) ** b * np.maximum(height / top, 1)
        return np.asarray(np.maximum(corrected, SMALLEST_POSITIVE))


def fit_monthly_map(raw_mean: Floats, raw_std: Floats, mean: Floats, std: Floats) -> MonthlyMap:
    """Find the map from a node's 12 raw moments to its calibrated ones.

    A missing month is interpolated from its neighbours.
    """
    moments = np.array([raw_mean, raw_std, mean, std], dtype=float)
    known = np.all(np.isfinite(moments) & (moments > 0), axis=0)
    if not known.any():
        raise SpatialError("the node has no month with a wave climate")
    raw_mean, raw_std, mean, std = moments[:, known]
    raw_mu, raw_sigma = to_lognormal(raw_mean, raw_std)
    mu, sigma = to_lognormal(mean, std)

    def fill_months(values: Floats) -> Floats:
        return np.asarray(np.interp(_MID_MONTHS, _MID_MONTHS[known], values, period=MONTHS))

    # The map is taken about the raw median, exp(μ*), where the shift and the exponent hardly interact.
    log_median = _to_mid_month_values(fill_months(raw_mu))
    shift = _to_mid_month_values(fill_months(mu - raw_mu))
    b = np.exp(_to_mid_month_values(fill_months(np.log(sigma / raw_sigma))))
    a = np.exp(shift + (1 - b) * log_median)
    top = fill_months(lognormal_percentile(raw_mean, raw_std, TOP_PERCENT))
    return MonthlyMap(as_tuple(a), as_tuple(b), as_tuple(top))


def _to_mid_month_values(averages: Floats) -> Floats:
    """Find the mid-month values k whose broken line has these monthly averages: (k₋ + 6k + k₊)/8 = average.

    A line through the averages themselves would flatten the annual cycle.
    """
    weights = np.zeros(MONTHS)
    weights[[-1, 0, 1]] = 1 / 8, 6 / 8, 1 / 8
    return np.asarray(scipy.linalg.solve_circulant(weights, averages), dtype=float)


def _months_into_year(time: Times) -> Floats:
    """Return the time of year, from 0 at the start of January to 12 at the end of December."""
    month = time.astype("datetime64[M]")
    start = month.astype("datetime64[us]")
    end = (month + 1).astype("datetime64[us]")
    return np.asarray(month.astype(np.int64) % MONTHS + (time - start) / (end - start))
