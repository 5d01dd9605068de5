"""Statistics of a wave climate: roses, Hs–Tp tables, monthly percentiles and energy flux.

A sea state that lacks a value which a statistic needs is left out of that statistic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import direction_of, unit_vectors, wrap_360
from swellmark_models.linear_waves import deep_wavenumber, relative_speeds
from swellmark_models.metrics import wave_power

ENERGY_PERIOD_RATIO = 0.9  # Te/Tp, as in `wave_power`
_DEEP_WATER_KH = 50  # stands in for any greater k₀h, even an infinite one

ClassEdges = Floats | Sequence[float]


@dataclass(frozen=True)
class JointDistribution:
    """The share of the sea states in each class of Hs and of a second variable, Tp or direction."""

    share: Floats
    """Classes of Hs × classes of the other variable. It sums to 1, or is NaN if there is no sea state."""
    hs_edges: Floats
    """The lower edge of each class. The last class has no upper edge."""
    other_classes: Floats
    """The lower edges of the classes of Tp, or the middles of the sectors of direction."""
    count: int
    """The number of sea states."""


def _check_edges(edges: ClassEdges) -> Floats:
    edges = np.asarray(edges, dtype=float)
    if edges.ndim != 1 or not edges.size or edges[0] != 0 or not np.all(np.diff(edges) > 0):
        raise ValueError("class edges must rise from 0")
    return edges


def _tabulate(
    hs: Floats, other: Floats, hs_edges: Floats, other_edges: Floats, labels: Floats
) -> JointDistribution:
    """Count the sea states in each pair of classes. `labels` name the other variable's classes."""
    known = np.isfinite(hs + other) & (hs >= 0) & (other >= 0)
    row = np.searchsorted(hs_edges, hs[known], side="right") - 1
    column = np.searchsorted(other_edges, other[known], side="right") - 1
    counts = np.bincount(row * labels.size + column, minlength=hs_edges.size * labels.size)
    share = counts.reshape(-1, labels.size) / (row.size or np.nan)
    return JointDistribution(share, hs_edges, labels, row.size)


def wave_rose(hs: Floats, direction: Floats, hs_edges: ClassEdges, sectors: int = 16) -> JointDistribution:
    """Tabulate the joint distribution of Hs and direction. The first sector is centred on north."""
    middles = np.arange(sectors) * 360 / sectors
    # Turned by half a sector, the middles serve as lower edges.
    turned = wrap_360(direction + 180 / sectors)
    return _tabulate(hs, turned, _check_edges(hs_edges), middles, labels=middles)


def hs_tp_table(hs: Floats, tp: Floats, hs_edges: ClassEdges, tp_edges: ClassEdges) -> JointDistribution:
    """Tabulate the joint distribution of Hs and Tp."""
    tp_edges = _check_edges(tp_edges)
    return _tabulate(hs, tp, _check_edges(hs_edges), tp_edges, labels=tp_edges)


def distribution_overlap(first: JointDistribution, second: JointDistribution) -> float:
    """Measure the overlap of two joint distributions.

    It is Σ min(p, q) over the classes' shares p and q: 1 for the same distribution, and 0 for two with
    nothing in common.
    """
    same_hs = np.array_equal(first.hs_edges, second.hs_edges)
    if not (same_hs and np.array_equal(first.other_classes, second.other_classes)):
        raise ValueError("the tables have different classes")
    return float(np.minimum(first.share, second.share).sum())


def monthly_percentiles(time: Times, values: Floats, percentiles: ClassEdges = (50, 90, 95, 99)) -> Floats:
    """Compute each calendar month's percentiles, as January to December × percentiles.

    They use Hazen's plotting positions, (i − 0.5)/n. A month with no values is NaN.
    """
    month_of_value = time.astype("datetime64[M]").astype(np.int64) % 12
    known = np.isfinite(values) & ~np.isnat(time)
    table = np.full((12, len(percentiles)), np.nan)
    for month in np.unique(month_of_value[known]):
        table[month] = np.percentile(values[known & (month_of_value == month)], percentiles, method="hazen")
    return table


def mean_energy_flux(
    hs: Floats, tp: Floats, direction: Floats, depth: Floats | float
) -> tuple[Floats, Floats]:
    """Compute the mean energy flux in kW/m, and the direction of its vector mean, over the first axis.

    The flux is P = rho·g·Hs²·cg/16. The group speed cg is that of the energy period at `depth`, which may be
    infinite. A calm counts as 0.
    """
    period = np.where(tp > 0, tp, np.nan)
    wet_depth = np.where(depth > 0, depth, np.nan)
    deep_kh = np.minimum(deep_wavenumber(1 / (ENERGY_PERIOD_RATIO * period)) * wet_depth, _DEEP_WATER_KH)
    _, group_speed_ratio = relative_speeds(deep_kh)
    flux = np.where(hs == 0, 0, wave_power(hs, period) * group_speed_ratio)
    count = np.isfinite(flux).sum(axis=0)
    mean = np.nansum(flux, axis=0) / np.where(count, count, np.nan)
    vector_sum = np.asarray(np.nansum(flux * unit_vectors(direction), axis=0))
    return np.asarray(mean), np.where(vector_sum != 0, direction_of(vector_sum), np.nan)
