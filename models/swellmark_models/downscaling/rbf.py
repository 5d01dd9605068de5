"""Radial basis functions with a linear polynomial and Rippa's shape (Camus et al. 2013, eqs. 4 to 6).

The Gaussian of eq. 5 is taken as (1 + r²/2nc²)^−n, which is within 0.28/n of it and also positive definite.
With nc² fixed and n a power of two, each shape's kernel is the square of the next wider one's. So all the
shapes together cost less than one exponential.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, orth
from scipy.spatial.distance import cdist

from swellmark_models.arrays import Floats, Ints

REACH_SQUARED = 32.0  # 2nc²
SQUARINGS = range(1, 13)  # log₂ n: c from 2.8 down to 1/16
# The jitter keeps wide kernels factorable. One that leans on it would miss its own cases, and is passed over.
_JITTER = 1e-11
_MAX_MISFIT = 1e-4  # of the largest value
_SAME_PLACE = 5  # decimals
_BLOCK = 64_000  # kernel values at a time, to stay in the cache
_FEW_COLUMNS = 4  # up to which a product for each is faster than one for all


@dataclass(frozen=True)
class RbfInterpolant:
    """One function for each column of values. A column that could not be fitted gives NaN."""

    centres: Floats
    squarings: Ints
    weights: Floats
    """Centres × columns: the a of eq. 4, which is 0 at a case that is missing."""
    linear: Floats
    """The b of eq. 4, the constant first."""

    @property
    def shape(self) -> Floats:
        """The c of eq. 5."""
        return np.asarray(np.sqrt(REACH_SQUARED / 2 ** (self.squarings + 1.0)))

    def __call__(self, places: Floats) -> Floats:
        """Eq. 4, at places without gaps."""
        # Arranged so that one product gives 1 + r²/2nc².
        left = np.column_stack([np.ones(len(places)), places, np.einsum("ij,ij->i", places, places)])
        own = REACH_SQUARED + np.sum(self.centres**2, axis=1)
        right = np.ascontiguousarray(np.vstack([own, -2 * self.centres.T, np.ones_like(own)]) / REACH_SQUARED)
        columns: list[Ints] = []  # a column alone is a scalar, so that its weights are a vector
        for shared in np.unique(self.squarings):
            sharing = np.flatnonzero(self.squarings == shared)
            columns += list(sharing) if sharing.size <= _FEW_COLUMNS else [sharing]
        used = [self.squarings[one].min() for one in columns]
        weights = [np.ascontiguousarray(self.weights[:, one]) for one in columns]
        sums = [np.empty((len(places), *one.shape)) for one in columns]
        stages = list(zip(np.diff(used, prepend=0).tolist(), weights, sums, strict=True))
        step = max(_BLOCK // own.size, min(self.squarings.size, 512), 1)
        buffer = _aligned(step, own.size)
        for start in range(0, len(places), step):
            rows = left[start : start + step]
            kernel = np.matmul(rows, right, out=buffer[: len(rows)])
            np.divide(1.0, kernel, out=kernel)
            for more, weight, total in stages:
                for _ in range(more):
                    np.multiply(kernel, kernel, out=kernel)
                np.dot(kernel, weight, out=total[start : start + step])
        values = left[:, :-1] @ self.linear
        for one, total in zip(columns, sums, strict=True):
            values[:, one] += total
        return np.asarray(values)


def _aligned(rows: int, columns: int) -> Floats:
    """Empty, and starting on a cache line: numpy's own start splits every other vector load."""
    spare = np.empty(rows * columns + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + rows * columns].reshape(rows, columns)


def min_case_count(dimensions: int) -> int:
    """The polynomial's terms, one case for the kernel, and one to leave out."""
    return dimensions + 3


def _kernels(centres: Floats) -> Iterator[tuple[int, Floats]]:
    """Eq. 5 between the centres, from the widest shape to the narrowest. Each overwrites the one before."""
    kernel = 1 / (1 + cdist(centres, centres, "sqeuclidean") / REACH_SQUARED)
    for squarings in SQUARINGS:
        kernel[kernel <= 1e-20] = 0  # subnormal numbers are slow
        kernel *= kernel
        np.fill_diagonal(kernel, 1 + _JITTER)
        yield squarings, kernel


def _fit_complete(centres: Floats, values: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Solve eq. 6 for every shape, and keep for each column the one of least leave-one-out error.

    With B the inverse of the system, leaving out case j misses it by a[j] / B[j, j] (Rippa 1999).
    """
    polynomial = np.column_stack([np.ones(len(centres)), centres])
    basis, count = orth(polynomial, 1e-9), values.shape[1]
    squarings, least = np.full(count, SQUARINGS.start), np.full(count, np.inf)
    exact = np.zeros(count, bool)
    weights, missed, rest = np.zeros_like(values), np.full_like(values, np.nan), np.zeros_like(values)
    # A case that alone gives the polynomial one of its slopes cannot be told from the others.
    alone = np.sum(basis**2, axis=1) > 1 - 1e-9
    for number, kernel in _kernels(centres):
        factor, failed = lapack.dpotrf(kernel.T, lower=1)  # the same, in the order that LAPACK reads
        if failed:
            continue
        root = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        across = np.linalg.qr(root @ basis)[0]
        root -= (root.T @ across @ across.T).T  # B = rootᵀ root, which cannot lose its sign to rounding
        trial = root.T @ (root @ values)
        errors = trial / np.where(alone, np.nan, np.einsum("ij,ij->j", root, root))[:, None]
        cost = np.sum(errors[~alone] ** 2, axis=0)
        fits = _JITTER * np.abs(trial).max(axis=0) <= _MAX_MISFIT * np.abs(values).max(axis=0)
        better = (fits & ~exact) | ((fits == exact) & (cost < least))
        squarings[better], least[better], exact[better] = number, cost[better], fits[better]
        weights[:, better], missed[:, better] = trial[:, better], errors[:, better]
        rest[:, better] = values[:, better] - kernel @ trial[:, better]
    return squarings, weights, np.linalg.lstsq(polynomial, rest, rcond=1e-9)[0], values - missed


def fit_interpolant(centres: Floats, values: Floats) -> tuple[RbfInterpolant, Floats]:
    """Of centres scaled to about 0…1, and what each value would have been given as, had it been left out.

    NaN values are left out. Columns that lack the same cases share their factorisations. Repeats of a centre
    count as one, or each would vouch for the other when left out.
    """
    count = values.shape[1]
    squarings, linear = np.full(count, SQUARINGS.start), np.full((centres.shape[1] + 1, count), np.nan)
    weights, left_out = np.zeros(values.shape), np.full(values.shape, np.nan)
    known = np.isfinite(values)
    sharing: dict[bytes, list[int]] = {}
    for column in range(count):
        sharing.setdefault(known[:, column].tobytes(), []).append(column)
    for columns in map(np.array, sharing.values()):
        rows = np.flatnonzero(known[:, columns[0]])
        _, first, place = np.unique(
            centres[rows].round(_SAME_PLACE), axis=0, return_index=True, return_inverse=True
        )
        if first.size < min_case_count(centres.shape[1]):
            continue
        means = np.zeros((first.size, len(columns)))
        np.add.at(means, place, values[np.ix_(rows, columns)] / np.bincount(place)[place, None])
        squarings[columns], own, linear[:, columns], unseen = _fit_complete(centres[rows[first]], means)
        weights[np.ix_(rows[first], columns)], left_out[np.ix_(rows, columns)] = own, unseen[place]
    return RbfInterpolant(centres, squarings, weights, linear), left_out
