"""Shuffled complex evolution, SCE-UA, the optimiser of Tomás et al. (2008, section 2.4).

The complexes evolve in step, so that the cost is asked for many points at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats

CostFunction = Callable[[Floats], Floats]
"""From points × parameters to a value for each point."""


@dataclass(frozen=True)
class Optimum:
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
    """Within bounds. It has converged once the population's costs agree to the relative tolerance."""
    random, size = np.random.default_rng(seed), low.size
    complexes, members = max(size + 1, 6), 2 * size + 1

    def finite_cost(points: Floats) -> Floats:
        values = cost(points)
        return np.where(np.isnan(values), np.inf, values)

    points = random.uniform(low, high, (complexes * members, size))
    costs = finite_cost(points)
    converged = False
    for _ in range(max_shuffles):
        # Dealt like cards, so that every complex gets good points and bad.
        dealt = np.argsort(costs, kind="stable").reshape(members, complexes).T
        grouped, grouped_costs = points[dealt], costs[dealt]
        for _ in range(members):
            _evolve(finite_cost, grouped, grouped_costs, low, high, random)
        points, costs = grouped.reshape(-1, size), grouped_costs.ravel()
        if converged := bool(costs.max() < costs.min() + tolerance * (abs(costs.min()) + tolerance)):
            break
    return Optimum(points[costs.argmin()], float(costs.min()), converged)


def _evolve(
    cost: CostFunction, points: Floats, costs: Floats, low: Floats, high: Floats, random: np.random.Generator
) -> None:
    """One step of competitive evolution, in place, on complexes × members × parameters.

    The worst point of a simplex gives way to its reflection, else to its contraction, else to a random point.
    """
    complexes, members, size = points.shape
    each = np.arange(complexes)
    # The first arrivals of exponential clocks are a draw without replacement, here with triangular odds.
    clocks = random.exponential(size=(complexes, members)) / np.arange(members, 0, -1)
    ranks = np.sort(np.argsort(clocks, axis=1)[:, : size + 1], axis=1)
    simplex = np.argsort(costs, axis=1, kind="stable")[each[:, None], ranks]
    worst = simplex[:, -1]
    centre, last = points[each[:, None], simplex[:, :-1]].mean(axis=1), points[each, worst]

    # Folded back at a bound, where the original draws afresh and so is slow to reach an optimum there.
    reflected = high - np.abs(high - low - np.abs(2 * centre - last - low))
    least = points.min(axis=1)
    drawn = least + random.random((complexes, size)) * (points.max(axis=1) - least)
    trials = np.clip([reflected, (centre + last) / 2, drawn], low, high)
    values = cost(trials.reshape(-1, size)).reshape(3, complexes)
    taken = values < costs[each, worst]
    taken[2] = True
    choice = taken.argmax(axis=0)
    points[each, worst], costs[each, worst] = trials[choice, each], values[choice, each]
