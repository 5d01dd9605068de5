"""The error that a correction leaves in a return level.

A correction's own interval is for single values, and is mostly scatter, which a level averages out. What
stays is the error of the corrected tail as a whole. In the logarithm of a level x, its variance is

    s₀² + s₁²/N + (e·ln(x/x_max))² + bias²,

where N is the years of pairs, x_max the largest corrected value in training, and the bias that of the largest
storm peaks on held-out pairs. s₀ is what no length of record removes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from swellmark_models.arrays import DAY_S, HOUR_S, YEAR_S, Times, calendar_years
from swellmark_models.corrections.fit import CorrectedSeries, Fit
from swellmark_models.corrections.uncertainty import EXTRAPOLATION_ERROR, TAIL_ERROR_IN_A_YEAR

LASTING_ERROR = 0.03
"""s₀."""
_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class CorrectionError:
    """What the error of a corrected tail depends on."""

    years: float
    """Of pairs."""
    highest: float
    """The largest corrected value in training."""
    peak_bias: float = 0.0

    def relative_error(self, level: float) -> float:
        """Return the standard error of a level's logarithm."""
        extrapolation = EXTRAPOLATION_ERROR * np.log(max(level / self.highest, 1))
        sampling = TAIL_ERROR_IN_A_YEAR / np.sqrt(self.years)
        return float(np.linalg.norm([LASTING_ERROR, sampling, extrapolation, np.log1p(self.peak_bias)]))

    def widen(self, level: float, low: float, high: float) -> tuple[float, float]:
        """Add this error to each half of a level's 95% interval, in quadrature and in logarithms."""
        half_width = _Z * self.relative_error(level)
        below, above = np.hypot(np.log([level / low, high / level]), half_width)
        return float(level * np.exp(-below)), float(level * np.exp(above))


def read_error_from_fit(fit: Fit, corrected: CorrectedSeries) -> CorrectionError | None:
    """Find the error from a saved fit of any format. Return None if it was never scored."""
    if fit.spread is None or not fit.pairs:
        return None
    # Passes are days apart, so each tells as much as a day of a buoy does.
    pair_s = DAY_S if fit.score.rmse_buoys is None else (fit.step_hours or 1) * HOUR_S
    years = min(fit.pairs * pair_s / YEAR_S, max(len(fit.years), 1))
    if tail := fit.score.tail:
        return CorrectionError(years, tail.largest_estimate, tail.peak_bias)
    highest = max(fit.highest) * (fit.ratio or 1) if fit.highest else _find_highest_in_range(corrected)
    return CorrectionError(years, highest)


def read_error_from_marks(time: Times, corrected: CorrectedSeries) -> CorrectionError | None:
    """Estimate the error from the marks of a series that has lost its fit. Return None if it has no interval.

    The first and last of the verified years are taken as half observed.
    """
    if not np.isfinite(corrected.low).any():
        return None
    verified_years = np.unique(calendar_years(time[~corrected.unverified])).size
    return CorrectionError(max(verified_years - 1, 1), _find_highest_in_range(corrected))


def _find_highest_in_range(corrected: CorrectedSeries) -> float:
    in_range = corrected.value[~corrected.extrapolated & (corrected.value > 0)]
    return float(in_range.max()) if in_range.size else np.inf
