"""Fit the transformation of one field to its targets (Tomás et al. 2008, eq. 5).

The parameters θ minimise J(θ) = Σ w·((z_B − z_C(θ)) / mean z_B)², summed over the targets and the months.
Here z_B is observed, z_C is the field of eq. 4, w is a weight, and the mean is over a target's months.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from swellmark_models.arrays import Bools, Floats
from swellmark_models.spatial.eof_modes import EofModes, signed_power
from swellmark_models.spatial.sce import CostFunction, Optimum, minimise
from swellmark_models.spatial.targets import TargetSampler

_CHEBYSHEV_TERMS = 24  # enough to leave only rounding error, within the paper's bounds


@dataclass(frozen=True)
class SpatialFitOptions:
    """The thresholds of the spatial calibration."""

    variance: float = 0.99
    """The share of the variance that the modes must hold."""
    bounds: tuple[float, float] = (0.3, 2.5)
    """Of every parameter of eq. 4."""
    regularisation: float = 0.01
    """Times Σ(θ − 1)², added to eq. 5, so that a mode which no target sees is left alone. The paper has 0."""
    min_gain: float = 0.02
    """The share by which every held-out error must fall."""
    min_months: int = 12
    """The calendar months that the hindcast must cover. Lower it for a sea that freezes over entirely."""
    max_unobserved_months: int = 3
    """The calendar months that may have no observation at any fitted target."""
    cell_degrees: float = 1.0
    """The side of an altimeter cell."""
    reach_km: float = 100.0
    """However coarse the grid, a target is no further than this from a node."""
    seed: int = 0
    """Of the optimiser's random numbers."""

    def __post_init__(self) -> None:
        if not 0 < self.bounds[0] < 1 < self.bounds[1] < np.inf:
            raise ValueError("the bounds must be positive, and lie on either side of 1")
        if not (0 < self.variance <= 1 and 0 <= self.min_gain < 1):
            raise ValueError("variance and min_gain are shares, between 0 and 1")
        if not (self.regularisation >= 0 and self.cell_degrees > 0 and self.reach_km > 0):
            raise ValueError(
                "regularisation cannot be negative, and cell_degrees and reach_km must be positive"
            )
        if not 3 <= self.min_months <= 12:
            raise ValueError("min_months must be from 3 to 12")


class FieldFitProblem:
    """One field's modes and observations, ready to be fitted to any subset of the targets.

    Each term of eq. 4 is sampled at the targets once, so that a trial costs the same on any grid. `observed`
    and `weights` are targets × months, with NaN and 0 where a month does not count.
    """

    def __init__(
        self,
        modes: EofModes,
        sample: TargetSampler,
        observed: Floats,
        weights: Floats,
        settings: SpatialFitOptions,
    ) -> None:
        self._modes = modes
        self._weights = weights
        self._settings = settings
        self._observed_less_residual = observed - sample(modes.residual)
        self._observed_average = np.nanmean(observed, axis=1, keepdims=True)
        self._patterns = np.array([sample(pattern[:, None]) for pattern in modes.patterns])
        # z_M^a0 is not linear in a0, so its samples are held as a Chebyshev series in a0.
        knots = chebyshev.chebpts1(_CHEBYSHEV_TERMS)
        exponents = np.interp(knots, (-1, 1), settings.bounds)
        powers = np.array([sample(modes.average[:, None] ** a0) for a0 in exponents])
        to_coefficients = np.linalg.inv(chebyshev.chebvander(knots, _CHEBYSHEV_TERMS - 1))
        self._power_coefficients = np.tensordot(to_coefficients, powers, 1)

    def build_cost_function(self, training: Bools) -> CostFunction:
        """Return eq. 5 over the training targets, with weights of mean 1, plus the regularisation."""
        target, month = np.nonzero((self._weights > 0) & training[:, None])
        weights = self._weights[target, month]
        scale = np.sqrt(weights / weights.mean()) / self._observed_average[target, 0]
        observed = self._observed_less_residual[target, month] * scale
        power_coefficients = self._power_coefficients[:, target, month] * scale
        patterns = self._patterns[:, target, month] * scale
        amplitudes = self._modes.amplitudes
        higher_modes = patterns[1:] * amplitudes[1:, month]
        orders = np.arange(_CHEBYSHEV_TERMS)

        def compute_cost(trials: Floats) -> Floats:
            a0, a1, b0, b1 = trials.T[:4, :, None]
            polynomials = np.cos(np.arccos(np.interp(a0, self._settings.bounds, (-1, 1))) * orders)
            average_to_a0 = polynomials @ power_coefficients
            first_mode = signed_power(amplitudes[0], a1)[:, month] * patterns[0]
            misfit = b0 * average_to_a0 + b1 * first_mode + trials[:, 4:] @ higher_modes - observed
            penalty = self._settings.regularisation * ((trials - 1) ** 2).sum(axis=1)
            return np.asarray((misfit**2).sum(axis=1) + penalty)

        return compute_cost

    def solve(self, training: Bools) -> Optimum:
        """Find the parameters that fit the training targets best."""
        parameter_count = len(self._modes.parameter_names)
        low, high = (np.full(parameter_count, bound) for bound in self._settings.bounds)
        return minimise(self.build_cost_function(training), low, high, self._settings.seed)
