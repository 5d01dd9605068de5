"""Select the cases to run, by maximum dissimilarity (Camus et al. 2013, section 5).

Each row of components is a sea state. The next case is always the row that is farthest from its nearest case.
"""

import numpy as np
from scipy.spatial.distance import cdist

from swellmark_models.arrays import Floats, Ints

POOL_SIZE = 4096
COVERAGE_SLACK = 1.25  # see `select_additional_cases`
_DISTANCES_AT_ONCE = 65_536  # to stay in the cache
# These two are shares of the largest squared norm of a row.
_ROUNDING_ERROR = 1e-12  # of a squared distance from `_update_nearest`
_REPEAT_DISTANCE = 1e-22  # the squared distance within which a row repeats a case


def select_cases(components: Floats, count: int, offshore_hs: Floats, existing: Floats | None = None) -> Ints:
    """Select the most dissimilar sea states.

    Parameters
    ----------
    components : array of sea states × components
    count : int
        How many new cases are wanted.
    offshore_hs : array of sea states
        The first case is the highest sea, unless there are existing cases.
    existing : array of cases × components, optional
        Cases that have been selected already.

    Returns
    -------
    array of int
        The rows, in the order of selection, with the earliest on a tie. Rows with gaps and repeats of a case
        are never selected, so there may be fewer than `count`.
    """
    if offshore_hs.shape != components.shape[:1]:
        raise ValueError("there must be one offshore Hs for each row of components")
    complete = np.flatnonzero(np.isfinite(components).all(axis=1) & np.isfinite(offshore_hs))
    if count < 1 or not complete.size:
        return np.empty(0, np.intp)
    rows = np.asarray(components[complete], dtype=float)
    earlier_cases = rows[:0] if existing is None else existing[np.isfinite(existing).all(axis=1)]
    selected = [] if len(earlier_cases) else [int(offshore_hs[complete].argmax())]
    squared_norms = np.einsum("ij,ij->i", rows, rows)
    rounding = _ROUNDING_ERROR * squared_norms.max()
    repeat_distance = _REPEAT_DISTANCE * squared_norms.max()

    # Distances only shrink, so a pool of the farthest rows yields the exact next cases for as long as its
    # best beats every row outside it. Only then are all the rows read again. All distances are squared.
    nearest = np.full(len(rows), np.inf)
    cases_measured = 0
    while len(selected) < count:
        cases = np.vstack([earlier_cases, rows[selected]])
        _update_nearest(nearest, rows, squared_norms, cases[cases_measured:])
        cases_measured = len(cases)
        pool, farthest_outside = _choose_pool(nearest, rounding)
        to_beat = max(farthest_outside, repeat_distance)
        picks = _select_from_pool(rows[pool], cases, to_beat, count - len(selected))
        if not picks:
            break  # only repeats are left
        selected += pool[picks].tolist()
    return complete[selected]


def _update_nearest(nearest: Floats, rows: Floats, squared_norms: Floats, cases: Floats) -> None:
    """Lower each row's squared distance to its nearest case, in place, by |x − c|² = |x|² − 2x·c + |c|²."""
    batch_size = max(_DISTANCES_AT_ONCE // len(cases), 1)
    case_squared_norms = np.sum(cases**2, axis=1)[:, None]
    minus_twice_cases = -2 * cases
    for start in range(0, len(rows), batch_size):
        batch = slice(start, start + batch_size)
        case_terms = minus_twice_cases @ rows[batch].T
        case_terms += case_squared_norms
        np.minimum(nearest[batch], case_terms.min(axis=0) + squared_norms[batch], out=nearest[batch])


def _choose_pool(nearest: Floats, rounding: float) -> tuple[Ints, float]:
    """Return the rows that are farthest from any case, and a bound on the squared distance of the others."""
    threshold = -np.inf
    if nearest.size > POOL_SIZE:
        threshold = np.partition(nearest, -POOL_SIZE)[-POOL_SIZE] - 2 * rounding
    farthest_outside = np.max(nearest, where=nearest < threshold, initial=-np.inf) + rounding
    return np.flatnonzero(nearest >= threshold), float(farthest_outside)


def _select_from_pool(pool: Floats, cases: Floats, to_beat: float, count: int) -> list[int]:
    """Select up to `count` rows of the pool, for as long as their exact squared distance beats `to_beat`."""
    batches = np.array_split(pool, len(pool) // POOL_SIZE + 1)
    nearest = np.concatenate([cdist(batch, cases, "sqeuclidean").min(axis=1) for batch in batches])
    picks: list[int] = []
    while len(picks) < count:
        farthest = int(nearest.argmax())
        if nearest[farthest] <= to_beat:
            break
        picks.append(farthest)
        np.minimum(nearest, cdist(pool[farthest : farthest + 1], pool, "sqeuclidean")[0], out=nearest)
    return picks


def _covering_radius(components: Floats, offshore_hs: Floats, cases: Floats) -> float:
    """Return the greatest distance of a row from its nearest case."""
    farthest = select_cases(components, 1, offshore_hs, cases)
    return float(cdist(components[farthest], cases).min()) if farthest.size else 0.0


def select_additional_cases(
    components: Floats, offshore_hs: Floats, cases: Floats, highest: float, count: int
) -> Ints:
    """Select the rows that make cases from an earlier forcing cover this one nearly as well as fresh cases.

    The first is the highest sea, if it is above `highest`, the cases' greatest offshore Hs. The farthest rows
    follow, for as long as they are `COVERAGE_SLACK` times as far from a case as any row would be from `count`
    fresh cases.
    """
    fresh = select_cases(components, count, offshore_hs)
    allowed_distance = COVERAGE_SLACK * _covering_radius(components, offshore_hs, components[fresh])
    highest_sea = fresh[:1]
    higher_sea = highest_sea[offshore_hs[highest_sea] > highest]
    cases = np.vstack([cases, components[higher_sea]])

    candidates = select_cases(components, count, offshore_hs, cases)
    distances = cdist(components[candidates], np.vstack([cases, components[candidates]]))
    # A candidate is measured against the cases, and the candidates before it.
    is_earlier = np.arange(distances.shape[1]) < len(cases) + np.arange(candidates.size)[:, None]
    nearest = np.min(distances, axis=1, where=is_earlier, initial=np.inf)
    return np.append(higher_sea, candidates[nearest > allowed_distance])
