"""The EOF modes of a monthly field, and their transformation (Tomás et al. 2008, eqs. 2 to 4).

A field z at node x in month τ is z_M(x) + f₁(x)·g₁(τ) + f₂(x)·g₂(τ) + … (eq. 2), of which the first few modes
are kept (eq. 3).
"""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats

_FILL_ITERATIONS = 20


@dataclass(frozen=True)
class EofModes:
    """A field as average + patterns.T @ amplitudes + residual. Nodes and months with no data are NaN."""

    average: Floats
    """z_M, each node's average over the months."""
    patterns: Floats
    """f, modes × nodes, in the field's unit. Each sums to no less than zero."""
    amplitudes: Floats
    """g, modes × months. Each has no unit, and a root mean square of 1."""
    explained: Floats
    """Each mode's share of the variance about the average."""
    residual: Floats
    """What the modes leave, as nodes × months. It is NaN where the field is."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters of eq. 4, in the order that `transform_field` takes them."""
        return ("a0", "a1", *(f"b{mode}" for mode in range(len(self.patterns) + 1)))


def decompose_field(field: Floats, variance: float = 0.99) -> EofModes:
    """Find the fewest modes, and at least one, that hold a share of a positive field's variance (eq. 3)."""
    known_nodes = ~np.isnan(field).all(axis=1)
    known_months = ~np.isnan(field).all(axis=0)
    filled = _fill_gaps(field[np.ix_(known_nodes, known_months)])
    anomalies = filled - filled.mean(axis=1, keepdims=True)
    node_vectors, singular_values, month_vectors = np.linalg.svd(anomalies, full_matrices=False)
    # Without an annual cycle there is only rounding noise to explain.
    varies = singular_values[0] > 1e-9 * np.linalg.norm(filled)
    shares = singular_values**2 / np.sum(singular_values**2) if varies else np.zeros(1)
    count = min(int(np.searchsorted(np.cumsum(shares), variance - 1e-12)) + 1, shares.size)
    # The paper states no sign or scale for the modes. Ours are in the fields of `EofModes`.
    sign = np.where(node_vectors[:, :count].sum(axis=0) < 0, -1, 1)
    scale = sign * np.sqrt(known_months.sum())

    average = np.full(known_nodes.size, np.nan)
    average[known_nodes] = filled.mean(axis=1)
    patterns = np.full((count, known_nodes.size), np.nan)
    patterns[:, known_nodes] = (node_vectors[:, :count] * singular_values[:count] / scale).T
    amplitudes = np.full((count, known_months.size), np.nan)
    amplitudes[:, known_months] = month_vectors[:count] * scale[:, None]
    residual = field - average[:, None] - patterns.T @ amplitudes
    return EofModes(average, patterns, amplitudes, shares[:count], residual)


def transform_field(modes: EofModes, parameters: Floats) -> Floats:
    """Compute the calibrated field, as nodes × months.

    It is b₀·z_M^a₀ + b₁·f₁·g₁·|g₁|^(a₁ − 1) + b₂·f₂·g₂ + … (eq. 4). The residual is added, so that parameters
    of 1 give back the raw field.
    """
    a0, a1, b0, *mode_factors = parameters
    amplitudes = np.vstack([signed_power(modes.amplitudes[0], a1), modes.amplitudes[1:]])
    annual_cycle = (modes.patterns.T * mode_factors) @ amplitudes
    return np.asarray(b0 * modes.average[:, None] ** a0 + annual_cycle + modes.residual)


def signed_power(amplitude: Floats, exponent: float | Floats) -> Floats:
    """Return the g·|g|^(a − 1) of eq. 4, in a form that is finite at zero."""
    return np.asarray(np.sign(amplitude) * np.abs(amplitude) ** exponent)


def _fill_gaps(field: Floats) -> Floats:
    """Fill gaps with the node's level times the region's annual cycle, so that ice does not become a mode."""
    if not np.isnan(field).any():
        return field
    logs = np.log(field)
    cycle = np.zeros(field.shape[1])
    for _ in range(_FILL_ITERATIONS):
        level = np.nanmean(logs - cycle, axis=1, keepdims=True)
        cycle = np.nanmean(logs - level, axis=0)
    return np.where(np.isnan(field), np.exp(level + cycle), field)
