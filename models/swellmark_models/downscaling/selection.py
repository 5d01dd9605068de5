"""Choose cases by maximum dissimilarity (Camus et al. 2013, section 5)."""

import numpy as np
from scipy.spatial.distance import cdist

from swellmark_models.arrays import Floats, Ints

POOL_SIZE = 4096
SLACK = 1.25
_BLOCK = 65_536  # distances at a time, to stay in the cache


def _lower(nearest: Floats, rows: Floats, squares: Floats, cases: Floats) -> None:
    """Bring each row's squared distance to its nearest case up to date, as |x|² − 2x·c + |c|²."""
    step, own = max(_BLOCK // len(cases), 1), np.sum(cases**2, axis=1)[:, None]
    doubled = -2 * cases
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        products = doubled @ rows[part].T
        products += own
        np.minimum(nearest[part], products.min(axis=0) + squares[part], out=nearest[part])


def select_cases(components: Floats, count: int, offshore_hs: Floats, existing: Floats | None = None) -> Ints:
    """Up to `count` new rows, in order: each is the farthest from its nearest case, the earliest on a tie.

    The first is the highest sea, unless there are `existing` cases, given by their components. Rows with
    gaps and repeats of a case are never chosen, so there may be fewer than asked for.

    Distances only shrink, so a pool of the farthest rows yields the exact next cases for as long as its best
    beats every row outside it. Only then are all the rows read again.
    """
    if offshore_hs.shape != components.shape[:1]:
        raise ValueError("there must be one offshore Hs for each row of components")
    whole = np.flatnonzero(np.isfinite(components).all(axis=1) & np.isfinite(offshore_hs))
    if count < 1 or not whole.size:
        return np.empty(0, np.intp)
    rows = np.asarray(components[whole], dtype=float)
    known = rows[:0] if existing is None else existing[np.isfinite(existing).all(axis=1)]
    chosen = [] if len(known) else [int(offshore_hs[whole].argmax())]
    squares = np.einsum("ij,ij->i", rows, rows)
    rounding, same = 1e-12 * squares.max(), 1e-22 * squares.max()
    nearest, seen = np.full(len(rows), np.inf), 0
    while len(chosen) < count:
        cases = np.vstack([known, rows[chosen]])
        _lower(nearest, rows, squares, cases[seen:])
        seen = len(cases)
        cut = (
            np.partition(nearest, -POOL_SIZE)[-POOL_SIZE] - 2 * rounding if len(rows) > POOL_SIZE else -np.inf
        )
        pool = np.flatnonzero(nearest >= cut)
        rival = max(np.max(nearest, where=nearest < cut, initial=-np.inf) + rounding, same)
        members = rows[pool]
        parts = np.array_split(members, len(pool) // POOL_SIZE + 1)
        exact = np.concatenate([cdist(part, cases, "sqeuclidean").min(axis=1) for part in parts])
        if exact.max() <= rival:
            break
        while len(chosen) < count and exact[best := int(exact.argmax())] > rival:
            chosen.append(int(pool[best]))
            np.minimum(exact, cdist(members[best : best + 1], members, "sqeuclidean")[0], out=exact)
    return whole[chosen]


def _reach(components: Floats, offshore_hs: Floats, cases: Floats) -> float:
    """The greatest distance of a row from its nearest case."""
    farthest = select_cases(components, 1, offshore_hs, cases)
    return float(cdist(components[farthest], cases).min()) if farthest.size else 0.0


def select_additional_cases(
    components: Floats, offshore_hs: Floats, cases: Floats, highest: float, count: int
) -> Ints:
    """The rows that bring cases from an earlier forcing up to nearly the cover of `count` fresh ones.

    They are the highest sea, if it is above the cases' `highest`, and then the farthest rows, for as long as
    those are `SLACK` times as far from a case as any row is from the fresh ones.
    """
    fresh = select_cases(components, count, offshore_hs)
    enough = SLACK * _reach(components, offshore_hs, components[fresh])
    added = fresh[:1][offshore_hs[fresh[:1]] > highest]
    cases = np.vstack([cases, components[added]])
    more = select_cases(components, count, offshore_hs, cases)
    apart = cdist(components[more], np.vstack([cases, components[more]]))
    earlier = np.arange(apart.shape[1]) < len(cases) + np.arange(more.size)[:, None]
    return np.append(added, more[np.min(apart, axis=1, where=earlier, initial=np.inf) > enough])
