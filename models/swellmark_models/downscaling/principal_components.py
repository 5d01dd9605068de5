"""Principal components of the forcing (Camus et al. 2013, eqs. 2 and 3).

The forcing is a table of sea states × variables. Each direction is replaced by its sine and cosine, and
every column is standardised. A row X of that table is then X = EOF₁·PC₁ + EOF₂·PC₂ + … (eq. 2), and is
described by its first few components PC (eq. 3).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.regression import DegenerateFitError

DEFAULT_VARIANCE_SHARE = 0.99
_ROWS_AT_ONCE = 8192
_ROUNDING_VARIANCE_SHARE = 1e-12
_MIN_RELATIVE_DEVIATION = 1e-9


@dataclass(frozen=True)
class PrincipalComponents:
    """The map from a forcing's rows to their components, and back."""

    is_direction: Bools
    """For each column of the forcing."""
    mean: Floats
    scale: Floats
    """With `mean`, it standardises the scalar columns, then the directions' sines, then their cosines."""
    axes: Floats
    """The EOFs, with one column for each component."""
    explained: float
    """The share of the variance that the components hold."""
    error: Floats
    """For each column of the forcing, the RMS of what the components lose, in that column's unit."""

    @property
    def count(self) -> int:
        """The number of components."""
        return int(self.axes.shape[1])

    def transform(self, forcing: Floats) -> Floats:
        """Compute the components of any rows (eq. 3). A row with a gap is all NaN."""
        _check_columns(forcing, self.is_direction)
        components = np.full((len(forcing), self.count), np.nan)
        for start in range(0, len(forcing), _ROWS_AT_ONCE):
            rows = forcing[start : start + _ROWS_AT_ONCE]
            is_complete = np.isfinite(rows).all(axis=1)
            standardised = (_expand_directions(rows[is_complete], self.is_direction) - self.mean) / self.scale
            components[start : start + _ROWS_AT_ONCE][is_complete] = standardised @ self.axes
        return components

    def inverse_transform(self, components: Floats) -> Floats:
        """Compute the forcing that the components stand for (eq. 2)."""
        expanded = components @ self.axes.T * self.scale + self.mean
        scalar_count = np.count_nonzero(~self.is_direction)
        sine, cosine = np.split(expanded[:, scalar_count:], 2, axis=1)
        forcing = np.empty((len(components), self.is_direction.size))
        forcing[:, ~self.is_direction] = expanded[:, :scalar_count]
        forcing[:, self.is_direction] = wrap_360(np.degrees(np.arctan2(sine, cosine)))
        return forcing


def fit_principal_components(
    forcing: Floats,
    is_direction: Bools | Sequence[bool],
    variance: float = DEFAULT_VARIANCE_SHARE,
    max_error: Floats | Sequence[float] | None = None,
) -> PrincipalComponents:
    """Find the fewest principal components that describe the forcing well enough.

    Parameters
    ----------
    forcing : array of sea states × variables
        Rows with a gap are left out.
    is_direction : bool for each variable
        Which variables are directions, in degrees.
    variance : float
        The share of the variance that the components must hold.
    max_error : float for each variable, optional
        In place of `variance`, the RMS that the components may lose of each variable. NaN sets no limit.

    Returns
    -------
    PrincipalComponents

    Raises
    ------
    DegenerateFitError
        If fewer than two rows are complete, or the forcing does not vary.
    """
    is_direction = np.asarray(is_direction, dtype=bool)
    _check_columns(forcing, is_direction)
    if not 0 < variance <= 1:
        raise ValueError(f"the explained variance must be above 0 and at most 1, not {variance}")
    row_count = int(np.isfinite(forcing).all(axis=1).sum())
    if row_count < 2:
        raise DegenerateFitError(f"only {row_count} of the forcing's {len(forcing)} rows have no gap")
    mean, covariance = _compute_moments(forcing, is_direction, row_count)
    scale = _compute_scale(mean, covariance)
    eigenvalues, shares, axes = _find_axes(covariance / np.outer(scale, scale))
    explained = np.minimum(np.cumsum(shares[shares > _ROUNDING_VARIANCE_SHARE]), 1)

    def keep_first(count: int) -> PrincipalComponents:
        share = float(explained[count - 1])
        pca = PrincipalComponents(is_direction, mean, scale, axes[:, :count], share, error=np.empty(0))
        return replace(pca, error=_measure_error(pca, forcing, row_count))

    if max_error is None:
        return keep_first(min(int(np.searchsorted(explained, variance)) + 1, explained.size))

    limit = np.asarray(max_error, dtype=float)
    if limit.shape != is_direction.shape or np.any(limit < 0):
        raise ValueError("the reconstruction error needs one limit, not below 0, for each column")
    # A scalar column's error follows from the eigenvalues, which spares a pass over the rows for most counts.
    scalar_count = np.count_nonzero(~is_direction)
    variance_by_component = (axes[:scalar_count] * scale[:scalar_count, None]) ** 2 * eigenvalues
    lost_variance = np.cumsum(variance_by_component[:, ::-1], axis=1)[:, ::-1]
    for count in range(1, explained.size):
        if np.any(lost_variance[:, count] > limit[~is_direction] ** 2):
            continue
        pca = keep_first(count)
        if not np.any(pca.error > limit):
            return pca
    return keep_first(explained.size)


def _check_columns(forcing: Floats, is_direction: Bools) -> None:
    if forcing.ndim != 2 or forcing.shape[1] != is_direction.size:
        raise ValueError(f"the forcing must be rows of {is_direction.size} columns, not {forcing.shape}")


def _expand_directions(rows: Floats, is_direction: Bools) -> Floats:
    """Return the scalar columns, then the directions' sines, then their cosines."""
    angle = np.radians(rows[:, is_direction], dtype=float)
    return np.hstack([rows[:, ~is_direction], np.sin(angle), np.cos(angle)])


def _iterate_complete_rows(forcing: Floats) -> Iterator[Floats]:
    """Yield the rows that have no gap, a batch at a time."""
    for start in range(0, len(forcing), _ROWS_AT_ONCE):
        rows = forcing[start : start + _ROWS_AT_ONCE]
        yield rows[np.isfinite(rows).all(axis=1)]


def _compute_moments(forcing: Floats, is_direction: Bools, row_count: int) -> tuple[Floats, Floats]:
    """Compute the mean and the covariance of the expanded columns."""
    sums = [_expand_directions(rows, is_direction).sum(axis=0) for rows in _iterate_complete_rows(forcing)]
    mean = np.sum(sums, axis=0) / row_count
    covariance = np.zeros((mean.size, mean.size))
    for rows in _iterate_complete_rows(forcing):
        centred = _expand_directions(rows, is_direction) - mean
        covariance += centred.T @ centred / row_count
    return mean, covariance


def _compute_scale(mean: Floats, covariance: Floats) -> Floats:
    """Return each column's standard deviation, or 1 for a constant column."""
    deviation = np.sqrt(np.diag(covariance))
    # Standardising a constant would blow its rounding up into a component.
    varies = deviation > _MIN_RELATIVE_DEVIATION * np.maximum(np.abs(mean), 1)
    if not varies.any():
        raise DegenerateFitError("the forcing does not vary")
    return np.where(varies, deviation, 1.0)


def _find_axes(correlation: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the eigenvalues, their shares of the variance and the eigenvectors, the largest first."""
    eigenvalues, axes = np.linalg.eigh(correlation)
    shares = eigenvalues / eigenvalues.sum()
    # The solver's choice of sign differs between machines, so each axis's largest entry is made positive.
    largest_entry = axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))]
    return eigenvalues[::-1], shares[::-1], axes[:, ::-1] * np.sign(largest_entry[::-1])


def _measure_error(pca: PrincipalComponents, forcing: Floats, row_count: int) -> Floats:
    """Compute the RMS of what the components lose of each column."""
    squares = np.zeros(forcing.shape[1])
    for rows in _iterate_complete_rows(forcing):
        lost = pca.inverse_transform(pca.transform(rows)) - rows
        lost[:, pca.is_direction] = wrap_180(lost[:, pca.is_direction])
        squares += np.sum(lost**2, axis=0)
    return np.sqrt(squares / row_count)
