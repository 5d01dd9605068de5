"""Measure how long a series watched the sea, in each calendar month, so that no gap is taken for a calm."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import DAY_S, HOUR_S, Bools, Floats, Ints, Times
from swellmark_models.time_interpolation import GAP_STEPS, Timeline

GREGORIAN_YEAR_S = 365.2425 * DAY_S
SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
SEASON_OF_MONTH = (np.arange(12) + 1) % 12 // 3
"""The index in `SEASONS` of each month, from January."""

SHORT_GAP_S = 6 * HOUR_S
"""Few storms can hide between two records that are this close."""
UNEVEN_SHARE = 0.05
"""If more than this share of the records are followed by a short gap, the series has no fixed step."""
MIN_YEARS_IN_SEASON = 0.9
"""A month or a season must have been observed about once through, for its storms to be counted."""
COARSE_STEP_S = 6 * HOUR_S
"""Records that are further apart miss the peaks of storms."""

# A spell is a run of records with no long gap. It can show a storm's rise and fall if it is long enough.
_SPELL_GAP_S = 12 * HOUR_S
_MIN_SPELL_S = 3 * DAY_S
_MIN_SPELL_RECORDS = 10
_MONTH_DAYS = np.array([31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class ObservedTime:
    """How much of its span a series observed."""

    years: float
    """The sum of the times that the records stand for."""
    nominal_years: float
    """The number of records times their median step, which is less if the step was ever longer."""
    span_years: float
    first_year: int
    month_cover: Floats
    """The share of each month that was observed, as years × 12."""
    step_s: float
    """The time step that holds for most of the time."""
    coarse_step_s: float | None
    """The step, if for a tenth of the time or more it is too long to catch the peaks."""
    share_in_spells: float
    """The share of the records that are in long spells. Satellite passes have almost none."""

    @property
    def years_by_month(self) -> Floats:
        """How many times each calendar month was observed."""
        return np.asarray(self.month_cover.sum(axis=0))

    @property
    def years_by_season(self) -> Floats:
        """How many times each of `SEASONS` was observed."""
        days = np.bincount(SEASON_OF_MONTH, self.years_by_month * _MONTH_DAYS)
        return np.asarray(days / np.bincount(SEASON_OF_MONTH, _MONTH_DAYS))

    def yearly_rates(self, time: Times) -> Floats:
        """Return how many storms a year each storm stands for: 1 over the years that its month was observed.

        If some month was hardly observed, seasons take the place of months.
        """
        years = self.years_by_month
        if years.min() < MIN_YEARS_IN_SEASON:
            years = self.years_by_season[SEASON_OF_MONTH]
        return np.asarray(1 / years[calendar_months(time)])


def calendar_months(time: Times) -> Ints:
    """Return the month of each time, from 0 for January."""
    return time.astype("datetime64[M]").astype(np.int64) % 12


def measure_observed_time(timeline: Timeline) -> ObservedTime:
    """Measure the time that two or more records observed.

    Each record stands for the time to the next, or before a gap, for the time step of the records around it.
    In a series with no fixed step, only long gaps count as gaps.
    """
    step_s = timeline.local_step_s
    to_next_s = np.append(np.diff(timeline.seconds), step_s[-1])
    is_unbroken = to_next_s <= GAP_STEPS * step_s
    is_short_gap = ~is_unbroken & (to_next_s <= SHORT_GAP_S)
    if is_short_gap.mean() > UNEVEN_SHARE:
        is_unbroken |= is_short_gap
    stands_for_s = np.where(is_unbroken, to_next_s, step_s)
    typical_step_s, long_step_s = np.quantile(step_s, [0.5, 0.9], weights=stands_for_s, method="inverted_cdf")
    first_year = timeline.time[0].astype("datetime64[Y]")
    return ObservedTime(
        years=float(stands_for_s.sum() / GREGORIAN_YEAR_S),
        nominal_years=timeline.time.size * timeline.step_s / GREGORIAN_YEAR_S,
        span_years=float(np.ptp(timeline.seconds) / GREGORIAN_YEAR_S),
        first_year=int(first_year.astype(int)) + 1970,
        month_cover=_measure_month_cover(timeline, stands_for_s),
        step_s=float(typical_step_s),
        coarse_step_s=float(long_step_s) if long_step_s > COARSE_STEP_S else None,
        share_in_spells=_measure_share_in_spells(timeline, ~is_unbroken & (to_next_s > _SPELL_GAP_S)),
    )


def _measure_month_cover(timeline: Timeline, stands_for_s: Floats) -> Floats:
    first_year, last_year = timeline.time[[0, -1]].astype("datetime64[Y]")
    edges = np.arange(first_year, last_year + 1, dtype="datetime64[M]")
    edges_s = np.append(edges, edges[-1] + 1).astype("datetime64[s]").astype(float)
    observed_before_s = np.append(0, np.cumsum(stands_for_s))[np.searchsorted(timeline.seconds, edges_s)]
    return np.asarray(np.diff(observed_before_s) / np.diff(edges_s)).reshape(-1, 12)


def _measure_share_in_spells(timeline: Timeline, ends_spell: Bools) -> float:
    lasts = np.append(np.flatnonzero(ends_spell[:-1]), timeline.time.size - 1)
    firsts = np.append(0, lasts[:-1] + 1)
    records = lasts - firsts + 1
    length_s = timeline.seconds[lasts] - timeline.seconds[firsts]
    is_long = (length_s >= _MIN_SPELL_S) & (records >= _MIN_SPELL_RECORDS)
    return float(records[is_long].sum() / records.sum())
