"""Describe a wave climate. Sea states that lack a value which a statistic needs are left out of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import direction_of, unit_vectors, wrap_360
from swellmark_models.linear_waves import deep_wavenumber, relative_speeds
from swellmark_models.metrics import wave_power

ENERGY_PERIOD_RATIO = 0.9  # of Tp, as in `wave_power`

ClassEdges = Floats | Sequence[float]


@dataclass(frozen=True)
class JointDistribution:
    share: Floats
    """Classes of Hs × classes of the other variable. It sums to 1, or is NaN if there is no sea state."""
    hs_edges: Floats
    """The lower edge of each class; the last class has no upper one."""
    other_classes: Floats
    """Lower edges of Tp likewise, or the middles of the sectors."""
    count: int


def _edges(edges: ClassEdges) -> Floats:
    edges = np.asarray(edges, dtype=float)
    if edges.ndim != 1 or not edges.size or edges[0] != 0 or not np.all(np.diff(edges) > 0):
        raise ValueError("class edges must rise from 0")
    return edges


def _table(
    hs: Floats, other: Floats, hs_edges: Floats, other_edges: Floats, labels: Floats
) -> JointDistribution:
    known = np.isfinite(hs + other) & (hs >= 0) & (other >= 0)
    row = np.searchsorted(hs_edges, hs[known], side="right") - 1
    column = np.searchsorted(other_edges, other[known], side="right") - 1
    counts = np.bincount(row * labels.size + column, minlength=hs_edges.size * labels.size)
    return JointDistribution(
        counts.reshape(-1, labels.size) / (row.size or np.nan), hs_edges, labels, row.size
    )


def wave_rose(hs: Floats, direction: Floats, hs_edges: ClassEdges, sectors: int = 16) -> JointDistribution:
    """The joint distribution of Hs and direction. The first sector is centred on north."""
    middles = np.arange(sectors) * 360 / sectors
    return _table(hs, wrap_360(direction + 180 / sectors), _edges(hs_edges), middles, middles)


def hs_tp_table(hs: Floats, tp: Floats, hs_edges: ClassEdges, tp_edges: ClassEdges) -> JointDistribution:
    """The joint distribution of Hs and Tp."""
    return _table(hs, tp, _edges(hs_edges), _edges(tp_edges), _edges(tp_edges))


def distribution_overlap(first: JointDistribution, second: JointDistribution) -> float:
    """Σ min(p, q): 1 for the same joint distribution, and 0 for two with nothing in common."""
    if not (
        np.array_equal(first.hs_edges, second.hs_edges)
        and np.array_equal(first.other_classes, second.other_classes)
    ):
        raise ValueError("the tables have different classes")
    return float(np.minimum(first.share, second.share).sum())


def monthly_percentiles(time: Times, values: Floats, percentiles: ClassEdges = (50, 90, 95, 99)) -> Floats:
    """January to December × percentiles, by Hazen's positions (i − 0.5)/n. NaN for a month with no values."""
    month = time.astype("datetime64[M]").astype(np.int64) % 12
    known = np.isfinite(values) & ~np.isnat(time)
    table = np.full((12, len(percentiles)), np.nan)
    for number in np.unique(month[known]):
        table[number] = np.percentile(values[known & (month == number)], percentiles, method="hazen")
    return table


def mean_energy_flux(
    hs: Floats, tp: Floats, direction: Floats, depth: Floats | float
) -> tuple[Floats, Floats]:
    """The mean of rho·g·Hs²·cg/16 in kW/m, and the direction of its vector mean, over the first axis.

    The group speed is that of the energy period at `depth`, which may be infinite. A calm counts as 0.
    """
    period = np.where(tp > 0, tp, np.nan)
    kh = np.minimum(
        deep_wavenumber(1 / (ENERGY_PERIOD_RATIO * period)) * np.where(depth > 0, depth, np.nan), 50
    )
    flux = np.where(hs == 0, 0, wave_power(hs, period) * relative_speeds(kh)[1])
    count = np.isfinite(flux).sum(axis=0)
    vector = np.asarray(np.nansum(flux * unit_vectors(direction), axis=0))
    mean = np.nansum(flux, axis=0) / np.where(count, count, np.nan)
    return np.asarray(mean), np.where(vector != 0, direction_of(vector), np.nan)
