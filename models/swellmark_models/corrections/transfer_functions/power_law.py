"""Hc = a(θ)·H^b(θ), fitted to quantile pairs (Mínguez et al. 2011, eqs. 3 to 10)."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from swellmark_models.arrays import Floats, as_tuple
from swellmark_models.circular import wrap_360
from swellmark_models.corrections.transfer_functions import envelope
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.corrections.transfer_functions.sectors import CENTRES, MovingSectors
from swellmark_models.pairing.pairs import ModelSample, Pairs
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

# A spline can overshoot between positive knots; the floor keeps Hc positive and increasing in H.
MIN_COEFFICIENT = 0.05
MAX_SHARPENINGS = 6
WORTH_SHARPENING = 0.8  # the share of the squared miss that a refit may leave


@dataclass(frozen=True)
class DirectionalOptions:
    knots: int = 16
    quantiles: int = 20
    sector_degrees: float = 22.5


@dataclass(frozen=True)
class PowerLaw(TransferFunction):
    """`a` and `b` serve every sea state when there are no knots, and otherwise those without a direction."""

    a: float
    b: float
    highest: float
    """The largest hindcast value in training."""
    a_knots: tuple[float, ...] = ()
    b_knots: tuple[float, ...] = ()
    highest_knots: tuple[float, ...] = ()
    """Likewise by direction, evenly spaced from north."""
    form: Literal["power-law"] = "power-law"

    def __post_init__(self) -> None:
        if min(self.a, self.b, self.highest, *self.highest_knots) <= 0 or len(self.a_knots) != len(
            self.b_knots
        ):
            raise ValueError("a power law needs positive coefficients, and as many knots of b as of a")

    def coefficients(self, direction: Floats) -> tuple[Floats, Floats]:
        if not self.a_knots:
            return np.full(direction.shape, self.a), np.full(direction.shape, self.b)
        unknown = np.isnan(direction)
        curves = _spline(np.array([self.a_knots, self.b_knots]), np.where(unknown, 0, direction))
        a, b = np.maximum(curves, MIN_COEFFICIENT)
        return np.where(unknown, self.a, a), np.where(unknown, self.b, b)

    def apply(self, states: ModelSample) -> Floats:
        """Equation 23. Beyond the training range the last ratio holds, so an exponent cannot run away."""
        (a, b), height = self.coefficients(states.direction), states.value
        highest: Floats | float = self.highest
        if tops := self.highest_knots:
            by_direction = np.interp(states.direction, knot_directions(len(tops)), tops, period=360)
            highest = np.nan_to_num(by_direction, nan=self.highest)
        return np.asarray(a * np.minimum(height, highest) ** b * np.maximum(height / highest, 1))

    def parameters(self) -> dict[str, float]:
        if not self.a_knots:
            return {"a": self.a, "b": self.b}
        directions = knot_directions(len(self.a_knots))
        return {
            f"{name}({direction:g})": value
            for name, knots in (("a", self.a_knots), ("b", self.b_knots))
            for direction, value in zip(directions, knots, strict=True)
        }

    @property
    def uses_direction(self) -> bool:
        return bool(self.a_knots)


def knot_directions(knots: int) -> Floats:
    return np.arange(knots) * 360 / knots


def fit_power(pairs: Pairs, shape: DirectionalOptions) -> PowerLaw:
    """The non-directional law of section 3, step v."""
    (a,), (b,) = _solve(np.ones((1, 1)), *_overall_quantiles(pairs, shape))
    return PowerLaw(float(a), float(b), float(pairs.model.value.max()))


def _overall_quantiles(pairs: Pairs, shape: DirectionalOptions) -> tuple[Floats, Floats]:
    probabilities = gumbel_probabilities(pairs.size, shape.quantiles)
    x, y = (hazen_quantiles(np.sort(one), probabilities)[None] for one in (pairs.model.value, pairs.observed))
    return x, y


def _by_sector(pairs: Pairs, shape: DirectionalOptions) -> tuple[ModelSample, MovingSectors, Floats, Floats]:
    known = ~np.isnan(pairs.model.direction)
    states = replace(pairs.model, context={}).take(known)
    sectors = MovingSectors(states.direction, shape.quantiles, shape.sector_degrees)
    return states, sectors, sectors.quantiles(states.value), sectors.quantiles(pairs.observed[known])


def fit_directional(pairs: Pairs, shape: DirectionalOptions) -> PowerLaw:
    """The directional law. Pairs without a direction serve only its fallback."""
    fallback, basis = fit_power(pairs, shape), _basis(shape.knots)
    states, sectors, x, y = _by_sector(pairs, shape)

    def fit_to(target: Floats, start: Floats | None) -> tuple[Floats, PowerLaw, Floats]:
        """Also gives by how much the corrected series misses the observed quantiles."""
        knots = _solve(basis, x, target, start)
        law = replace(fallback, a_knots=as_tuple(knots[0]), b_knots=as_tuple(knots[1]))
        return knots, law, (y - sectors.quantiles(law.apply(states))) * sectors.filled[:, None]

    # The paper gives a sector's quantiles to its centre, which smears a steep curve: by up to 28% on its own
    # Table 1. So refit to the remaining miss, for as long as that is more smear than noise.
    knots, law, miss = fit_to(y, None)
    for _ in range(MAX_SHARPENINGS):
        a, b = np.maximum(knots @ basis.T, MIN_COEFFICIENT)[:, :, None]
        trial = fit_to(a * x**b + miss, knots)
        if np.sum(trial[2] ** 2) >= WORTH_SHARPENING * np.sum(miss**2):
            break
        knots, law, miss = trial
    return replace(
        law, highest_knots=as_tuple(np.maximum(envelope.measure_envelope(states), np.median(states.value)))
    )


def classical_standard_errors(law: PowerLaw, pairs: Pairs, shape: DirectionalOptions) -> tuple[Floats, int]:
    """The paper's standard errors of `parameters`, and their degrees of freedom (eqs. 18 to 21).

    They treat overlapping sectors as independent, and so are several times too small.
    """
    if law.a_knots:
        basis, (x, y) = _basis(len(law.a_knots)), _by_sector(pairs, shape)[2:]
    else:
        basis, (x, y) = np.ones((1, 1)), _overall_quantiles(pairs, shape)
    a, b = (curve[:, None] for curve in law.coefficients(CENTRES[: len(basis)]))
    normal = _normal_matrix(basis, np.stack([x**b, a * x**b * np.log(x)]))
    freedom = max(y.size - len(normal) - 1, 1)
    variance = np.sum((y - a * x**b) ** 2) / freedom
    return np.sqrt(variance * np.diag(np.linalg.pinv(normal))), freedom


def _normal_matrix(basis: Floats, slopes: Floats) -> Floats:
    sums = np.einsum("pdq,rdq->prd", slopes, slopes)
    blocks = (basis.T * sums[:, :, None]) @ basis
    return np.asarray(blocks.swapaxes(1, 2).reshape(2 * basis.shape[1], -1))


@cache
def _basis(knots: int) -> Floats:
    return np.ascontiguousarray(_spline(np.eye(knots), CENTRES).T)


@cache
def _cubics(knots: int) -> Floats:
    """Knots × powers × intervals: the spline of each unit knot, with a knot's spacing as the unit.

    It is periodic in the second derivative too, which the spline in the paper's appendix is not.
    """
    closed = np.eye(knots)[np.arange(knots + 1) % knots]
    return np.moveaxis(CubicSpline(np.arange(knots + 1), closed, bc_type="periodic").c, 2, 0)


def _spline(knot_values: Floats, direction: Floats) -> Floats:
    """A curve for each row of knots. They are evenly spaced, so no interval is searched for."""
    knots = knot_values.shape[1]
    position = wrap_360(direction).astype(float) * (knots / 360)
    interval = np.minimum(position.astype(np.intp), knots - 1)
    position -= interval
    highest, *lower = np.einsum("ck,kpi->pci", knot_values, _cubics(knots))
    curves = highest.take(interval, axis=1, mode="clip")
    for coefficient in lower:
        curves *= position
        curves += coefficient.take(interval, axis=1, mode="clip")
    return np.asarray(curves)


def _solve(basis: Floats, x: Floats, y: Floats, start: Floats | None = None) -> Floats:
    """Minimise eq. 7 by Levenberg–Marquardt, by default from a = b = 1 (eq. 15). Gives the rows a and b.

    Row i of `x` and `y` has the quantiles of the direction at which a = basis[i] · knots. As the spline is
    linear in its knots, the normal equations collapse to sums by direction: far quicker than handing a
    general solver the 7,200-row Jacobian.
    """
    log_x = np.log(x)

    def evaluate(knots: Floats) -> tuple[Floats, Floats]:
        curves = knots @ basis.T
        a, b = np.maximum(curves, MIN_COEFFICIENT)[:, :, None]
        with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is simply refused
            slopes = np.empty((2, *x.shape))
            fitted = a * np.exp(b * log_x, out=slopes[0])
            np.multiply(fitted, log_x, out=slopes[1])
            slopes[curves < MIN_COEFFICIENT] = 0
            return y - fitted, slopes

    knots = np.ones((2, basis.shape[1])) if start is None else start
    residual, slopes = evaluate(knots)
    cost, damping = float(np.vdot(residual, residual)), 1e-3
    for _ in range(200):
        normal = _normal_matrix(basis, slopes)
        gradient = (np.einsum("pdq,dq->pd", slopes, residual) @ basis).ravel()
        free = np.flatnonzero((knots.ravel() > MIN_COEFFICIENT) | (gradient > 0))
        normal = normal[np.ix_(free, free)]
        step = np.zeros(knots.size)
        step[free] = np.linalg.solve(normal + damping * np.diag(np.diag(normal) + 1e-9), gradient[free])
        trial = np.maximum(knots + step.reshape(knots.shape), MIN_COEFFICIENT)
        if np.abs(trial - knots).max() < 1e-5:
            break
        trial_residual, trial_slopes = evaluate(trial)
        trial_cost = float(np.vdot(trial_residual, trial_residual))
        if trial_cost < cost:
            knots, residual, slopes, cost = trial, trial_residual, trial_slopes, trial_cost
            damping /= 5
        else:
            damping *= 10
    return knots
