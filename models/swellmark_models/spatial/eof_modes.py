"""The EOF modes of a monthly field, and their transformation (Tomás et al. 2008, eqs. 2 to 4)."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats


@dataclass(frozen=True)
class EofModes:
    """field = average + patterns.T @ amplitudes + rest. Nodes and months with no data at all are NaN."""

    average: Floats
    """z_M at each node."""
    patterns: Floats
    """f, modes × nodes, in the field's unit. Each sums to no less than zero."""
    amplitudes: Floats
    """g, modes × months. Each has no unit, and a root mean square of 1."""
    explained: Floats
    """Each mode's share of the variance about the average."""
    residual: Floats
    """What the modes leave, nodes × months; NaN where the field is."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """Of the parameters of eq. 4, in the order that `transform` takes them."""
        return ("a0", "a1", *(f"b{number}" for number in range(len(self.patterns) + 1)))


def decompose_field(field: Floats, variance: float = 0.99) -> EofModes:
    """Eqs. 2 and 3: the fewest modes, and at least one, that hold so much of a positive field's variance."""
    nodes, months = (~np.isnan(field).all(axis=axis) for axis in (1, 0))
    filled = _filled(field[np.ix_(nodes, months)])
    left, sizes, right = np.linalg.svd(filled - filled.mean(axis=1, keepdims=True), full_matrices=False)
    # Without an annual cycle there is only rounding noise to explain.
    varies = sizes[0] > 1e-9 * np.linalg.norm(filled)
    shares = sizes**2 / np.sum(sizes**2) if varies else np.zeros(1)
    count = min(int(np.searchsorted(np.cumsum(shares), variance - 1e-12)) + 1, shares.size)
    scale = np.where(left[:, :count].sum(axis=0) < 0, -1, 1) * np.sqrt(months.sum())

    average = np.full(nodes.size, np.nan)
    patterns, amplitudes = np.full((count, nodes.size), np.nan), np.full((count, months.size), np.nan)
    average[nodes] = filled.mean(axis=1)
    patterns[:, nodes] = (left[:, :count] * sizes[:count] / scale).T
    amplitudes[:, months] = right[:count] * scale[:, None]
    rest = field - average[:, None] - patterns.T @ amplitudes
    return EofModes(average, patterns, amplitudes, shares[:count], rest)


def transform_field(modes: EofModes, parameters: Floats) -> Floats:
    """Eq. 4, plus what the modes leave, so that parameters of 1 give back the raw field."""
    a0, a1, b0, *factors = parameters
    amplitudes = np.vstack([signed_power(modes.amplitudes[0], a1), modes.amplitudes[1:]])
    return np.asarray(
        b0 * modes.average[:, None] ** a0 + (modes.patterns.T * factors) @ amplitudes + modes.residual
    )


def signed_power(amplitude: Floats, exponent: float | Floats) -> Floats:
    """g·|g|^(a − 1) of eq. 4, in a form that is finite at zero."""
    return np.asarray(np.sign(amplitude) * np.abs(amplitude) ** exponent)


def _filled(field: Floats) -> Floats:
    """Gaps take the node's level times the region's annual cycle, so that ice is not taken for a mode."""
    if not np.isnan(field).any():
        return field
    logs, cycle = np.log(field), np.zeros(field.shape[1])
    for _ in range(20):
        level = np.nanmean(logs - cycle, axis=1, keepdims=True)
        cycle = np.nanmean(logs - level, axis=0)
    return np.where(np.isnan(field), np.exp(level + cycle), field)
