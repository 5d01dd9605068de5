"""Find steps and drift in an altimeter's residuals, which Ribal and Young (2019) did by eye.

A greedy search lowers the squared residuals plus a penalty for each step and each drift term. Each station's
mean is taken out first, so that a change in the network is not taken for one in the altimeter.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark_models.altimetry.calibration_function import annual_cycle_terms
from swellmark_models.arrays import YEAR_S, Floats, Ints
from swellmark_models.regression import MAD_TO_SIGMA, subtract_group_means

# In units of the residual variance. A step's is the higher, as it is the best of many places.
STEP_PENALTY = 15.0
DRIFT_PENALTY = 10.0
MAX_DRIFT_DEGREE = 2
MIN_IN_PERIOD = 50
MIN_PERIOD_S = YEAR_S / 4
MIN_DRIFT_S = YEAR_S
_MONTH_S = YEAR_S / 12
_MIN_MONTHLY_JUMPS = 6
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class BreaksAndDrifts:
    """The breaks that divide a record into periods, and the drift in each period."""

    breaks: tuple[float, ...] = ()
    """The times of the breaks, in seconds since 1970."""
    degrees: tuple[int, ...] = (0,)
    """The degree of each period's drift polynomial; zero for no drift."""

    def with_degree(self, period: int, degree: int) -> "BreaksAndDrifts":
        """Return a copy in which a period has another degree of drift."""
        return BreaksAndDrifts(self.breaks, (*self.degrees[:period], degree, *self.degrees[period + 1 :]))

    def with_split(self, period: int, break_s: float, degrees: tuple[int, int]) -> "BreaksAndDrifts":
        """Return a copy in which a new break splits a period into two, with these degrees of drift."""
        return BreaksAndDrifts(
            (*self.breaks[:period], break_s, *self.breaks[period:]),
            (*self.degrees[:period], *degrees, *self.degrees[period + 1 :]),
        )

    def with_merge(self, period: int, degree: int) -> "BreaksAndDrifts":
        """Return a copy in which a period and the next are merged, with this degree of drift."""
        return BreaksAndDrifts(
            (*self.breaks[:period], *self.breaks[period + 1 :]),
            (*self.degrees[:period], degree, *self.degrees[period + 2 :]),
        )


@dataclass(frozen=True)
class BreakpointOverrides:
    """What the operator knows of a mission's breaks. Times are in seconds since 1970."""

    breaks: tuple[float, ...] = ()
    """Breaks that are always kept."""
    no_breaks: tuple[tuple[float, float], ...] = ()
    """Spans in which the search may place none."""
    find_changes: bool = True
    """Whether to search at all."""

    @property
    def forced_changes(self) -> BreaksAndDrifts:
        """The operator's breaks alone, with no drift."""
        breaks = tuple(sorted(set(self.breaks)))
        return BreaksAndDrifts(breaks, (0,) * (len(breaks) + 1))


def find_changes(
    seconds: Floats,
    residual: Floats,
    group: Ints,
    annual: bool,
    min_change: float,
    overrides: BreakpointOverrides,
) -> BreaksAndDrifts:
    """Find the breaks and drifts that best explain an altimeter's residuals.

    Parameters
    ----------
    seconds, residual : array
        The times and the residuals of the pairs, in time order and without outliers.
    group : array of int
        The number of each pair's station.
    annual : bool
        Whether to allow for an annual cycle.
    min_change : float
        The smallest change that matters, in the unit of the residuals.
    overrides : BreakpointOverrides
        The breaks that the operator forces or forbids.

    Returns
    -------
    BreaksAndDrifts
        The forced breaks, with those that were found.
    """
    changes = overrides.forced_changes
    if not overrides.find_changes or seconds.size < 2 * MIN_IN_PERIOD:
        return changes
    seasonal_terms = annual_cycle_terms(seconds) if annual else []
    residual = subtract_group_means(residual, group)
    search = _ChangeSearch(seconds, residual, group, seasonal_terms, overrides.breaks, min_change)
    for _ in range(_MAX_ITERATIONS):
        improved = search.improve(changes)
        if improved == changes:
            break
        changes = improved
    return _remove_forbidden_breaks(changes, overrides)


def _remove_forbidden_breaks(changes: BreaksAndDrifts, overrides: BreakpointOverrides) -> BreaksAndDrifts:
    """Merge the periods on both sides of each break that the operator forbids.

    This comes after the search, or a forbidden step would hide the others, or come back as drift.
    """
    for period, break_s in reversed(list(enumerate(changes.breaks))):
        is_forbidden = any(start <= break_s <= stop for start, stop in overrides.no_breaks)
        if is_forbidden and break_s not in overrides.breaks:
            changes = changes.with_merge(period, max(changes.degrees[period : period + 2]))
    return changes


@dataclass(frozen=True)
class _ChangeSearch:
    """The residuals to be explained, and the moves of the greedy search."""

    seconds: Floats
    residual: Floats
    group: Ints
    seasonal_terms: list[Floats]
    forced_breaks: tuple[float, ...]
    min_change: float

    def improve(self, changes: BreaksAndDrifts) -> BreaksAndDrifts:
        """Return the cheapest model within one move. A tie goes to `changes` itself."""
        variance = self._estimate_noise_variance(changes)
        alternatives = filter(self._has_data_for_drifts, self._list_alternatives(changes))
        distinct = dict.fromkeys([changes, *alternatives])
        return min(distinct, key=lambda candidate: self._compute_cost(candidate, variance))

    def _make_basis(self, changes: BreaksAndDrifts) -> Floats:
        """Return orthonormal columns that span the model, within stations."""
        period_of_pair = np.searchsorted(changes.breaks, self.seconds, side="right")
        years = (self.seconds - self.seconds.mean()) / YEAR_S
        terms = []
        for period, degree in enumerate(changes.degrees):
            terms += [(period_of_pair == period) * years**power for power in range(degree + 1)]
        terms += self.seasonal_terms
        design = np.column_stack([subtract_group_means(term, self.group) for term in terms])
        vectors, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        return np.asarray(vectors[:, singular_values > 1e-6])

    def _subtract_model(self, changes: BreaksAndDrifts) -> Floats:
        """Return what a least-squares fit of the model leaves of the residuals."""
        basis = self._make_basis(changes)
        return np.asarray(self.residual - basis @ (basis.T @ self.residual))

    def _compute_cost(self, changes: BreaksAndDrifts, variance: float) -> float:
        """Return the unexplained sum of squares, plus a penalty for each break and each drift term."""
        # However many the pairs, a term must explain as much as a linear drift of `min_change` would.
        min_penalty = self.seconds.size * self.min_change**2 / 12
        step_penalty = max(STEP_PENALTY * variance, min_penalty)
        drift_penalty = max(DRIFT_PENALTY * variance, min_penalty)
        sum_of_squares = float(np.sum(self._subtract_model(changes) ** 2))
        return sum_of_squares + step_penalty * len(changes.breaks) + drift_penalty * sum(changes.degrees)

    def _estimate_noise_variance(self, changes: BreaksAndDrifts) -> float:
        """Estimate the variance of the noise.

        It is raised where months differ more than chance allows, as weather and stations' errors last.
        """
        unexplained = self._subtract_model(changes)
        _, month, counts = np.unique(self.seconds // _MONTH_S, return_inverse=True, return_counts=True)
        monthly_mean = np.bincount(month, unexplained) / counts
        # A step or a drift hardly touches the differences between successive months.
        jumps = np.diff(monthly_mean) / np.sqrt(1 / counts[1:] + 1 / counts[:-1])
        variance_from_months = 0.0
        if jumps.size >= _MIN_MONTHLY_JUMPS:
            variance_from_months = (MAD_TO_SIGMA * float(np.median(np.abs(jumps)))) ** 2
        return max(float(unexplained.var()), variance_from_months, 1e-12)

    def _find_best_break(self, changes: BreaksAndDrifts) -> float | None:
        """Return the time at which one more step would explain most, or None if there is no room for one.

        A step is a term s that is 1 up to a pair and 0 after it. It lowers the sum of squares by
        (s·r)² / (|s|² − |Bᵀs|²), where r is what the model leaves and B is its basis. All three are running
        sums, so every place is scored at once.
        """
        by_station = np.argsort(self.group, kind="stable")
        station_sizes = np.bincount(self.group)
        station_starts = np.cumsum(station_sizes) - station_sizes
        rank_in_station = np.empty(self.group.size)
        rank_in_station[by_station] = np.arange(by_station.size) - np.repeat(station_starts, station_sizes)
        # Less its station's mean, a step over k of a station's n pairs has |s|² = k − k²/n.
        step_norm = np.cumsum(1 - (2 * rank_in_station + 1) / station_sizes[self.group])
        norm_in_model = np.sum(np.cumsum(self._make_basis(changes), axis=0) ** 2, axis=1)
        projection = np.cumsum(self._subtract_model(changes))
        gain = (projection**2 / np.maximum(step_norm - norm_in_model, 1e-3))[:-1]

        candidate_s = (self.seconds[1:] + self.seconds[:-1]) / 2
        pairs_before = np.arange(1, self.seconds.size)
        for edge_s in (self.seconds[0], *changes.breaks, self.seconds[-1] + 1):
            too_few_pairs = np.abs(pairs_before - np.searchsorted(self.seconds, edge_s)) < MIN_IN_PERIOD
            too_brief = np.abs(candidate_s - edge_s) < MIN_PERIOD_S
            gain[too_few_pairs | too_brief] = 0
        return float(np.rint(candidate_s[gain.argmax()])) if gain.max() > 0 else None

    def _list_splits(self, changes: BreaksAndDrifts) -> Iterator[BreaksAndDrifts]:
        """Yield the model with its best new break, keeping the period's drift on each side or not."""
        break_s = self._find_best_break(changes)
        if break_s is None:
            return
        period = int(np.searchsorted(changes.breaks, break_s))
        degree = changes.degrees[period]
        for degrees in {(0, 0), (degree, 0), (0, degree), (degree, degree)}:
            yield changes.with_split(period, break_s, degrees)

    def _list_alternatives(self, changes: BreaksAndDrifts) -> Iterator[BreaksAndDrifts]:
        """Yield the models one move away: a new break, another drift, or a break removed.

        The last two are also tried with a new break, which lets a break move or take the place of a drift.
        """
        yield from self._list_splits(changes)
        for period, degree in enumerate(changes.degrees):
            nearby_degrees = {max(degree - 1, 0), min(degree + 1, MAX_DRIFT_DEGREE), MAX_DRIFT_DEGREE}
            for other_degree in nearby_degrees - {degree}:
                changed = changes.with_degree(period, other_degree)
                yield changed
                yield from self._list_splits(changed)
        for period, break_s in enumerate(changes.breaks):
            if break_s in self.forced_breaks:
                continue
            for degree in range(MAX_DRIFT_DEGREE + 1):
                merged = changes.with_merge(period, degree)
                yield merged
                yield from self._list_splits(merged)

    def _has_data_for_drifts(self, changes: BreaksAndDrifts) -> bool:
        """Tell whether every period with a drift is long enough and has enough pairs."""
        period_of_pair = np.searchsorted(changes.breaks, self.seconds, side="right")
        for period, degree in enumerate(changes.degrees):
            if not degree:
                continue
            seconds = self.seconds[period_of_pair == period]
            if seconds.size < 2 * MIN_IN_PERIOD or np.ptp(seconds) < MIN_DRIFT_S:
                return False
        return True
