"""Measure how long a series watched the sea, in each calendar month, so that no gap is taken for a calm."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import DAY_S, HOUR_S, Bools, Floats, Times, calendar_years, to_seconds
from swellmark_models.site_climate.sampling import MONTH_DAYS, calendar_months, describe_sampling

GREGORIAN_YEAR_S = 365.2425 * DAY_S
SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
SEASON_OF_MONTH = (np.arange(12) + 1) % 12 // 3
"""The index in `SEASONS` of each month, from January."""

SHORT_GAP_S = 6 * HOUR_S
"""Few storms can hide between two records that are this close."""
UNEVEN_SHARE = 0.05
"""If more than this share of the records are followed by a gap of up to a day, the series is uneven."""
MIN_YEARS_IN_SEASON = 0.9
"""A month or a season must have been observed about once through, for its storms to be counted."""
COARSE_STEP_S = 6 * HOUR_S
"""Records that are further apart miss the peaks of storms."""

# A spell is a run of records with no long gap. It can show a storm's rise and fall if it is long enough.
_SPELL_GAP_S = 12 * HOUR_S
_SPELL_GAP_STEPS = 2.5  # so that a lone missing day does not end a spell of daily values
_MIN_SPELL_S = 3 * DAY_S
_MIN_SPELL_RECORDS = 10
_MIN_SHARE_IN_SPELLS = 0.5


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
    is_scattered: bool
    """Whether the records come in passes, or in spells that are too short to show a storm."""

    @property
    def years_by_month(self) -> Floats:
        """How many times each calendar month was observed."""
        return np.asarray(self.month_cover.sum(axis=0))

    @property
    def years_by_season(self) -> Floats:
        """How many times each of `SEASONS` was observed."""
        days = np.bincount(SEASON_OF_MONTH, self.years_by_month * MONTH_DAYS)
        return np.asarray(days / np.bincount(SEASON_OF_MONTH, MONTH_DAYS))

    def yearly_rates(self, time: Times) -> Floats:
        """Return how many storms a year each storm stands for: 1 over the years that its month was observed.

        If some month was hardly observed, seasons take the place of months.
        """
        years = self.years_by_month
        if years.min() < MIN_YEARS_IN_SEASON:
            years = self.years_by_season[SEASON_OF_MONTH]
        return np.asarray(1 / years[calendar_months(time)])


def measure_observed_time(time: Times) -> ObservedTime:
    """Measure the time that some rising times observed, of which there must be at least two.

    Each record stands for the time to the next, or before a gap, for the time step of the records around it.
    In an uneven series, as one of daylight hours is, a record before a short gap stands for up to 6 h of it.
    """
    sampling = describe_sampling(time)
    seconds = to_seconds(time)
    to_next_s = np.append(np.diff(seconds), np.inf)
    duration_s = sampling.duration_s
    is_short_gap = sampling.is_before_gap & (to_next_s <= DAY_S)
    if is_short_gap.mean() > UNEVEN_SHARE:
        duration_s = np.where(
            is_short_gap, np.maximum(np.minimum(to_next_s, SHORT_GAP_S), duration_s), duration_s
        )
    step_s, long_step_s = np.quantile(sampling.step_s, [0.5, 0.9], weights=duration_s, method="inverted_cdf")
    ends_spell = to_next_s > np.maximum(_SPELL_GAP_S, _SPELL_GAP_STEPS * sampling.step_s)
    share_in_spells = _measure_share_in_spells(seconds, ends_spell)
    is_in_brief_spells = ends_spell[:-1].any() and share_in_spells < _MIN_SHARE_IN_SPELLS
    return ObservedTime(
        years=float(duration_s.sum() / GREGORIAN_YEAR_S),
        nominal_years=float(time.size * np.median(to_next_s[:-1]) / GREGORIAN_YEAR_S),
        span_years=float(np.ptp(seconds) / GREGORIAN_YEAR_S),
        first_year=int(calendar_years(time[:1])[0]),
        month_cover=_measure_month_cover(time, seconds, duration_s),
        step_s=float(step_s),
        coarse_step_s=float(long_step_s) if long_step_s > COARSE_STEP_S else None,
        is_scattered=sampling.is_scattered or bool(is_in_brief_spells),
    )


def _measure_month_cover(time: Times, seconds: Floats, duration_s: Floats) -> Floats:
    first_year, last_year = time[[0, -1]].astype("datetime64[Y]")
    months = np.arange(first_year, last_year + 1, dtype="datetime64[M]")
    edges_s = to_seconds(np.append(months, months[-1] + 1))
    observed_before_s = np.append(0, np.cumsum(duration_s))[np.searchsorted(seconds, edges_s)]
    return np.asarray(np.diff(observed_before_s) / np.diff(edges_s)).reshape(-1, 12)


def _measure_share_in_spells(seconds: Floats, ends_spell: Bools) -> float:
    """Return the share of the records that are in long spells. The last record must end one."""
    lasts = np.flatnonzero(ends_spell)
    firsts = np.append(0, lasts[:-1] + 1)
    records = lasts - firsts + 1
    is_long = (seconds[lasts] - seconds[firsts] >= _MIN_SPELL_S) & (records >= _MIN_SPELL_RECORDS)
    return float(records[is_long].sum() / records.sum())
