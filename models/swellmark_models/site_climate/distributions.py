"""The distributions of a wave climate: roses, Hs–Tp tables, exceedance and monthly percentiles.

A sea state that lacks a value which a statistic needs is left out of that statistic. `weights` are the
sea states' shares of the time, as `sampling.Sampling` gives them. Without them, all count alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import wrap_360
from swellmark_models.quantiles import weighted_quantiles
from swellmark_models.site_climate.sampling import calendar_months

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


def list_class_edges(values: Floats, width: float) -> Floats:
    """List the lower edges of classes of one width, from 0 to the class of the largest value."""
    largest = float(np.nanmax(values, initial=0))
    edges = np.round(np.arange(int(largest / width) + 2) * width, 9)  # so that 3 × 0.1 is 0.3
    return np.asarray(edges[edges <= largest])


def _check_edges(edges: ClassEdges) -> Floats:
    edges = np.asarray(edges, dtype=float)
    if edges.ndim != 1 or not edges.size or edges[0] != 0 or not np.all(np.diff(edges) > 0):
        raise ValueError("class edges must rise from 0")
    return edges


def _tabulate(
    hs: Floats, other: Floats, hs_edges: Floats, other_edges: Floats, labels: Floats, weights: Floats | None
) -> JointDistribution:
    """Count the sea states in each pair of classes. `labels` name the other variable's classes."""
    known = np.isfinite(hs + other) & (hs >= 0) & (other >= 0)
    row = np.searchsorted(hs_edges, hs[known], side="right") - 1
    column = np.searchsorted(other_edges, other[known], side="right") - 1
    known_weights = None if weights is None else weights[known]
    totals = np.bincount(row * labels.size + column, known_weights, minlength=hs_edges.size * labels.size)
    share = totals.reshape(-1, labels.size) / (totals.sum() or np.nan)
    return JointDistribution(share, hs_edges, labels, row.size)


def wave_rose(
    hs: Floats, direction: Floats, hs_edges: ClassEdges, sectors: int = 16, weights: Floats | None = None
) -> JointDistribution:
    """Tabulate the joint distribution of Hs and direction. The first sector is centred on north."""
    middles = np.arange(sectors) * 360 / sectors
    # Turned by half a sector, the middles serve as lower edges.
    turned = wrap_360(direction + 180 / sectors)
    return _tabulate(hs, turned, _check_edges(hs_edges), middles, middles, weights)


def hs_tp_table(
    hs: Floats, tp: Floats, hs_edges: ClassEdges, tp_edges: ClassEdges, weights: Floats | None = None
) -> JointDistribution:
    """Tabulate the joint distribution of Hs and Tp."""
    tp_edges = _check_edges(tp_edges)
    return _tabulate(hs, tp, _check_edges(hs_edges), tp_edges, tp_edges, weights)


def distribution_overlap(first: JointDistribution, second: JointDistribution) -> float:
    """Measure the overlap of two joint distributions.

    It is Σ min(p, q) over the classes' shares p and q: 1 for the same distribution, and 0 for two with
    nothing in common.
    """
    same_hs = np.array_equal(first.hs_edges, second.hs_edges)
    if not (same_hs and np.array_equal(first.other_classes, second.other_classes)):
        raise ValueError("the tables have different classes")
    return float(np.minimum(first.share, second.share).sum())


def compute_exceedance(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """Compute the share of the time in which the values are above each level. None may be missing."""
    levels_below = np.searchsorted(levels, values, side="left")
    totals = np.bincount(levels_below, weights, minlength=levels.size + 1)
    return np.asarray(np.cumsum(totals[::-1])[::-1][1:] / (totals.sum() or np.nan))


def compute_percentiles(values: Floats, weights: Floats, percentiles: ClassEdges) -> Floats:
    """Compute percentiles at Hazen's plotting positions. No value may be missing, and none gives NaN."""
    if not values.size:
        return np.full(len(percentiles), np.nan)
    return weighted_quantiles(values, weights, np.asarray(percentiles) / 100)


def monthly_percentiles(time: Times, values: Floats, percentiles: ClassEdges = (50, 90, 95, 99)) -> Floats:
    """Compute each calendar month's percentiles, as January to December × percentiles.

    They use Hazen's plotting positions, (i − 0.5)/n. A month with no values is NaN.
    """
    month_of_value = calendar_months(time)
    known = np.isfinite(values) & ~np.isnat(time)
    table = np.full((12, len(percentiles)), np.nan)
    for month in np.unique(month_of_value[known]):
        in_month = values[known & (month_of_value == month)]
        table[month] = compute_percentiles(in_month, np.ones(in_month.size), percentiles)
    return table
