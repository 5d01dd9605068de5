"""The directional power law of Mínguez et al. (2011, eqs. 3 to 10).

    Hc = a(θ)·H^b(θ)

H is the hindcast's value, θ its direction and Hc the corrected value. a and b are periodic cubic splines
through evenly spaced knots, or constants in the non-directional form. They are fitted to pairs of quantiles,
x of the hindcast and y of the observations, and not to the pairs themselves.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import scipy  # its parts load when first used, and not at every start

from swellmark_models.arrays import Floats, as_tuple
from swellmark_models.circular import wrap_360
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.corrections.transfer_functions.envelope import measure_envelope
from swellmark_models.corrections.transfer_functions.sectors import CENTRES, MovingSectors
from swellmark_models.pairing.pairs import ModelSample, Pairs
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

# A spline can overshoot between positive knots; the floor keeps Hc positive and increasing in H.
MIN_COEFFICIENT = 0.05
MAX_REFITS = 6
MAX_MISS_AFTER_REFIT = 0.8  # a refit is kept if it leaves less than this share of the squared miss

_MAX_ITERATIONS = 200
_KNOT_TOLERANCE = 1e-5
_INITIAL_DAMPING = 1e-3


@dataclass(frozen=True)
class DirectionalOptions:
    """The resolution of a power law's fit. The defaults are the paper's."""

    knots: int = 16
    quantiles: int = 20
    sector_degrees: float = 22.5
    """The width of the moving sector in which quantiles are taken."""


@dataclass(frozen=True)
class PowerLaw(TransferFunction):
    """The coefficients of Hc = a·H^b. Knots are evenly spaced, clockwise from north.

    With no knots, `a` and `b` serve every sea state. With knots, they serve those without a direction.
    """

    a: float
    b: float
    highest: float
    """The largest hindcast value in training."""
    a_knots: tuple[float, ...] = ()
    b_knots: tuple[float, ...] = ()
    highest_knots: tuple[float, ...] = ()
    """The largest hindcast value in training, by direction."""
    form: Literal["power-law"] = "power-law"

    def __post_init__(self) -> None:
        smallest = min(self.a, self.b, self.highest, *self.highest_knots)
        if smallest <= 0 or len(self.a_knots) != len(self.b_knots):
            raise ValueError("a power law needs positive coefficients, and as many knots of b as of a")

    def coefficients(self, direction: Floats) -> tuple[Floats, Floats]:
        """Return a and b at each direction."""
        if not self.a_knots:
            return np.full(direction.shape, self.a), np.full(direction.shape, self.b)
        unknown = np.isnan(direction)
        curves = _evaluate_splines(np.array([self.a_knots, self.b_knots]), np.where(unknown, 0, direction))
        a, b = np.maximum(curves, MIN_COEFFICIENT)
        return np.where(unknown, self.a, a), np.where(unknown, self.b, b)

    def apply(self, sample: ModelSample) -> Floats:
        """Apply eq. 23. Above the training range the last ratio Hc/H holds, so that H^b cannot run away."""
        a, b = self.coefficients(sample.direction)
        highest: Floats | float = self.highest
        if self.highest_knots:
            directions = np.append(knot_directions(len(self.highest_knots)), 360)
            closed_knots = (*self.highest_knots, self.highest_knots[0])
            by_direction = np.interp(wrap_360(sample.direction), directions, closed_knots)
            highest = np.nan_to_num(by_direction, nan=self.highest)
        return np.asarray(a * np.minimum(sample.value, highest) ** b * np.maximum(sample.value / highest, 1))

    def parameters(self) -> dict[str, float]:
        """Return a and b, or each of their knots under a name such as `a(22.5)`."""
        if not self.a_knots:
            return {"a": self.a, "b": self.b}
        directions = knot_directions(len(self.a_knots))
        parameters = {}
        for name, knots in (("a", self.a_knots), ("b", self.b_knots)):
            for direction, value in zip(directions, knots, strict=True):
                parameters[f"{name}({direction:g})"] = value
        return parameters

    @property
    def uses_direction(self) -> bool:
        return bool(self.a_knots)


def knot_directions(knots: int) -> Floats:
    """Return the directions of this many evenly spaced knots, in degrees from north."""
    return np.arange(knots) * 360 / knots


def fit_power(pairs: Pairs, options: DirectionalOptions) -> PowerLaw:
    """Fit the non-directional power law (section 3, step v)."""
    x, y = _compute_overall_quantiles(pairs, options)
    (a,), (b,) = _solve_for_knots(np.ones((1, 1)), x, y)
    return PowerLaw(float(a), float(b), float(pairs.model.value.max()))


class _DirectionalFit(NamedTuple):
    knots: Floats
    power_law: PowerLaw
    miss: Floats
    """The observed quantiles less those of the corrected series, in each sector."""


def fit_directional(pairs: Pairs, options: DirectionalOptions) -> PowerLaw:
    """Fit the directional power law. Pairs without a direction serve only its non-directional fallback."""
    fallback = fit_power(pairs, options)
    basis = _spline_basis(options.knots)
    sample, sectors, x, y = _compute_sector_quantiles(pairs, options)

    def fit_to(target: Floats, start: Floats | None) -> _DirectionalFit:
        knots = _solve_for_knots(basis, x, target, start)
        power_law = replace(fallback, a_knots=as_tuple(knots[0]), b_knots=as_tuple(knots[1]))
        miss = (y - sectors.quantiles(power_law.apply(sample))) * sectors.filled[:, None]
        return _DirectionalFit(knots, power_law, miss)

    # The paper gives a sector's quantiles to its centre, which smears a steep curve: by up to 28% on its own
    # Table 1. So add the remaining miss to the target and refit, for as long as it is more smear than noise.
    best = fit_to(y, None)
    for _ in range(MAX_REFITS):
        a, b = np.maximum(best.knots @ basis.T, MIN_COEFFICIENT)[:, :, None]
        refit = fit_to(a * x**b + best.miss, best.knots)
        if np.sum(refit.miss**2) >= MAX_MISS_AFTER_REFIT * np.sum(best.miss**2):
            break
        best = refit
    # The median stands in for a direction that training hardly saw, whose envelope may be zero.
    highest_knots = np.maximum(measure_envelope(sample), np.median(sample.value))
    return replace(best.power_law, highest_knots=as_tuple(highest_knots))


def classical_standard_errors(
    power_law: PowerLaw, pairs: Pairs, options: DirectionalOptions
) -> tuple[Floats, int]:
    """Return the paper's standard errors of the parameters, and their degrees of freedom (eqs. 18 to 21).

    They are the roots of the diagonal of s²·(JᵀJ)⁻¹, for the residual variance s² and the Jacobian J. That
    treats overlapping sectors as independent, so they are several times too small.
    """
    if power_law.a_knots:
        basis = _spline_basis(len(power_law.a_knots))
        _, _, x, y = _compute_sector_quantiles(pairs, options)
    else:
        basis = np.ones((1, 1))
        x, y = _compute_overall_quantiles(pairs, options)
    a, b = (curve[:, None] for curve in power_law.coefficients(CENTRES[: len(basis)]))
    normal = _build_normal_matrix(basis, np.stack([x**b, a * x**b * np.log(x)]))
    degrees_of_freedom = max(y.size - len(normal) - 1, 1)
    residual_variance = np.sum((y - a * x**b) ** 2) / degrees_of_freedom
    return np.sqrt(residual_variance * np.diag(np.linalg.pinv(normal))), degrees_of_freedom


def _compute_overall_quantiles(pairs: Pairs, options: DirectionalOptions) -> tuple[Floats, Floats]:
    """Return x and y for all directions together, each as a single row."""
    probabilities = gumbel_probabilities(pairs.size, options.quantiles)
    x = hazen_quantiles(np.sort(pairs.model.value), probabilities)
    y = hazen_quantiles(np.sort(pairs.observed), probabilities)
    return x[None], y[None]


def _compute_sector_quantiles(
    pairs: Pairs, options: DirectionalOptions
) -> tuple[ModelSample, MovingSectors, Floats, Floats]:
    """Return the sea states that have a direction, their sectors, and x and y with a row for each degree."""
    known = ~np.isnan(pairs.model.direction)
    sample = replace(pairs.model, context={}).take(known)
    sectors = MovingSectors(sample.direction, options.quantiles, options.sector_degrees)
    return sample, sectors, sectors.quantiles(sample.value), sectors.quantiles(pairs.observed[known])


def _build_normal_matrix(basis: Floats, derivatives: Floats) -> Floats:
    """Return JᵀJ, for the knots of a followed by those of b.

    `derivatives` is 2 × directions × quantiles: those of a·x^b with respect to a and to b.
    """
    products_by_direction = np.einsum("pdq,rdq->prd", derivatives, derivatives)
    blocks = (basis.T * products_by_direction[:, :, None]) @ basis
    return np.asarray(blocks.swapaxes(1, 2).reshape(2 * basis.shape[1], -1))


@cache
def _spline_basis(knots: int) -> Floats:
    """Return the 360 × knots matrix that turns knot values into the spline's value at each degree."""
    return np.ascontiguousarray(_evaluate_splines(np.eye(knots), CENTRES).T)


@cache
def _unit_spline_coefficients(knots: int) -> Floats:
    """Return the cubics of the splines that are 1 at a single knot, as knots × powers × intervals.

    The highest power is first, and the unit is the knots' spacing. The splines are periodic in the second
    derivative too, which the one in the paper's appendix is not.
    """
    closed_unit_knots = np.eye(knots)[np.arange(knots + 1) % knots]
    return np.moveaxis(
        scipy.interpolate.CubicSpline(np.arange(knots + 1), closed_unit_knots, bc_type="periodic").c, 2, 0
    )


def _evaluate_splines(knot_values: Floats, direction: Floats) -> Floats:
    """Evaluate a periodic cubic spline for each row of knot values, as scipy's `CubicSpline` would.

    It is quicker because the knots are evenly spaced, so that no interval has to be searched for.
    """
    knots = knot_values.shape[1]
    position = wrap_360(direction).astype(float) * (knots / 360)
    interval = np.minimum(position.astype(np.intp), knots - 1)
    position -= interval
    cubic, *lower_powers = np.einsum("ck,kpi->pci", knot_values, _unit_spline_coefficients(knots))
    # Horner's rule, in place.
    curves = cubic.take(interval, axis=1, mode="clip")
    for coefficient in lower_powers:
        curves *= position
        curves += coefficient.take(interval, axis=1, mode="clip")
    return np.asarray(curves)


def _solve_for_knots(basis: Floats, x: Floats, y: Floats, start: Floats | None = None) -> Floats:
    """Minimise Σ (y − a·x^b)² (eq. 7) by Levenberg–Marquardt, and return the knots of a and b as two rows.

    The search starts from a = b = 1 (eq. 15), unless `start` is given. Row i of `x` and `y` has the quantiles
    of the direction at which a = basis[i] · knots. As the spline is linear in its knots, the normal equations
    collapse to sums by direction: far quicker than handing a general solver the 7,200-row Jacobian.
    """
    log_x = np.log(x)

    def evaluate(knots: Floats) -> tuple[Floats, Floats]:
        """Return the residuals, and the derivatives of a·x^b with respect to a and b."""
        curves = knots @ basis.T
        a, b = np.maximum(curves, MIN_COEFFICIENT)[:, :, None]
        with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is simply refused
            derivatives = np.empty((2, *x.shape))
            fitted = a * np.exp(b * log_x, out=derivatives[0])
            np.multiply(fitted, log_x, out=derivatives[1])
            derivatives[curves < MIN_COEFFICIENT] = 0
            return y - fitted, derivatives

    knots = np.ones((2, basis.shape[1])) if start is None else start
    residual, derivatives = evaluate(knots)
    cost = float(np.vdot(residual, residual))
    damping = _INITIAL_DAMPING
    for _ in range(_MAX_ITERATIONS):
        descent = (np.einsum("pdq,dq->pd", derivatives, residual) @ basis).ravel()
        # A knot on the floor stays there unless raising it lowers the cost.
        free = np.flatnonzero((knots.ravel() > MIN_COEFFICIENT) | (descent > 0))
        normal = _build_normal_matrix(basis, derivatives)[np.ix_(free, free)]
        step = np.zeros(knots.size)
        step[free] = np.linalg.solve(normal + damping * np.diag(np.diag(normal) + 1e-9), descent[free])
        trial_knots = np.maximum(knots + step.reshape(knots.shape), MIN_COEFFICIENT)
        if np.abs(trial_knots - knots).max() < _KNOT_TOLERANCE:
            break
        trial_residual, trial_derivatives = evaluate(trial_knots)
        trial_cost = float(np.vdot(trial_residual, trial_residual))
        if trial_cost < cost:
            knots, residual, derivatives, cost = trial_knots, trial_residual, trial_derivatives, trial_cost
            damping /= 5
        else:
            damping *= 10
    return knots
