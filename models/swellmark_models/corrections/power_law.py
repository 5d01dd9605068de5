"""Hc = a(θ)·H^b(θ), fitted to quantile pairs (Mínguez et al. 2011, eqs. 3 to 10)."""

from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_360
from swellmark_models.corrections.sectors import CENTRES, Sectors
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles
from swellmark_models.regression import DegenerateFitError

FORMAT_VERSION = 1
# A spline can overshoot between positive knots; the floor keeps Hc positive and increasing in H.
LEAST_COEFFICIENT = 0.05
MAX_SHARPENINGS = 6
WORTH_SHARPENING = 0.8  # the share of the squared miss that a refit may leave


@dataclass(frozen=True)
class Shape:
    knots: int = 16
    quantiles: int = 20
    sector_degrees: float = 22.5


@dataclass(frozen=True)
class PowerLaw:
    """`a` and `b` serve every sea state when there are no knots, and otherwise those without a direction."""

    a: float
    b: float
    highest: float
    """The largest hindcast value in training."""
    a_knots: tuple[float, ...] = ()
    b_knots: tuple[float, ...] = ()

    def coefficients(self, direction: Floats) -> tuple[Floats, Floats]:
        if not self.a_knots:
            return np.full(direction.shape, self.a), np.full(direction.shape, self.b)
        curves = _periodic_spline(np.column_stack([self.a_knots, self.b_knots]))
        a, b = np.maximum(curves(wrap_360(direction)), LEAST_COEFFICIENT).T
        unknown = np.isnan(direction)
        return np.where(unknown, self.a, a), np.where(unknown, self.b, b)

    def apply(self, height: Floats, direction: Floats) -> Floats:
        """Equation 23. Beyond the training range the last ratio holds, so an exponent cannot run away."""
        a, b = self.coefficients(direction)
        return np.asarray(a * np.minimum(height, self.highest) ** b * np.maximum(height / self.highest, 1))

    def to_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **asdict(self)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "PowerLaw":
        if saved["format_version"] > FORMAT_VERSION:
            raise ValueError(f"this fit has format {saved['format_version']}; upgrade swellmark to use it")
        return cls(saved["a"], saved["b"], saved["highest"], tuple(saved["a_knots"]), tuple(saved["b_knots"]))


def knot_directions(knots: int) -> Floats:
    return np.arange(knots) * 360 / knots


def fit_power(model: Floats, observed: Floats, shape: Shape) -> PowerLaw:
    """The non-directional law of section 3, step v, from positive pairs."""
    if np.ptp(model) == 0 or np.ptp(observed) == 0:
        raise DegenerateFitError("one of the two series is constant")
    probabilities = gumbel_probabilities(model.size, shape.quantiles)
    x, y = (hazen_quantiles(np.sort(values), probabilities)[None] for values in (model, observed))
    (a,), (b,) = _solve(np.ones((1, 1)), x, y)
    return PowerLaw(float(a), float(b), float(model.max()))


def fit_directional(model: Floats, observed: Floats, direction: Floats, shape: Shape) -> PowerLaw:
    """The directional law, from positive pairs. Those without a direction serve only its fallback."""
    fallback = fit_power(model, observed, shape)
    known = ~np.isnan(direction)
    model, direction = model[known], direction[known]
    sectors = Sectors(direction, shape.quantiles, shape.sector_degrees)
    x, y = sectors.quantiles(model), sectors.quantiles(observed[known])
    basis = _basis(shape.knots)

    def fit_to(target: Floats, start: Floats | None) -> tuple[Floats, PowerLaw, Floats]:
        """Also gives by how much the corrected series misses the observed quantiles."""
        knots = _solve(basis, x, target, start)
        law = replace(fallback, a_knots=tuple(knots[0].tolist()), b_knots=tuple(knots[1].tolist()))
        return knots, law, (y - sectors.quantiles(law.apply(model, direction))) * sectors.filled[:, None]

    # The paper gives a sector's quantiles to its centre, which smears a steep curve: by up to 28% on its own
    # Table 1. So refit to the remaining miss, for as long as that is more smear than noise.
    knots, law, miss = fit_to(y, None)
    for _ in range(MAX_SHARPENINGS):
        a, b = np.maximum(knots @ basis.T, LEAST_COEFFICIENT)[:, :, None]
        trial = fit_to(a * x**b + miss, knots)
        if np.sum(trial[2] ** 2) >= WORTH_SHARPENING * np.sum(miss**2):
            break
        knots, law, miss = trial
    return law


@cache
def _basis(knots: int) -> Floats:
    return np.asarray(_periodic_spline(np.eye(knots))(CENTRES))


def _periodic_spline(knot_values: Floats) -> CubicSpline[np.float64]:
    """Periodic in the second derivative too, which the spline in the paper's appendix is not."""
    closed = np.concatenate([knot_values, knot_values[:1]], dtype=np.float64)
    return CubicSpline(np.append(knot_directions(len(knot_values)), 360), closed, bc_type="periodic")


def _solve(basis: Floats, x: Floats, y: Floats, start: Floats | None = None) -> Floats:
    """Minimise eq. 7 by Levenberg–Marquardt, by default from a = b = 1 (eq. 15). Gives the rows a and b.

    Row i of `x` and `y` has the quantiles of the direction at which a = basis[i] · knots. As the spline is
    linear in its knots, the normal equations collapse to sums by direction: far quicker than handing a
    general solver the 7,200-row Jacobian.
    """
    log_x = np.log(x)

    def evaluate(knots: Floats) -> tuple[Floats, Floats]:
        curves = knots @ basis.T
        a, b = np.maximum(curves, LEAST_COEFFICIENT)[:, :, None]
        with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is simply refused
            power = np.exp(b * log_x)
            free = (curves >= LEAST_COEFFICIENT)[:, :, None]
            return y - a * power, np.stack([power, a * power * log_x]) * free

    knots = np.ones((2, basis.shape[1])) if start is None else start
    residual, slopes = evaluate(knots)
    cost, damping = float(np.vdot(residual, residual)), 1e-3
    for _ in range(200):
        sums = np.einsum("pdq,rdq->prd", slopes, slopes)
        normal = np.block([[basis.T @ (weight[:, None] * basis) for weight in row] for row in sums])
        gradient = ((slopes * residual).sum(axis=2) @ basis).ravel()
        free = np.flatnonzero((knots.ravel() > LEAST_COEFFICIENT) | (gradient > 0))
        normal = normal[np.ix_(free, free)]
        step = np.zeros(knots.size)
        step[free] = np.linalg.solve(normal + damping * np.diag(np.diag(normal) + 1e-9), gradient[free])
        trial = np.maximum(knots + step.reshape(knots.shape), LEAST_COEFFICIENT)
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
