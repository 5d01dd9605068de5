"""Find the return levels of a series of wave heights, or the reason that it cannot give them."""

from dataclasses import dataclass, replace

import numpy as np

from swellmark_models.arrays import DAY_S, HOUR_S, Floats, Ints
from swellmark_models.circular import wrap_360
from swellmark_models.extremes.annual_maxima import find_annual_maxima, fit_gev
from swellmark_models.extremes.correction_error import CorrectionError
from swellmark_models.extremes.levels import Refusal, ReturnLevel, StormTail
from swellmark_models.extremes.observed_time import (
    MIN_YEARS_IN_SEASON,
    SEASON_OF_MONTH,
    SEASONS,
    ObservedTime,
    measure_observed_time,
)
from swellmark_models.extremes.periods import PeriodLaw, fit_period_law
from swellmark_models.extremes.results import (
    Extremes,
    GroupLevels,
    LawLevels,
    StabilityPoint,
)
from swellmark_models.extremes.shares import share_storms
from swellmark_models.extremes.storms import find_spikes, find_storm_peaks, select_records
from swellmark_models.extremes.tail_laws import DISTRIBUTIONS, Distribution, TailFit, fit_tail
from swellmark_models.extremes.threshold import MIN_STORMS, ThresholdSearch, ThresholdTrial
from swellmark_models.homogeneity import find_step_change
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.site_climate.sampling import calendar_months
from swellmark_models.time_interpolation import GAP_STEPS

SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
PERIOD_VARIABLES = ("tp", "tm")
IRREGULAR_SHAPE = -0.5
"""Below this shape, the likelihood's usual theory fails (Smith 1985). No open sea has such a tail."""
SHALLOW_HS_TO_DEPTH = 0.35
"""Where Hs reaches this share of the depth, the highest waves break."""
MIN_SHARE_WITH_DIRECTION = 0.5


@dataclass(frozen=True)
class ExtremesOptions:
    """How to find the storms, and which levels to give."""

    threshold: float | None = None
    """In metres. With None, it is chosen from the data."""
    separation_hours: float = 48.0
    distribution: Distribution = "gpd"
    """The law that leads. The others are shown beside it."""
    return_periods: tuple[float, ...] = (1.0, 10.0, 50.0, 100.0)
    """In years."""


def analyse_extremes(
    series: PointSeries,
    options: ExtremesOptions,
    correction_error: CorrectionError | None = None,
    depth_m: float | None = None,
) -> Extremes:
    """Find the return levels of Hs by peaks over a threshold, with the checks that go with them.

    Parameters
    ----------
    series : PointSeries
        It has `hs`, and may have `tp`, `tm` and `dir`. Its times may repeat, or be out of order.
    options : ExtremesOptions
        The threshold, the separation of storms, the leading law and the return periods.
    correction_error : CorrectionError, optional
        That of the correction which gave the heights. It widens every interval.
    depth_m : float, optional
        The depth of the water, which helps to recognise a tail that it limits.

    Returns
    -------
    Extremes
        What the data cannot answer is marked with a `Refusal`, and has no number.
    """
    return _add_checks(find_overall_levels(series, options, correction_error, depth_m), options)


def find_overall_levels(
    series: PointSeries,
    options: ExtremesOptions,
    correction_error: CorrectionError | None = None,
    depth_m: float | None = None,
) -> Extremes:
    """Find the storms and their levels under each law. This is the first half of `analyse_extremes`."""
    record = _take(series, select_records(series.time, series.column("hs")))
    if record.time.size < MIN_STORMS:
        return _refuse(Extremes(), Refusal.NO_HEIGHTS, options)
    observed = measure_observed_time(record.time)
    result = Extremes(observed=observed)
    if refusal := _check_sampling(observed):
        return _refuse(result, refusal, options)

    separation_s = options.separation_hours * HOUR_S
    # Rounding undoes single precision, in which 3.2 is above a threshold of 3.2.
    hs = record.column("hs").astype(float).round(5)
    spikes = find_spikes(record.time, hs, separation_s)
    hs[spikes] = np.maximum(hs[spikes - 1], hs[spikes + 1])
    search = ThresholdSearch(record.time, hs, observed.years, separation_s)
    threshold = search.choose() if options.threshold is None else options.threshold
    rows = find_storm_peaks(record.time, hs, threshold, separation_s)
    checked = PointSeries(record.time, {**record.values, "hs": hs})
    peaks = _take(checked, rows)
    result = replace(result, record=checked, spikes=_take(record, spikes), threshold=threshold, peaks=peaks)
    if rows.size < MIN_STORMS:
        return _refuse(result, Refusal.TOO_FEW_STORMS, options)

    excess = hs[rows] - threshold
    rates = observed.yearly_rates(peaks.time)
    fits = {name: fit_tail(name, excess, rates) for name in DISTRIBUTIONS}
    result = replace(result, peak_rates=rates, gpd_shape=fits["gpd"].shape)
    is_shallow = depth_m is not None and hs.max() >= SHALLOW_HS_TO_DEPTH * depth_m
    if _is_depth_limited(fits["gpd"], search, bool(is_shallow)):
        return _refuse(result, Refusal.DEPTH_LIMITED, options)

    is_chosen = options.threshold is None
    tails = {
        name: StormTail(threshold, fit, float(rates.sum()), observed.years, correction_error, is_chosen)
        for name, fit in fits.items()
    }
    laws = {
        name: LawLevels(tail, tuple(map(tail.find_level, options.return_periods)))
        for name, tail in tails.items()
    }
    return replace(result, levels=laws[options.distribution].levels, laws=laws)


def _add_checks(found: Extremes, options: ExtremesOptions) -> Extremes:
    """Add the periods, the seasons and sectors, and the checks on the levels."""
    record, observed, peaks, rates = found.record, found.observed, found.peaks, found.peak_rates
    if found.refusal or record is None or observed is None or peaks is None or rates is None:
        return found
    hs, tail = record.column("hs"), found.laws[options.distribution].tail
    textbook_fit = fit_tail(options.distribution, peaks.column("hs") - tail.threshold)
    textbook = replace(tail, fit=textbook_fit, rate=peaks.time.size / observed.nominal_years)
    maxima = find_annual_maxima(record.time, hs, observed, peaks.time)
    groups = _StormGroups(tail, peaks, rates, found.levels, _fit_period_laws(peaks))
    search = ThresholdSearch(record.time, hs, observed.years, options.separation_hours * HOUR_S)
    longest = max((level.years for level in found.levels if level.estimate), default=observed.years)
    return replace(
        found,
        unadjusted=tuple(map(textbook.find_textbook_level, options.return_periods)),
        step_change=find_step_change(record.time, hs),
        period_laws=groups.period_laws,
        annual_maxima=maxima,
        gev=fit_gev(np.array([maximum.hs for maximum in maxima if maximum.is_used])),
        seasons=groups.find_levels(SEASONS, SEASON_OF_MONTH[calendar_months(peaks.time)]),
        sectors=groups.find_levels(SECTORS, _find_sectors(peaks.column("dir"))),
        stability=tuple(
            _summarise(trial, observed.years, longest) for trial in search.survey(tail.threshold)
        ),
    )


def _take(series: PointSeries, rows: Ints) -> PointSeries:
    names = ("hs", *PERIOD_VARIABLES, "dir")
    return PointSeries(series.time[rows], {name: series.column(name)[rows] for name in names})


def _refuse(found: Extremes, refusal: Refusal, options: ExtremesOptions) -> Extremes:
    levels = tuple(ReturnLevel(years, refusal=refusal) for years in options.return_periods)
    return replace(found, levels=levels, refusal=refusal)


def _check_sampling(observed: ObservedTime) -> Refusal | None:
    """Say why a series that is sampled so cannot give storm peaks, or return None if it can."""
    if observed.is_scattered:
        return Refusal.SCATTERED
    if observed.step_s > GAP_STEPS * DAY_S:
        return Refusal.STEP_TOO_LONG
    if observed.years_by_season.min() < MIN_YEARS_IN_SEASON:
        return Refusal.SEASON_UNOBSERVED
    return None


def _is_depth_limited(gpd: TailFit, search: ThresholdSearch, is_shallow: bool) -> bool:
    """Tell whether the peaks crowd against a ceiling.

    A few storms from a sound bounded tail often give a shape under −0.5 by chance. So unless the water is
    known to be shallow, the shape's whole interval must be under it, at this threshold or the usual one.
    """
    if not gpd.has_maximum:
        return True
    if gpd.shape_interval()[0] >= IRREGULAR_SHAPE:
        return False
    fits = [gpd, *(trial.fit for trial in search.try_thresholds([search.start]))]
    shapes = [fit.theta * fit.mean if is_shallow else fit.shape_interval()[1] for fit in fits]
    return min(shapes) < IRREGULAR_SHAPE


def _fit_period_laws(peaks: PointSeries) -> dict[str, PeriodLaw]:
    laws = {name: fit_period_law(peaks.column("hs"), peaks.column(name)) for name in PERIOD_VARIABLES}
    return {name: law for name, law in laws.items() if law}


def _find_sectors(direction: Floats) -> Ints:
    """Return the index in `SECTORS` of each direction, or −1 where it is missing."""
    width = 360 / len(SECTORS)
    return np.asarray(np.nan_to_num(wrap_360(direction + width / 2) // width, nan=-1), int)


@dataclass(frozen=True)
class _StormGroups:
    """Splits the overall levels among groups of storms."""

    tail: StormTail
    peaks: PointSeries
    rates: Floats
    overall: tuple[ReturnLevel, ...]
    period_laws: dict[str, PeriodLaw]

    def find_levels(self, names: tuple[str, ...], group: Ints) -> tuple[GroupLevels, ...]:
        """Find each group's levels. Storms of no known group, marked −1, are shared as the others are."""
        is_known = group >= 0
        if is_known.mean() < MIN_SHARE_WITH_DIRECTION:
            return ()
        variate = self.tail.fit.variate_of(self.peaks.column("hs") - self.tail.threshold)
        shares = share_storms(group[is_known], len(names), variate[is_known], self.rates[is_known])
        return tuple(
            GroupLevels(
                name,
                int(shares.storms[index]),
                tuple(self.tail.find_group_level(shares, index, level) for level in self.overall),
                self._refit_period_laws(_take(self.peaks, np.flatnonzero(group == index))),
            )
            for index, name in enumerate(names)
        )

    def _refit_period_laws(self, peaks: PointSeries) -> dict[str, PeriodLaw]:
        laws = {
            name: fit_period_law(peaks.column("hs"), peaks.column(name), law.exponent)
            for name, law in self.period_laws.items()
        }
        return {name: law for name, law in laws.items() if law}


def _summarise(trial: ThresholdTrial, observed_years: float, years: float) -> StabilityPoint:
    fit, storms = trial.fit, trial.excess.size
    level = StormTail(trial.threshold, fit, storms / observed_years, observed_years).find_level(years)
    if not fit.has_maximum:
        level = ReturnLevel(years, refusal=Refusal.DEPTH_LIMITED)
    return StabilityPoint(trial.threshold, storms, fit.theta * fit.mean, fit.shape_interval(), level)
