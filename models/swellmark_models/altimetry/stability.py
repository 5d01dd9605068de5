"""Find steps and drift in an altimeter's residuals, which Ribal and Young (2019) did by eye.

A greedy search lowers the squared residuals plus a penalty for each step and each drift term. Each station's
mean is taken out first, so that a change in the network is not taken for one in the altimeter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark_models.altimetry.calibration_function import annual_cycle_terms
from swellmark_models.arrays import YEAR_S, Floats, Ints
from swellmark_models.regression import MAD_TO_SIGMA, subtract_group_means

# In units of the residual variance. A step's is the higher, as it is the best of many places.
STEP_PENALTY = 15.0
DRIFT_PENALTY = 10.0
HIGHEST_DEGREE = 2
MIN_IN_PERIOD = 50
SHORTEST_PERIOD_S = YEAR_S / 4
SHORTEST_DRIFT_S = YEAR_S
_MONTH_S = YEAR_S / 12


@dataclass(frozen=True)
class BreaksAndDrifts:
    breaks: tuple[float, ...] = ()
    """In seconds since 1970."""
    degrees: tuple[int, ...] = (0,)
    """Of the drift in each period."""


@dataclass(frozen=True)
class BreakpointOverrides:
    """What an operator knows."""

    breaks: tuple[float, ...] = ()
    no_breaks: tuple[tuple[float, float], ...] = ()
    find_changes: bool = True

    @property
    def forced_changes(self) -> BreaksAndDrifts:
        return BreaksAndDrifts(tuple(sorted(set(self.breaks))), (0,) * (len(set(self.breaks)) + 1))


@dataclass(frozen=True)
class _Search:
    seconds: Floats
    residual: Floats
    group: Ints
    fixed: list[Floats]
    guidance: BreakpointOverrides
    least_change: float

    def basis(self, changes: BreaksAndDrifts) -> Floats:
        """Orthonormal columns that span the model, within stations."""
        period = np.searchsorted(changes.breaks, self.seconds, side="right")
        years = (self.seconds - self.seconds.mean()) / YEAR_S
        terms = [
            (period == number) * years**power
            for number, degree in enumerate(changes.degrees)
            for power in range(degree + 1)
        ]
        design = np.column_stack([subtract_group_means(one, self.group) for one in (*terms, *self.fixed)])
        vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
        return np.asarray(vectors[:, sizes > 1e-6])

    def left_by(self, changes: BreaksAndDrifts) -> Floats:
        basis = self.basis(changes)
        return np.asarray(self.residual - basis @ (basis.T @ self.residual))

    def cost(self, changes: BreaksAndDrifts, variance: float) -> float:
        """However many the pairs, a term must also explain enough to matter."""
        worth = self.seconds.size * self.least_change**2 / 12
        step, drift = (max(one * variance, worth) for one in (STEP_PENALTY, DRIFT_PENALTY))
        return (
            float(np.sum(self.left_by(changes) ** 2))
            + step * len(changes.breaks)
            + drift * sum(changes.degrees)
        )

    def variance(self, changes: BreaksAndDrifts) -> float:
        """Raised where months differ more than chance allows, as weather and stations' errors last."""
        left = self.left_by(changes)
        _, month, counts = np.unique(self.seconds // _MONTH_S, return_inverse=True, return_counts=True)
        # Differences of successive months, which a step or a drift hardly touches.
        jumps = np.diff(np.bincount(month, left) / counts) / np.sqrt(1 / counts[1:] + 1 / counts[:-1])
        lasting = (MAD_TO_SIGMA * float(np.median(np.abs(jumps)))) ** 2 if jumps.size >= 6 else 0
        return max(float(left.var()), lasting, 1e-12)

    def best_step(self, changes: BreaksAndDrifts) -> float | None:
        """Where one more step would explain most. Running sums score every place at once."""
        order = np.argsort(self.group, kind="stable")
        sizes = np.bincount(self.group)
        rank = np.empty(self.group.size)
        rank[order] = np.arange(order.size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        within = np.cumsum(1 - (2 * rank + 1) / sizes[self.group])
        unexplained = within - np.sum(np.cumsum(self.basis(changes), axis=0) ** 2, axis=1)
        gain = (np.cumsum(self.left_by(changes)) ** 2 / np.maximum(unexplained, 1e-3))[:-1]

        places, before = (self.seconds[1:] + self.seconds[:-1]) / 2, np.arange(1, self.seconds.size)
        for edge in (self.seconds[0], *changes.breaks, self.seconds[-1] + 1):
            few = np.abs(before - np.searchsorted(self.seconds, edge)) < MIN_IN_PERIOD
            gain[few | (np.abs(places - edge) < SHORTEST_PERIOD_S)] = 0
        return float(np.rint(places[gain.argmax()])) if gain.max() > 0 else None

    def with_a_step(self, changes: BreaksAndDrifts) -> Iterator[BreaksAndDrifts]:
        if (found := self.best_step(changes)) is not None:
            number = int(np.searchsorted(changes.breaks, found))
            own = changes.degrees[number]
            for halves in {(0, 0), (own, 0), (0, own), (own, own)}:
                yield BreaksAndDrifts(
                    _spliced(changes.breaks, number, 0, [found]), _spliced(changes.degrees, number, 1, halves)
                )

    def neighbours(self, changes: BreaksAndDrifts) -> Iterator[BreaksAndDrifts]:
        yield from self.with_a_step(changes)
        for number, degree in enumerate(changes.degrees):
            for other in {max(degree - 1, 0), min(degree + 1, HIGHEST_DEGREE), HIGHEST_DEGREE} - {degree}:
                changed = BreaksAndDrifts(changes.breaks, _spliced(changes.degrees, number, 1, [other]))
                yield changed
                yield from self.with_a_step(changed)
        for number, found in enumerate(changes.breaks):
            for degree in range(HIGHEST_DEGREE + 1) if found not in self.guidance.breaks else ():
                joined = BreaksAndDrifts(
                    _spliced(changes.breaks, number, 1, []), _spliced(changes.degrees, number, 2, [degree])
                )
                yield joined
                yield from self.with_a_step(joined)

    def is_supported(self, changes: BreaksAndDrifts) -> bool:
        period = np.searchsorted(changes.breaks, self.seconds, side="right")
        drifting = (self.seconds[period == number] for number, degree in enumerate(changes.degrees) if degree)
        return all(one.size >= 2 * MIN_IN_PERIOD and np.ptp(one) >= SHORTEST_DRIFT_S for one in drifting)


def _spliced(values: tuple[Any, ...], start: int, removed: int, added: Sequence[Any]) -> tuple[Any, ...]:
    return (*values[:start], *added, *values[start + removed :])


def find_changes(
    seconds: Floats,
    residual: Floats,
    group: Ints,
    annual: bool,
    least_change: float,
    guidance: BreakpointOverrides,
) -> BreaksAndDrifts:
    """Of residuals in time order, without outliers."""
    changes = guidance.forced_changes
    if not guidance.find_changes or seconds.size < 2 * MIN_IN_PERIOD:
        return changes
    cycle = annual_cycle_terms(seconds) if annual else []
    search = _Search(seconds, subtract_group_means(residual, group), group, cycle, guidance, least_change)
    for _ in range(30):
        variance = search.variance(changes)
        options = dict.fromkeys([changes, *filter(search.is_supported, search.neighbours(changes))])
        best = min(options, key=lambda one: search.cost(one, variance))
        if best == changes:
            break
        changes = best
    return _without_forbidden(changes, guidance)


def _without_forbidden(changes: BreaksAndDrifts, guidance: BreakpointOverrides) -> BreaksAndDrifts:
    """Only after the search, or a forbidden step would hide the others, or come back as drift."""
    for number, found in reversed(list(enumerate(changes.breaks))):
        if found not in guidance.breaks and any(start <= found <= stop for start, stop in guidance.no_breaks):
            degree = max(changes.degrees[number : number + 2])
            changes = BreaksAndDrifts(
                _spliced(changes.breaks, number, 1, []), _spliced(changes.degrees, number, 2, [degree])
            )
    return changes
