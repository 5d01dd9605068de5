"""What turns an altimeter's value into a calibrated one, and its fit (Ribal and Young 2019, eqs. 2 to 7)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear, minimize_scalar

from swellmark_models.altimetry.wind import WindModel, wind_speed
from swellmark_models.arrays import YEAR_S, Bools, Floats, Ints, as_tuple
from swellmark_models.regression import DegenerateFitError, fit_robust_rma, subtract_group_means

LARGEST_OFFSET_DB = 15.0
MIN_ANNUAL_YEARS = 1.5
TAIL_FROM_M_S = 10.0
MIN_IN_TAIL = 25


@dataclass(frozen=True)
class AltimeterValues:
    """An altimeter's records or pass means. NaN where it has no σ0, or its provider no calibrated value."""

    seconds: Floats
    raw: Floats
    sigma0: Floats
    provider: Floats


@dataclass(frozen=True)
class Matchups(AltimeterValues):
    """Each beside a buoy's value or another altimeter's, in time order."""

    target: Floats
    group: Ints
    """Which station."""

    def take(self, rows: Bools | Ints) -> "Matchups":
        return Matchups(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class CalibrationModel:
    """What to fit. With a wind model, the annual cycle is allowed for and σ0 gets an offset."""

    wind_model: WindModel | None = None
    drift_degree: int = 0


@dataclass(frozen=True)
class CalibrationFunction:
    """`store.calibrated` is its twin in SQL."""

    slope: float = 1.0
    intercept: float = 0.0
    sigma0_offset: float | None = None
    wind_model: WindModel | None = None
    drift_from_s: float = 0.0
    drift_years: float = 0.0
    """Beyond the fitted years the drift holds still."""
    drift: tuple[float, ...] = ()
    """Of t, t², …, in years."""
    tail_from: float | None = None
    tail: tuple[float, ...] = ()
    """Of 1, L and L², where the line gives L."""

    def uncalibrated(self, measured: AltimeterValues) -> Floats:
        if self.wind_model is None or self.sigma0_offset is None:
            return measured.raw
        return wind_speed(measured.sigma0 + self.sigma0_offset, self.wind_model)

    def drift_at(self, seconds: Floats) -> Floats:
        years = np.clip((seconds - self.drift_from_s) / YEAR_S, 0, self.drift_years)
        return np.asarray(np.polynomial.polynomial.polyval(years, (0, *self.drift)))

    def __call__(self, measured: AltimeterValues) -> Floats:
        line = self.slope * self.uncalibrated(measured) + self.intercept + self.drift_at(measured.seconds)
        if self.tail_from is None:
            return np.asarray(line)
        return np.where(line > self.tail_from, np.polynomial.polynomial.polyval(line, self.tail), line)


def annual_cycle_terms(seconds: Floats) -> list[Floats]:
    """Stability over the sea gives wind residuals one, which is no fault of the instrument."""
    angle = 2 * np.pi * seconds / YEAR_S
    return [np.cos(angle), np.sin(angle)] if np.ptp(seconds) >= MIN_ANNUAL_YEARS * YEAR_S else []


def fit_calibration_function(
    pairs: Matchups, form: CalibrationModel, min_weight: float
) -> tuple[CalibrationFunction, Bools]:
    """The offset by least squares, then robust RMA, with any drift; and the mask of the outliers."""
    if pairs.raw.size < 3:
        raise DegenerateFitError("the values are too few or do not vary")
    start, years = float(pairs.seconds.min()), float(np.ptp(pairs.seconds)) / YEAR_S
    relation = (
        CalibrationFunction(drift_from_s=start, drift_years=years)
        if form.drift_degree
        else CalibrationFunction()
    )
    outlier, has_sigma0 = np.zeros(pairs.raw.size, bool), not np.isnan(pairs.sigma0).any()
    for _ in range(3 if form.drift_degree or form.wind_model else 1):
        steady = pairs.target - relation.drift_at(pairs.seconds)
        if form.wind_model and has_sigma0:
            offset = _best_offset(pairs.sigma0[~outlier], steady[~outlier], form.wind_model)
            relation = replace(relation, sigma0_offset=offset, wind_model=form.wind_model)
        x = relation.uncalibrated(pairs)
        line, outlier = fit_robust_rma(x, steady, min_weight)
        relation = replace(relation, slope=line.slope, intercept=line.intercept)
        if form.drift_degree:
            relation = _with_drift(relation, pairs.take(~outlier), (pairs.target - line(x))[~outlier], form)
    return relation, outlier


def _best_offset(sigma0: Floats, wind: Floats, model: WindModel) -> float:
    def misfit(offset: float) -> float:
        return float(np.sum((wind_speed(sigma0 + offset, model) - wind) ** 2))

    # Far off, the misfit is nearly flat, so a coarse search comes first.
    near = min(np.arange(-LARGEST_OFFSET_DB, LARGEST_OFFSET_DB + 1).tolist(), key=misfit)
    return round(float(minimize_scalar(misfit, bounds=(near - 1, near + 1), method="bounded").x), 4)


def _with_drift(
    relation: CalibrationFunction, pairs: Matchups, residual: Floats, form: CalibrationModel
) -> CalibrationFunction:
    """Within stations, so that one with an offset makes no drift by joining or leaving."""
    years = (pairs.seconds - relation.drift_from_s) / YEAR_S
    columns = [years**power for power in range(1, form.drift_degree + 1)]
    columns += annual_cycle_terms(pairs.seconds) if form.wind_model else []
    within = np.column_stack([subtract_group_means(one, pairs.group) for one in columns])
    drifting = replace(relation, drift=as_tuple(np.linalg.lstsq(within, residual)[0][: form.drift_degree]))
    left = float(np.mean(residual - drifting.drift_at(pairs.seconds)))
    return replace(drifting, intercept=relation.intercept + left)


def fit_tail(line: Floats, reference: Floats) -> tuple[float, ...] | None:
    """SARAL's quadratic above 10 m/s, continuous at the joint. None with too few strong winds.

    It is fitted to quantiles, as both altimeters have errors, and it never turns over.
    """
    ours, theirs = np.sort(line), np.sort(reference)
    if (strong := ours > TAIL_FROM_M_S).sum() < MIN_IN_TAIL:
        return None
    above = ours[strong] - TAIL_FROM_M_S
    found = lsq_linear(np.column_stack([above, above**2]), (theirs - ours)[strong], ([-0.5, 0], np.inf))
    linear, square = found.x.tolist()
    return square * TAIL_FROM_M_S**2 - linear * TAIL_FROM_M_S, 1 + linear - 2 * square * TAIL_FROM_M_S, square
