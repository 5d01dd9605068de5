"""Principal components of the forcing (Camus et al. 2013, eqs. 2 and 3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.regression import DegenerateFitError

DEFAULT_VARIANCE_SHARE = 0.99
_CHUNK = 8192
_NOISE = 1e-12  # a share of the variance that is only rounding


@dataclass(frozen=True)
class PrincipalComponents:
    is_direction: Bools
    mean: Floats
    scale: Floats
    """With `mean`, of the plain columns, then the directions' sines, then their cosines."""
    axes: Floats
    """One column for each component."""
    explained: float
    error: Floats
    """For each column of the forcing, the RMS of what the components lose, in its own unit."""

    @property
    def count(self) -> int:
        return int(self.axes.shape[1])

    def transform(self, forcing: Floats) -> Floats:
        """The components of any rows (eq. 3). A row with a gap is all NaN."""
        _check_columns(forcing, self.is_direction)
        components = np.full((len(forcing), self.count), np.nan)
        for start in range(0, len(forcing), _CHUNK):
            rows = forcing[start : start + _CHUNK]
            whole = np.isfinite(rows).all(axis=1)
            standard = (_expanded(rows[whole], self.is_direction) - self.mean) / self.scale
            components[start : start + _CHUNK][whole] = standard @ self.axes
        return components

    def inverse_transform(self, components: Floats) -> Floats:
        """The forcing that the components stand for (eq. 2)."""
        expanded = components @ self.axes.T * self.scale + self.mean
        plain = np.count_nonzero(~self.is_direction)
        sine, cosine = np.split(expanded[:, plain:], 2, axis=1)
        forcing = np.empty((len(components), self.is_direction.size))
        forcing[:, ~self.is_direction] = expanded[:, :plain]
        forcing[:, self.is_direction] = wrap_360(np.degrees(np.arctan2(sine, cosine)))
        return forcing


def _check_columns(forcing: Floats, is_direction: Bools) -> None:
    if forcing.ndim != 2 or forcing.shape[1] != is_direction.size:
        raise ValueError(f"the forcing must be rows of {is_direction.size} columns, not {forcing.shape}")


def _expanded(rows: Floats, is_direction: Bools) -> Floats:
    angle = np.radians(rows[:, is_direction], dtype=float)
    return np.hstack([rows[:, ~is_direction], np.sin(angle), np.cos(angle)])


def _whole_rows(forcing: Floats) -> Iterator[Floats]:
    for start in range(0, len(forcing), _CHUNK):
        rows = forcing[start : start + _CHUNK]
        yield rows[np.isfinite(rows).all(axis=1)]


def _with_error(reduction: PrincipalComponents, forcing: Floats, size: int) -> PrincipalComponents:
    squares = np.zeros(forcing.shape[1])
    for rows in _whole_rows(forcing):
        lost = reduction.inverse_transform(reduction.transform(rows)) - rows
        lost[:, reduction.is_direction] = wrap_180(lost[:, reduction.is_direction])
        squares += np.sum(lost**2, axis=0)
    return replace(reduction, error=np.sqrt(squares / size))


def fit_principal_components(
    forcing: Floats,
    is_direction: Bools | Sequence[bool],
    variance: float = DEFAULT_VARIANCE_SHARE,
    max_error: Floats | Sequence[float] | None = None,
) -> PrincipalComponents:
    """The fewest components (eq. 2) that hold a share of the variance of the rows without gaps.

    `max_error`, an RMS for each column with NaN for no limit, takes the place of `variance`.
    """
    is_direction = np.asarray(is_direction, dtype=bool)
    _check_columns(forcing, is_direction)
    if not 0 < variance <= 1:
        raise ValueError(f"the explained variance must be above 0 and at most 1, not {variance}")
    size = int(np.isfinite(forcing).all(axis=1).sum())
    if size < 2:
        raise DegenerateFitError(f"only {size} of the forcing's {len(forcing)} rows have no gap")
    mean = np.sum([_expanded(rows, is_direction).sum(axis=0) for rows in _whole_rows(forcing)], axis=0) / size
    covariance = np.zeros((mean.size, mean.size))
    for rows in _whole_rows(forcing):
        centred = _expanded(rows, is_direction) - mean
        covariance += centred.T @ centred / size
    deviation = np.sqrt(np.diag(covariance))
    # Standardising a constant would blow its rounding up into a component.
    varies = deviation > 1e-9 * np.maximum(np.abs(mean), 1)
    if not varies.any():
        raise DegenerateFitError("the forcing does not vary")
    scale = np.where(varies, deviation, 1.0)
    sizes, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    shares, axes = sizes[::-1] / sizes.sum(), axes[:, ::-1]
    # The solver's choice of sign differs between machines.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(mean.size)])
    held = np.minimum(np.cumsum(shares[shares > _NOISE]), 1)

    def keeping(count: int) -> PrincipalComponents:
        kept = PrincipalComponents(
            is_direction, mean, scale, axes[:, :count], float(held[count - 1]), np.empty(0)
        )
        return _with_error(kept, forcing, size)

    if max_error is None:
        return keeping(min(int(np.searchsorted(held, variance)) + 1, held.size))
    limit = np.asarray(max_error, dtype=float)
    if limit.shape != is_direction.shape or np.any(limit < 0):
        raise ValueError("the reconstruction error needs one limit, not below 0, for each column")
    # A plain column's error follows from the eigenvalues, which spares a pass over the rows for most counts.
    plain = np.count_nonzero(~is_direction)
    lost = np.cumsum(((axes[:plain] * scale[:plain, None]) ** 2 * sizes[::-1])[:, ::-1], axis=1)[:, ::-1]
    for count in range(1, held.size):
        if not np.any(lost[:, count] > limit[~is_direction] ** 2):
            reduction = keeping(count)
            if not np.any(reduction.error > limit):
                return reduction
    return keeping(held.size)
