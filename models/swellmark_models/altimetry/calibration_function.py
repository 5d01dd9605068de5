"""The function that calibrates an altimeter's values, and its fit (after Ribal and Young 2019)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # its parts load when first used, and not at every start
from numpy.polynomial.polynomial import polyval

from swellmark_models.altimetry.wind import WindModel, wind_speed
from swellmark_models.arrays import YEAR_S, Bools, Floats, Ints, as_tuple
from swellmark_models.regression import DegenerateFitError, fit_robust_rma, subtract_group_means

MAX_OFFSET_DB = 15.0
MIN_YEARS_FOR_ANNUAL_CYCLE = 1.5
TAIL_FROM_M_S = 10.0
MIN_IN_TAIL = 25
_MIN_TAIL_SLOPE = 0.5
_ALTERNATIONS = 3  # the offset, the line and the drift depend on each other, and are fitted in turn


@dataclass(frozen=True)
class AltimeterValues:
    """An altimeter's wave heights or wind speeds: single records, or the means of passes."""

    seconds: Floats
    """The times, in seconds since 1970."""
    raw: Floats
    sigma0: Floats
    """The radar backscatter σ0 in dB, or NaN."""
    provider: Floats
    """The provider's own calibrated values, or NaN."""


@dataclass(frozen=True)
class Matchups(AltimeterValues):
    """An altimeter's values in time order, each beside the value of a buoy or of another altimeter."""

    target: Floats
    """The reference values, towards which the altimeter is calibrated."""
    group: Ints
    """The number of each pair's station."""

    def take(self, rows: Bools | Ints) -> "Matchups":
        """Select some of the pairs."""
        return Matchups(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class CalibrationModel:
    """Which terms to fit besides the straight line."""

    wind_model: WindModel | None = None
    """None for wave height. For wind, σ0 gets an offset, and the annual cycle is allowed for."""
    drift_degree: int = 0
    """The degree of the polynomial in time; zero for no drift."""


@dataclass(frozen=True)
class CalibrationFunction:
    """The coefficients that turn an altimeter's values into calibrated ones. Call it to apply them.

        L = slope·x + intercept + d₁·t + d₂·t² + …

    x is the raw value or, for wind, the wind model's speed at σ0 + `sigma0_offset`. t is the time in years
    since `drift_from_s`. The result is L, or q₀ + q₁·L + q₂·L² where L is above `tail_from`.

    The SQL function `store.calibrated` does the same, and the two must be kept alike.
    """

    slope: float = 1.0
    intercept: float = 0.0
    sigma0_offset: float | None = None
    wind_model: WindModel | None = None
    drift_from_s: float = 0.0
    drift_years: float = 0.0
    """The span that the drift was fitted on. Outside it, the drift keeps the value at its nearer end."""
    drift: tuple[float, ...] = ()
    """d₁, d₂, …"""
    tail_from: float | None = None
    tail: tuple[float, ...] = ()
    """q₀, q₁ and q₂."""

    def uncalibrated(self, measured: AltimeterValues) -> Floats:
        """Return x, the value to which the line is applied."""
        if self.wind_model is None or self.sigma0_offset is None:
            return measured.raw
        return wind_speed(measured.sigma0 + self.sigma0_offset, self.wind_model)

    def drift_at(self, seconds: Floats) -> Floats:
        """Return the drift term at times in seconds since 1970."""
        years = np.clip((seconds - self.drift_from_s) / YEAR_S, 0, self.drift_years)
        return np.asarray(polyval(years, (0, *self.drift)))

    def __call__(self, measured: AltimeterValues) -> Floats:
        line = self.slope * self.uncalibrated(measured) + self.intercept + self.drift_at(measured.seconds)
        if self.tail_from is None:
            return np.asarray(line)
        return np.where(line > self.tail_from, polyval(line, self.tail), line)


def annual_cycle_terms(seconds: Floats) -> list[Floats]:
    """Return the cosine and sine of the season as regression terms, or none for too short a record.

    The stability of the air over the sea gives wind residuals an annual cycle, which is no fault of the
    instrument.
    """
    if np.ptp(seconds) < MIN_YEARS_FOR_ANNUAL_CYCLE * YEAR_S:
        return []
    angle = 2 * np.pi * seconds / YEAR_S
    return [np.cos(angle), np.sin(angle)]


def fit_calibration_function(
    pairs: Matchups, model: CalibrationModel, min_weight: float
) -> tuple[CalibrationFunction, Bools]:
    """Fit a calibration function, and return it with the mask of the outliers.

    The offset of σ0 is fitted by least squares, then the line by robust RMA, and then the drift. Raise
    DegenerateFitError if the pairs define no line.
    """
    if pairs.raw.size < 3:
        raise DegenerateFitError("the values are too few or do not vary")
    function = CalibrationFunction()
    if model.drift_degree:
        function = CalibrationFunction(
            drift_from_s=float(pairs.seconds.min()), drift_years=float(np.ptp(pairs.seconds)) / YEAR_S
        )
    outlier = np.zeros(pairs.raw.size, bool)
    has_sigma0 = not np.isnan(pairs.sigma0).any()
    rounds = _ALTERNATIONS if model.drift_degree or model.wind_model else 1
    for _ in range(rounds):
        target_less_drift = pairs.target - function.drift_at(pairs.seconds)
        if model.wind_model and has_sigma0:
            offset = _fit_sigma0_offset(pairs.sigma0[~outlier], target_less_drift[~outlier], model.wind_model)
            function = replace(function, sigma0_offset=offset, wind_model=model.wind_model)
        uncalibrated = function.uncalibrated(pairs)
        line, outlier = fit_robust_rma(uncalibrated, target_less_drift, min_weight)
        function = replace(function, slope=line.slope, intercept=line.intercept)
        if model.drift_degree:
            residual = pairs.target - line(uncalibrated)
            function = _fit_drift(function, pairs.take(~outlier), residual[~outlier], model)
    return function, outlier


def _fit_sigma0_offset(sigma0: Floats, wind: Floats, wind_model: WindModel) -> float:
    """Find the offset in dB that minimises Σ (U(σ0 + offset) − wind)²."""

    def misfit(offset: float) -> float:
        return float(np.sum((wind_speed(sigma0 + offset, wind_model) - wind) ** 2))

    # Far from its minimum the misfit is nearly flat, so a search in whole decibels comes first.
    coarse = min(np.arange(-MAX_OFFSET_DB, MAX_OFFSET_DB + 1).tolist(), key=misfit)
    refined = scipy.optimize.minimize_scalar(misfit, bounds=(coarse - 1, coarse + 1), method="bounded")
    return round(float(refined.x), 4)


def _fit_drift(
    function: CalibrationFunction, pairs: Matchups, residual: Floats, model: CalibrationModel
) -> CalibrationFunction:
    """Fit a polynomial in time to the line's residuals, and return the function with that drift."""
    years = (pairs.seconds - function.drift_from_s) / YEAR_S
    terms = [years**power for power in range(1, model.drift_degree + 1)]
    if model.wind_model:
        terms += annual_cycle_terms(pairs.seconds)
    # Within stations, so that a station with an offset makes no drift by joining or leaving.
    design = np.column_stack([subtract_group_means(term, pairs.group) for term in terms])
    coefficients = np.linalg.lstsq(design, residual)[0]
    drifting = replace(function, drift=as_tuple(coefficients[: model.drift_degree]))
    remaining_bias = float(np.mean(residual - drifting.drift_at(pairs.seconds)))
    return replace(drifting, intercept=function.intercept + remaining_bias)


def fit_tail(line: Floats, reference: Floats) -> tuple[float, ...] | None:
    """Fit SARAL's quadratic for winds above 10 m/s. Return q₀, q₁ and q₂, or None with too few strong winds.

    U = L + c₁·(L − 10) + c₂·(L − 10)², where L is the line's value, so it is continuous at the joint. It is
    fitted to quantiles, as both altimeters have errors. The bounds on c₁ and c₂ keep it rising.
    """
    line, reference = np.sort(line), np.sort(reference)
    strong = line > TAIL_FROM_M_S
    if strong.sum() < MIN_IN_TAIL:
        return None
    excess = line[strong] - TAIL_FROM_M_S
    design = np.column_stack([excess, excess**2])
    lower_bounds = [_MIN_TAIL_SLOPE - 1, 0]
    c1, c2 = scipy.optimize.lsq_linear(design, (reference - line)[strong], (lower_bounds, np.inf)).x.tolist()
    q0 = c2 * TAIL_FROM_M_S**2 - c1 * TAIL_FROM_M_S
    q1 = 1 + c1 - 2 * c2 * TAIL_FROM_M_S
    return q0, q1, c2
