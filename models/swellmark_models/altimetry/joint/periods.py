"""Divide each altimeter product into periods, and find the values from which each is adjusted."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from swellmark_models.altimetry.calibration import MIN_HEIGHT_CHANGE_M
from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction
from swellmark_models.altimetry.joint.adjustment import REFERENCE_HEIGHT_M, PeriodTerms
from swellmark_models.altimetry.stability import BreakpointOverrides, BreaksAndDrifts, find_changes
from swellmark_models.arrays import YEAR_S, Bools, Floats, Ints, as_tuple
from swellmark_models.metrics import rmse

MIN_SHARE_PROVIDED = 0.5
MIN_PROVIDED = 3
PROVIDER_TOLERANCE_M = 0.02
"""A provider's values count as reproduced if the starting function is within this RMS of them."""


@dataclass(frozen=True)
class Period:
    """A time in which one product has one calibration. Its ends are in seconds since 1970."""

    product: int
    start_s: float
    stop_s: float
    terms: PeriodTerms
    start: CalibrationFunction
    """It turns raw values into those from which the adjustment starts."""
    reproduces_provider: bool = True

    def covers(self, seconds: Floats) -> Bools:
        """Mark the times that fall in this period."""
        return (seconds >= self.start_s) & (seconds < self.stop_s)


def take_values(values: AltimeterValues, rows: Bools | Ints) -> AltimeterValues:
    """Select some of an altimeter's values."""
    return AltimeterValues(values.seconds[rows], values.raw[rows], values.sigma0[rows], values.provider[rows])


def find_provider_changes(values: AltimeterValues, overrides: BreakpointOverrides) -> BreaksAndDrifts:
    """Find the steps and drift that a provider has built into its calibration, with the operator's breaks."""
    if not _is_provided(values):
        return overrides.forced_changes
    provided = take_values(values, ~np.isnan(values.provider))
    provided = take_values(provided, np.argsort(provided.seconds, kind="stable"))
    residual = provided.provider - _fit_provider(provided, PeriodTerms(True))(provided)
    if residual.std() < PROVIDER_TOLERANCE_M / 2:
        return overrides.forced_changes
    one_group = np.zeros(residual.size, int)
    return find_changes(provided.seconds, residual, one_group, False, MIN_HEIGHT_CHANGE_M, overrides)


def merge_changes(first: BreaksAndDrifts, second: BreaksAndDrifts) -> BreaksAndDrifts:
    """Return the breaks of both, with the higher degree of drift in each period."""
    breaks = sorted({*first.breaks, *second.breaks})
    degrees = [
        max(changes.degrees[np.searchsorted(changes.breaks, start, "right")] for changes in (first, second))
        for start in (-np.inf, *breaks)
    ]
    return BreaksAndDrifts(tuple(breaks), tuple(degrees))


def make_periods(product: int, values: AltimeterValues, changes: BreaksAndDrifts) -> list[Period]:
    """Make a product's periods, which cover all time. `values` are its side of every pair that it is in."""
    periods = []
    for (start_s, stop_s), degree in zip(
        pairwise([-np.inf, *changes.breaks, np.inf]), changes.degrees, strict=True
    ):
        within = take_values(values, (values.seconds >= start_s) & (values.seconds < stop_s))
        terms = PeriodTerms(_is_provided(within))
        if degree and np.unique(within.seconds).size > degree + MIN_PROVIDED:
            span_years = float(np.ptp(within.seconds)) / YEAR_S
            terms = replace(
                terms, drift_degree=degree, drift_from_s=float(within.seconds.min()), drift_years=span_years
            )
        period = Period(product, start_s, stop_s, terms, CalibrationFunction())
        if terms.starts_from_provider:
            provided = take_values(within, ~np.isnan(within.provider))
            start = _fit_provider(provided, terms)
            misfit = rmse(start(provided), provided.provider)
            period = replace(period, start=start, reproduces_provider=misfit <= PROVIDER_TOLERANCE_M)
        periods.append(period)
    return periods


def _is_provided(values: AltimeterValues) -> bool:
    is_provided = ~np.isnan(values.provider)
    if is_provided.sum() < max(MIN_PROVIDED, MIN_SHARE_PROVIDED * is_provided.size):
        return False
    return bool(np.ptp(values.raw[is_provided]) > 0)


def _fit_provider(values: AltimeterValues, terms: PeriodTerms) -> CalibrationFunction:
    """Express a provider's calibration as a line and a drift, which is the form that SQL applies."""
    years = (values.seconds - terms.drift_from_s) / YEAR_S
    drift = [years**power for power in range(1, terms.drift_degree + 1)]
    design = np.column_stack([values.raw, np.ones(years.size), *drift])
    coefficients = np.linalg.lstsq(design, values.provider)[0]
    return CalibrationFunction(
        slope=float(coefficients[0]),
        intercept=float(coefficients[1]),
        drift_from_s=terms.drift_from_s,
        drift_years=terms.drift_years,
        drift=as_tuple(coefficients[2:]),
    )


def compose(period: Period, totals: Floats) -> Floats:
    """Return the slope, intercept and drift that take raw values straight to the adjusted ones.

    With the adjustment's offset a, slope B and drift, and the starting value x,
    y − x = a + drift + B·((x + y)/2 − 2 m), so y = ((1 + B/2)·x + a + drift − 2 m·B) / (1 − B/2).
    """
    terms, start = period.terms, period.start
    offset, slope, drift = totals[0], totals[1], totals[2:]
    powers = np.arange(1, terms.drift_degree + 1)
    constant = offset - slope * REFERENCE_HEIGHT_M - (drift / (powers + 1)).sum()
    added = np.array([0, constant, *(drift / terms.drift_years**powers)])
    starting = np.array([start.slope, start.intercept, *(start.drift or [0] * terms.drift_degree)])
    return np.asarray(((1 + slope / 2) * starting + added) / (1 - slope / 2))


def make_function(period: Period, totals: Floats) -> CalibrationFunction:
    """Return the function that applies a period's adjustment to raw values."""
    slope, intercept, *drift = compose(period, totals).tolist()
    terms = period.terms
    return CalibrationFunction(
        slope, intercept, drift_from_s=terms.drift_from_s, drift_years=terms.drift_years, drift=tuple(drift)
    )


def propagate_covariance(period: Period, totals: Floats, covariance: Floats) -> Floats:
    """Return the covariance of the coefficients of `compose`, to first order."""
    step = 1e-6
    nudged = [compose(period, totals + step * unit) for unit in np.eye(totals.size)]
    jacobian = (np.array(nudged) - compose(period, totals)).T / step
    return np.asarray(jacobian @ covariance @ jacobian.T)
