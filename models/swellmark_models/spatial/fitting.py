"""Fit the transformation of one field to its targets (Tomás et al. 2008, eq. 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from swellmark_models.arrays import Bools, Floats
from swellmark_models.spatial.eof_modes import EofModes, signed_power
from swellmark_models.spatial.sce import CostFunction, Optimum, minimise
from swellmark_models.spatial.targets import TargetSampler

_TERMS = 24  # enough for rounding error alone, within the paper's bounds


@dataclass(frozen=True)
class SpatialFitOptions:
    variance: float = 0.99
    """The share that the modes must hold."""
    bounds: tuple[float, float] = (0.3, 2.5)
    regularisation: float = 0.01
    """Times Σ(θ − 1)², added to eq. 5, so that a mode which no target sees is left alone. The paper has 0."""
    min_gain: float = 0.02
    """The share by which every held-out error must fall."""
    min_months: int = 12
    """Of the hindcast. Lower it for a sea that freezes over entirely."""
    max_unobserved_months: int = 3
    cell_degrees: float = 1.0
    reach_km: float = 100.0
    """However coarse the grid, a target is no further from a node."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.bounds[0] < 1 < self.bounds[1] < np.inf:
            raise ValueError("the bounds must be positive, and lie on either side of 1")
        if not (0 < self.variance <= 1 and 0 <= self.min_gain < 1):
            raise ValueError("variance and least_gain are shares, between 0 and 1")
        if not (self.regularisation >= 0 and self.cell_degrees > 0 and self.reach_km > 0):
            raise ValueError("restraint cannot be negative, and cell_degrees and reach_km must be positive")
        if not 3 <= self.min_months <= 12:
            raise ValueError("least_months must be from 3 to 12")


class FieldFitProblem:
    """Eq. 4 is sampled at the targets term by term, once, so that a trial costs the same on any grid.

    `observed` and `weights` are targets × months, with NaN and 0 where a month does not count.
    """

    def __init__(
        self,
        modes: EofModes,
        sample: TargetSampler,
        observed: Floats,
        weights: Floats,
        settings: SpatialFitOptions,
    ) -> None:
        self._modes, self._weights, self._settings = modes, weights, settings
        self._wanted = observed - sample(modes.residual)
        self._level = np.nanmean(observed, axis=1, keepdims=True)
        self._patterns = np.array([sample(one[:, None]) for one in modes.patterns])
        # The sample of z_M^a0, as a Chebyshev series in a0.
        knots = chebyshev.chebpts1(_TERMS)
        powers = np.array(
            [sample(modes.average[:, None] ** a0) for a0 in np.interp(knots, (-1, 1), settings.bounds)]
        )
        self._series = np.tensordot(np.linalg.inv(chebyshev.chebvander(knots, _TERMS - 1)), powers, 1)

    def build_cost_function(self, training: Bools) -> CostFunction:
        """Eq. 5 over these targets, with weights scaled to a mean of 1, plus the restraint."""
        target, month = np.nonzero((self._weights > 0) & training[:, None])
        weights = self._weights[target, month]
        scale = np.sqrt(weights / weights.mean()) / self._level[target, 0]
        wanted, series, patterns = (
            one[..., target, month] * scale for one in (self._wanted, self._series, self._patterns)
        )
        amplitudes = self._modes.amplitudes
        higher, orders = patterns[1:] * amplitudes[1:, month], np.arange(_TERMS)

        def at(points: Floats) -> Floats:
            a0, a1, b0, b1 = points.T[:4, :, None]
            average = np.cos(np.arccos(np.interp(a0, self._settings.bounds, (-1, 1))) * orders) @ series
            first = signed_power(amplitudes[0], a1)[:, month] * patterns[0]
            misfit = b0 * average + b1 * first + points[:, 4:] @ higher - wanted
            return np.asarray(
                (misfit**2).sum(axis=1) + self._settings.regularisation * ((points - 1) ** 2).sum(axis=1)
            )

        return at

    def solve(self, training: Bools) -> Optimum:
        low, high = (np.full(len(self._modes.parameter_names), one) for one in self._settings.bounds)
        return minimise(self.build_cost_function(training), low, high, self._settings.seed)
