"""Tabulate a site's everyday climate: its months and years, exceedance, rose, Hs–Tp table and power."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark.pipeline.statistics.options import StatisticsOptions
from swellmark.pipeline.statistics.site_series import SiteSeries
from swellmark.products.netcdf.coastal_files import PERCENTILES
from swellmark.reports.rows import Row
from swellmark.util.formatting import as_datetime
from swellmark_models.arrays import DAY_S, HOUR_S, YEAR_S, Bools, Floats, Times, calendar_years, to_seconds
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.site_climate import distributions, power
from swellmark_models.site_climate.sampling import (
    Sampling,
    SeasonalWeights,
    balance_months,
    calendar_months,
    describe_sampling,
    measure_coverage,
)

_MIN_MONTH_COVERAGE = 0.5  # in each month of a year that is complete
_MIN_COVERAGE = 0.9  # of the span, and of the heights by a period or a direction
_MIN_USABLE_SHARE = 0.01  # of the heights that have a period or a direction
_MIN_TOLD_CHANGE = 0.01  # in the mean Hs, from weighting
_MIN_TOLD_ENERGY_CHANGE = 0.03  # in the mean of Hs², from leaving out what lacks a period or a direction
_STEP_TOLERANCE = 0.2
_MIN_SHARE_AT_STEP = 0.98
_COARSE_HOURS = 11
_CURVE_POINTS = 200
_ASSUMED_PERIOD_KIND = "tm01"


@dataclass(frozen=True)
class WeightedValues:
    """A quantity at each time of a series, with its weights. They are 0 where it is missing."""

    values: Floats
    duration_s: Floats
    """For statistics within a month or a year."""
    weights: Floats
    """For statistics of the whole series, with the months balanced."""
    sampling: Sampling
    """Of the records that have the quantity, as is `seasons`."""
    seasons: SeasonalWeights

    def mean(self, rows: Bools | None = None) -> float:
        """Return the mean of the whole series, or of the observed time in some rows."""
        weights = self.weights if rows is None else self.duration_s * rows
        return float(np.nansum(self.values * weights) / (weights.sum() or np.nan))


@dataclass(frozen=True)
class SiteClimate:
    """A site's everyday climate."""

    summary: Row
    """Its part of the JSON."""
    warnings: list[str]
    exceedance_curve: Floats
    """A row of heights, and a row of the share of the time above each."""


def weigh(time: Times, values: Floats) -> WeightedValues | None:
    """Weight the values that are not missing by the time that they stand for. With under two, return None."""
    is_known = np.isfinite(values)
    if is_known.sum() < 2:
        return None
    sampling = describe_sampling(time[is_known])
    seasons = balance_months(sampling.time, sampling.duration_s)
    duration_s, weights = np.zeros((2, time.size))
    duration_s[is_known] = sampling.duration_s
    weights[is_known] = seasons.weights
    return WeightedValues(values, duration_s, weights, sampling, seasons)


def compute_climate(site: SiteSeries, hs: WeightedValues, options: StatisticsOptions) -> SiteClimate:
    """Compute the statistics of a site's everyday climate. `hs` is its weighted wave height."""
    series = site.series
    period_name = _choose_period(series)

    def weigh_beside_hs(values: Floats) -> WeightedValues | None:
        values = np.where(np.isnan(hs.values), np.nan, values)
        return weigh(series.time, values) if hs.weights @ np.isfinite(values) >= _MIN_USABLE_SHARE else None

    period = weigh_beside_hs(series.column(period_name))
    direction = weigh_beside_hs(series.column("dir"))
    peak_period = series.column(period_name) / _find_period_ratio(site, period_name)
    flux = (
        weigh_beside_hs(power.compute_power(hs.values, peak_period, site.depth_m or np.inf))
        if period
        else None
    )

    hs_edges = distributions.list_class_edges(hs.values, options.hs_bin)
    monthly, yearly = _tabulate_calendar(series, hs, period, flux)
    summary: Row = {
        "record": _describe_record(hs, period_name if period else None),
        "hs": _describe_heights(hs.values, hs.weights)
        | {"max_time": as_datetime(series.time[np.nanargmax(hs.values)])},
        "power": _describe_power(site, flux, peak_period, period_name),
        "monthly": monthly,
        "yearly": yearly,
        "exceedance": _tabulate_exceedance(series.time, hs, hs_edges),
        "rose": _tabulate_rose(hs.values, direction, hs_edges, options.sectors) if direction else None,
        "hs_tp": _tabulate_periods(hs.values, period, hs_edges, options.tp_bin) if period else None,
    }
    warnings = [
        *_warn_of_sampling(site, hs, summary["record"]),
        *_warn_of_fewer_values(hs, period, "a period", "the table of periods and the power"),
        *_warn_of_fewer_values(hs, direction, "a direction", "the rose and the table of directions"),
        *(_warn_of_power(site, period_name) if flux else ()),
    ]
    is_known = hs.weights > 0
    levels = np.linspace(0, np.nanmax(hs.values), _CURVE_POINTS)
    shares = distributions.compute_exceedance(hs.values[is_known], hs.weights[is_known], levels)
    return SiteClimate(summary, warnings, np.array([levels, shares]))


def _choose_period(series: PointSeries) -> str:
    """Choose Tp, unless the series has the mean period over twice as often."""
    peak_count, mean_count = (
        np.isfinite(series.column(name) + series.column("hs")).sum() for name in ("tp", "tm")
    )
    return "tm" if mean_count > 2 * peak_count else "tp"


def _find_period_ratio(site: SiteSeries, period_name: str) -> float:
    """Return the chosen period over Tp."""
    if period_name == "tp":
        return 1.0
    ratios = power.MEAN_TO_PEAK_PERIOD
    return ratios.get(site.period_kind or "", ratios[_ASSUMED_PERIOD_KIND])


def _describe_record(hs: WeightedValues, period_name: str | None) -> Row:
    sampling = hs.sampling
    observed_s = float(sampling.duration_s.sum())
    step_s = float(np.median(sampling.step_s))
    is_at_step = np.isclose(sampling.step_s, step_s, rtol=_STEP_TOLERANCE)
    return {
        "first_time": as_datetime(sampling.time[0]),
        "last_time": as_datetime(sampling.time[-1]),
        "sea_states": sampling.time.size,
        "step_hours": None if sampling.is_scattered else step_s / HOUR_S,
        "step_varies": bool(np.average(is_at_step, weights=sampling.duration_s) < _MIN_SHARE_AT_STEP),
        "span_years": sampling.span_s / YEAR_S,
        "coverage": min(observed_s / sampling.span_s, 1.0),
        "months_weighted": hs.seasons.is_balanced,
        "missing_months": [month + 1 for month in hs.seasons.missing_months],
        "period": period_name,
    }


def _describe_heights(hs: Floats, weights: Floats) -> Row:
    heights, weights = hs[weights > 0], weights[weights > 0]
    percentiles = distributions.compute_percentiles(heights, weights, PERCENTILES)
    return {
        "mean": float(np.average(heights, weights=weights)) if heights.size else np.nan,
        **{f"p{percent}": float(value) for percent, value in zip(PERCENTILES, percentiles, strict=True)},
        "max": float(heights.max()) if heights.size else np.nan,
    }


def _describe_power(
    site: SiteSeries, flux: WeightedValues | None, peak_period: Floats, period_name: str
) -> Row:
    description: Row = dict.fromkeys(("mean_kw_m", "deep_water_kw_m", "depth_m", "dir", "period", "refused"))
    if flux is None:
        return description | {"refused": "the series has few or no wave periods"}
    in_deep_water = power.compute_power(site.series.column("hs"), peak_period, np.inf)
    return description | {
        "mean_kw_m": flux.mean(),
        "deep_water_kw_m": float(np.nansum(in_deep_water * flux.weights)),
        "depth_m": site.depth_m,
        "dir": float(power.find_mean_direction(flux.values * flux.weights, site.series.column("dir"))),
        "period": period_name,
    }


def _tabulate_calendar(
    series: PointSeries, hs: WeightedValues, period: WeightedValues | None, flux: WeightedValues | None
) -> tuple[list[Row], list[Row]]:
    """Tabulate each calendar month and each year, over the time that is observed in it."""

    def describe(rows: Bools) -> Row:
        heights = _describe_heights(hs.values[rows], hs.duration_s[rows])
        return {
            "sea_states": int(np.count_nonzero(hs.duration_s[rows])),
            **{f"hs_{name}": value for name, value in heights.items()},
            "period_mean": period.mean(rows) if period else np.nan,
            "power_kw_m": flux.mean(rows) if flux else np.nan,
        }

    months, observed_s, within_s = measure_coverage(hs.sampling)
    month_of_record = calendar_months(series.time)
    monthly = []
    for month in range(12):
        is_month = calendar_months(months) == month
        coverage = float(observed_s[is_month].sum() / (within_s[is_month].sum() or np.inf))
        monthly.append({"month": month + 1, "coverage": coverage} | describe(month_of_record == month))

    month_length_s = to_seconds(months + 1) - to_seconds(months)
    is_month_covered = observed_s >= _MIN_MONTH_COVERAGE * month_length_s
    year_of_record = calendar_years(series.time)
    yearly = []
    for year in np.unique(calendar_years(months)).tolist():
        is_year = calendar_years(months) == year
        coverage = float(observed_s[is_year].sum() / ((365 + calendar.isleap(year)) * DAY_S))
        heading = {
            "year": year,
            "coverage": coverage,
            "complete": bool(is_month_covered[is_year].sum() == 12),
        }
        yearly.append(heading | describe(year_of_record == year))
    return monthly, yearly


def _tabulate_exceedance(time: Times, hs: WeightedValues, hs_edges: Floats) -> list[Row]:
    """Tabulate the share of the time above each height, in all and in each calendar month."""
    levels = hs_edges[1:]

    def compute_shares(rows: Bools) -> list[float]:
        rows = rows & (hs.weights > 0)
        return list(distributions.compute_exceedance(hs.values[rows], hs.weights[rows], levels).tolist())

    months = calendar_months(time)
    by_month = [compute_shares(months == month) for month in range(12)]
    return [
        {"hs": level, "share": share, "hours_per_year": share * YEAR_S / HOUR_S, "months": list(monthly)}
        for level, share, *monthly in zip(
            levels.tolist(), compute_shares(months >= 0), *by_month, strict=True
        )
    ]


def _tabulate_rose(hs: Floats, direction: WeightedValues, hs_edges: Floats, sectors: int) -> Row:
    rose = distributions.wave_rose(hs, direction.values, hs_edges, sectors, direction.weights)
    return {"hs_from": hs_edges.tolist(), "dir": rose.other_classes.tolist(), "share": rose.share.tolist()}


def _tabulate_periods(hs: Floats, period: WeightedValues, hs_edges: Floats, width_s: float) -> Row:
    period_edges = distributions.list_class_edges(period.values, width_s)
    table = distributions.hs_tp_table(hs, period.values, hs_edges, period_edges, period.weights)
    return {"hs_from": hs_edges.tolist(), "tp_from": period_edges.tolist(), "share": table.share.tolist()}


def _name_months(months: tuple[int, ...]) -> str:
    return ", ".join(calendar.month_name[month + 1] for month in months)


def _warn_of_sampling(site: SiteSeries, hs: WeightedValues, record: Row) -> Iterator[str]:
    """Warn of whatever makes the records an uneven sample of the time, and say what was done about it."""
    if hs.sampling.is_scattered:
        yield (
            "the records are scattered passes and no series, so each day that has any counts once; "
            "they miss most storms, so the largest height and the high percentiles are uncertain"
        )
    elif (hours := max(record["step_hours"], site.mean_hours or 0)) > _COARSE_HOURS:
        yield (
            f"each value stands for {hours:.0f} h, which hides the peaks: the largest height is too low, and "
            "if the values are means, so are the high percentiles and the power"
        )
    if not hs.sampling.is_scattered and record["coverage"] < _MIN_COVERAGE:
        yield (
            f"the series covers {record['coverage']:.0%} of its span; its gaps are left out, which gives "
            "figures that are too mild if it tends to fail in storms"
        )
    if len(hs.seasons.missing_months) == 12:
        yield "the series is too short to stand for any month, so its figures describe its own days alone"
    elif hs.seasons.missing_months:
        yield (
            f"there is little or no data for {_name_months(hs.seasons.missing_months)}, so the means, "
            "exceedance, tables and power describe the other months and not the whole year"
        )
    plain_mean = float(np.nanmean(hs.values))
    if abs(hs.mean() - plain_mean) > _MIN_TOLD_CHANGE * plain_mean:
        cause = (
            "some months are observed more than others" if hs.seasons.is_balanced else "their density varies"
        )
        yield (
            f"the records are weighted, as {cause}: the mean Hs is {hs.mean():.2f} m, "
            f"where the plain mean of the records is {plain_mean:.2f} m"
        )


def _warn_of_fewer_values(
    hs: WeightedValues, other: WeightedValues | None, noun: str, results: str
) -> Iterator[str]:
    """Warn if the period or the direction is missing for much of the time, or in one kind of weather."""
    if other is None:
        return
    share = float(hs.duration_s[other.weights > 0].sum() / hs.duration_s.sum())
    months = tuple(sorted(set(other.seasons.missing_months) - set(hs.seasons.missing_months)))
    if share < _MIN_COVERAGE or months:
        lacking = f", and little or none of {_name_months(months)}" if months else ""
        yield f"only {share:.0%} of the observed time has {noun}{lacking}; {results} rest on that part"
    heights = np.nan_to_num(hs.values)
    change = (other.weights @ heights**2) / (hs.weights @ heights**2 or np.nan) - 1
    if abs(change) > _MIN_TOLD_ENERGY_CHANGE:
        amount, sense = ("less", "mild") if change < 0 else ("more", "severe")
        yield (
            f"the sea states that have {noun} hold {abs(change):.0%} {amount} energy on average than all do, "
            f"so {results} are too {sense}"
        )


def _warn_of_power(site: SiteSeries, period_name: str) -> Iterator[str]:
    if period_name == "tm":
        kind = (site.period_kind or _ASSUMED_PERIOD_KIND).capitalize()
        stated = kind if site.period_kind else f"of no stated kind, and taken as {kind}"
        yield (
            f"the series has little or no Tp, so the tables use its mean period ({stated}), "
            f"and the power takes Tp as that over {_find_period_ratio(site, period_name)}"
        )
    if site.depth_m is None:
        yield "the depth is not known, so the power is that of deep water; give it with --depth"
