"""Shuffled complex evolution, SCE-UA, the optimiser of Tomás et al. (2008, section 2.4).

A population of points is dealt into groups, called complexes. Each evolves on its own, and then all are
shuffled together and dealt again. The complexes evolve in step, so that many costs are computed at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats

CostFunction = Callable[[Floats], Floats]
"""From points × parameters to a cost for each point."""

_MIN_COMPLEXES = 6


@dataclass(frozen=True)
class Optimum:
    """The best point that the search found."""

    point: Floats
    cost: float
    converged: bool


def minimise(
    cost: CostFunction,
    low: Floats,
    high: Floats,
    seed: int = 0,
    tolerance: float = 1e-6,
    max_shuffles: int = 300,
) -> Optimum:
    """Minimise a cost between the bounds `low` and `high`.

    The search has converged once the population's costs agree to the relative tolerance. A cost of NaN counts
    as infinite.
    """
    random = np.random.default_rng(seed)
    dimensions = low.size
    complex_count = max(dimensions + 1, _MIN_COMPLEXES)
    complex_size = 2 * dimensions + 1

    def comparable_cost(points: Floats) -> Floats:
        costs = cost(points)
        return np.where(np.isnan(costs), np.inf, costs)

    points = random.uniform(low, high, (complex_count * complex_size, dimensions))
    costs = comparable_cost(points)
    converged = False
    for _ in range(max_shuffles):
        # Dealt like cards, so that every complex gets good points and bad.
        dealt = np.argsort(costs, kind="stable").reshape(complex_size, complex_count).T
        complexes, complex_costs = points[dealt], costs[dealt]
        for _ in range(complex_size):
            _evolve(comparable_cost, complexes, complex_costs, low, high, random)
        points, costs = complexes.reshape(-1, dimensions), complex_costs.ravel()
        converged = bool(costs.max() < costs.min() + tolerance * (abs(costs.min()) + tolerance))
        if converged:
            break
    return Optimum(points[costs.argmin()], float(costs.min()), converged)


def _evolve(
    cost: CostFunction, points: Floats, costs: Floats, low: Floats, high: Floats, random: np.random.Generator
) -> None:
    """Take one step of competitive evolution, in place, on complexes × members × parameters.

    The worst point of a simplex gives way to its reflection, else to its contraction, else to a random point.
    """
    complex_count, complex_size, dimensions = points.shape
    every_complex = np.arange(complex_count)
    # The first arrivals of exponential clocks are a draw without replacement, here with triangular odds.
    clocks = random.exponential(size=(complex_count, complex_size)) / np.arange(complex_size, 0, -1)
    ranks = np.sort(np.argsort(clocks, axis=1)[:, : dimensions + 1], axis=1)
    simplex = np.argsort(costs, axis=1, kind="stable")[every_complex[:, None], ranks]
    worst = simplex[:, -1]
    worst_point = points[every_complex, worst]
    centroid = points[every_complex[:, None], simplex[:, :-1]].mean(axis=1)

    # Folded back at a bound, where the original draws afresh and so is slow to reach an optimum there.
    reflected = high - np.abs(high - low - np.abs(2 * centroid - worst_point - low))
    contracted = (centroid + worst_point) / 2
    box_corner = points.min(axis=1)
    drawn = box_corner + random.random((complex_count, dimensions)) * (points.max(axis=1) - box_corner)
    trials = np.clip([reflected, contracted, drawn], low, high)
    trial_costs = cost(trials.reshape(-1, dimensions)).reshape(len(trials), complex_count)
    is_accepted = trial_costs < costs[every_complex, worst]
    is_accepted[-1] = True  # the random point is the last resort
    choice = is_accepted.argmax(axis=0)
    points[every_complex, worst] = trials[choice, every_complex]
    costs[every_complex, worst] = trial_costs[choice, every_complex]
