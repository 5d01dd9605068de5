"""Interpolation by radial basis functions with a linear polynomial (Camus et al. 2013, eqs. 4 to 6).

RBF(x) = b₀ + b·x + Σ aⱼ·Φ(|x − xⱼ|) over the centres xⱼ (eq. 4), and it passes through the centres' values
(eq. 6). The paper's kernel is the Gaussian Φ(r) = exp(−r²/2c²) (eq. 5), whose shape parameter c is chosen by
the leave-one-out error (Rippa 1999).

Here the Gaussian is taken as (1 + r²/2nc²)^−n, which is within 0.28/n of it and also positive definite. With
nc² fixed and n a power of two, each shape's kernel is the square of the next wider one's. So all the shapes
together cost less than one exponential, and a shape is named by its number of squarings, log₂ n.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, orth
from scipy.spatial.distance import cdist

from swellmark_models.arrays import Floats, Ints

KERNEL_SCALE = 32.0  # 2nc²
SQUARINGS = range(1, 13)  # c from 2.8 down to 1/16
# The jitter keeps wide kernels factorable. One that leans on it would miss its own cases, and is passed over.
_JITTER = 1e-11
_MAX_MISFIT = 1e-4  # of the largest value
_RANK_TOLERANCE = 1e-9
_DUPLICATE_DECIMALS = 5  # centres that agree this far are the same
_KERNEL_VALUES_AT_ONCE = 64_000  # to stay in the cache
_MAX_SEPARATE_COLUMNS = 4  # up to which a product for each column is faster than one for all
_CACHE_LINE_BYTES = 64


@dataclass(frozen=True)
class RbfInterpolant:
    """One function for each column of values. A column that could not be fitted gives NaN."""

    centres: Floats
    squarings: Ints
    """Each column's shape."""
    weights: Floats
    """Centres × columns: the a of eq. 4, which is 0 at a centre that has no value."""
    linear: Floats
    """The b of eq. 4, the constant first."""

    @property
    def shape(self) -> Floats:
        """Each column's shape parameter, the c of eq. 5."""
        return np.asarray(np.sqrt(KERNEL_SCALE / 2 ** (self.squarings + 1.0)))

    def __call__(self, positions: Floats) -> Floats:
        """Evaluate eq. 4 at positions that have no gaps, as positions × columns."""
        # As r² = |xⱼ|² − 2x·xⱼ + |x|², the product of these two matrices is 1 + r²/2nc².
        squared_norms = np.einsum("ij,ij->i", positions, positions)
        position_terms = np.column_stack([np.ones(len(positions)), positions, squared_norms])
        constant = KERNEL_SCALE + np.sum(self.centres**2, axis=1)
        centre_terms = np.vstack([constant, -2 * self.centres.T, np.ones_like(constant)])
        centre_terms = np.ascontiguousarray(centre_terms / KERNEL_SCALE)

        # From the widest shape to the narrowest, each group of columns squares the kernel some more.
        groups = self._group_columns_by_shape()
        more_squarings = np.diff([self.squarings[columns].min() for columns in groups], prepend=0).tolist()
        group_weights = [np.ascontiguousarray(self.weights[:, columns]) for columns in groups]
        group_sums = [np.empty((len(positions), *columns.shape)) for columns in groups]
        stages = list(zip(more_squarings, group_weights, group_sums, strict=True))

        centre_count = len(self.centres)
        batch_size = max(_KERNEL_VALUES_AT_ONCE // centre_count, min(self.squarings.size, 512), 1)
        buffer = _allocate_aligned(batch_size, centre_count)
        for start in range(0, len(positions), batch_size):
            rows = position_terms[start : start + batch_size]
            kernel = np.matmul(rows, centre_terms, out=buffer[: len(rows)])
            np.divide(1.0, kernel, out=kernel)
            for squaring_count, weights, sums in stages:
                for _ in range(squaring_count):
                    np.multiply(kernel, kernel, out=kernel)
                np.dot(kernel, weights, out=sums[start : start + batch_size])

        values = position_terms[:, :-1] @ self.linear
        for columns, sums in zip(groups, group_sums, strict=True):
            values[:, columns] += sums
        return np.asarray(values)

    def _group_columns_by_shape(self) -> list[Ints]:
        """Group the columns that share a matrix product, from the widest shape to the narrowest."""
        groups: list[Ints] = []
        for squarings in np.unique(self.squarings):
            columns = np.flatnonzero(self.squarings == squarings)
            if columns.size <= _MAX_SEPARATE_COLUMNS:
                groups.extend(columns)  # each is a scalar, so that its weights are a vector
            else:
                groups.append(columns)
        return groups


def _allocate_aligned(rows: int, columns: int) -> Floats:
    """Allocate a matrix that starts on a cache line. numpy's own start splits every other vector load."""
    value_bytes = np.dtype(float).itemsize
    memory = np.empty(rows * columns + _CACHE_LINE_BYTES // value_bytes)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES // value_bytes
    return memory[start : start + rows * columns].reshape(rows, columns)


def min_case_count(dimensions: int) -> int:
    """Return the fewest cases for a fit: the polynomial's terms, one for the kernel, and one to leave out."""
    return dimensions + 3


def fit_interpolant(centres: Floats, values: Floats) -> tuple[RbfInterpolant, Floats]:
    """Fit a function to each column of values, at centres that are scaled to about 0…1.

    Also return the leave-one-out predictions: what each value would be given as, had it been left out.

    NaN values are left out. Repeats of a centre count as one, with their mean value, or each would vouch for
    the other when it is left out.
    """
    column_count = values.shape[1]
    dimensions = centres.shape[1]
    squarings = np.full(column_count, SQUARINGS.start)
    weights = np.zeros(values.shape)
    linear = np.full((dimensions + 1, column_count), np.nan)
    leave_one_out = np.full(values.shape, np.nan)
    for rows, columns in _group_columns_by_gaps(values):
        _, distinct, centre_of_row = np.unique(
            centres[rows].round(_DUPLICATE_DECIMALS), axis=0, return_index=True, return_inverse=True
        )
        if distinct.size < min_case_count(dimensions):
            continue
        repeats = np.bincount(centre_of_row)[centre_of_row, None]
        means = np.zeros((distinct.size, len(columns)))
        np.add.at(means, centre_of_row, values[np.ix_(rows, columns)] / repeats)
        solution = _solve_best_shape(centres[rows[distinct]], means)
        squarings[columns] = solution.squarings
        weights[np.ix_(rows[distinct], columns)] = solution.weights
        linear[:, columns] = solution.linear
        leave_one_out[np.ix_(rows, columns)] = solution.leave_one_out[centre_of_row]
    return RbfInterpolant(centres, squarings, weights, linear), leave_one_out


def _group_columns_by_gaps(values: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield the known rows and the columns of each pattern of gaps. Such columns share factorisations."""
    known = np.isfinite(values)
    columns_by_pattern: dict[bytes, list[int]] = {}
    for column in range(values.shape[1]):
        columns_by_pattern.setdefault(known[:, column].tobytes(), []).append(column)
    for columns in columns_by_pattern.values():
        yield np.flatnonzero(known[:, columns[0]]), np.array(columns)


def _iterate_kernels(centres: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield eq. 5 between the centres, from the widest shape to the narrowest. Each overwrites the last."""
    kernel = 1 / (1 + cdist(centres, centres, "sqeuclidean") / KERNEL_SCALE)
    for squarings in SQUARINGS:
        kernel[kernel <= 1e-20] = 0  # subnormal numbers are slow
        kernel *= kernel
        np.fill_diagonal(kernel, 1 + _JITTER)
        yield squarings, kernel


class _RbfSolution(NamedTuple):
    """The fields of an `RbfInterpolant` for some columns, and their leave-one-out predictions."""

    squarings: Ints
    weights: Floats
    linear: Floats
    leave_one_out: Floats


def _solve_best_shape(centres: Floats, values: Floats) -> _RbfSolution:
    """Solve eq. 6 for every shape, and keep for each column the shape of least leave-one-out error.

    The centres are distinct, and the values have no gaps. With B the inverse of the system, the weights are
    a = B·values, and leaving out case j misses it by a[j] / B[j, j] (Rippa 1999).
    """
    polynomial = np.column_stack([np.ones(len(centres)), centres])
    basis = orth(polynomial, _RANK_TOLERANCE)
    # A case that alone gives the polynomial one of its slopes cannot be predicted from the others.
    is_essential = np.sum(basis**2, axis=1) > 1 - _RANK_TOLERANCE

    column_count = values.shape[1]
    best_squarings = np.full(column_count, SQUARINGS.start)
    best_cost = np.full(column_count, np.inf)
    best_is_exact = np.zeros(column_count, bool)
    best_weights = np.zeros_like(values)
    best_errors = np.full_like(values, np.nan)
    polynomial_part = np.zeros_like(values)
    for squarings, kernel in _iterate_kernels(centres):
        root = _factorise_inverse(kernel, basis)
        if root is None:
            continue
        weights = root.T @ (root @ values)
        inverse_diagonal = np.einsum("ij,ij->j", root, root)
        errors = weights / np.where(is_essential, np.nan, inverse_diagonal)[:, None]
        cost = np.sum(errors[~is_essential] ** 2, axis=0)
        is_exact = _JITTER * np.abs(weights).max(axis=0) <= _MAX_MISFIT * np.abs(values).max(axis=0)
        # A shape that reproduces its cases beats any that does not. Among equals, the cost decides.
        better = (is_exact & ~best_is_exact) | ((is_exact == best_is_exact) & (cost < best_cost))
        best_squarings[better] = squarings
        best_cost[better] = cost[better]
        best_is_exact[better] = is_exact[better]
        best_weights[:, better] = weights[:, better]
        best_errors[:, better] = errors[:, better]
        polynomial_part[:, better] = values[:, better] - kernel @ weights[:, better]
    linear = np.linalg.lstsq(polynomial, polynomial_part, rcond=_RANK_TOLERANCE)[0]
    return _RbfSolution(best_squarings, best_weights, linear, values - best_errors)


def _factorise_inverse(kernel: Floats, basis: Floats) -> Floats | None:
    """Return R such that B = RᵀR, or None if the kernel is too ill-conditioned to factorise.

    `basis` spans the polynomial, which is projected out. In this form, B cannot lose its sign to rounding.
    """
    cholesky, failed = lapack.dpotrf(kernel.T, lower=1)  # the same matrix, in the order that LAPACK reads
    if failed:
        return None
    root: Floats = lapack.dtrtri(cholesky, lower=1, overwrite_c=1)[0]
    polynomial_space = np.linalg.qr(root @ basis)[0]
    root -= (root.T @ polynomial_space @ polynomial_space.T).T
    return root
