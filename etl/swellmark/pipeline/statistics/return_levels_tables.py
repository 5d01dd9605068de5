"""Lay an analysis of extremes out as the JSON object `extremes`, and as flat tables."""

from collections.abc import Mapping

import numpy as np

from swellmark.pipeline.statistics.return_levels_warnings import explain_refusal
from swellmark.reports.rows import Row
from swellmark.util.formatting import iso_times
from swellmark_models.extremes.analysis import PERIOD_VARIABLES, ExtremesOptions
from swellmark_models.extremes.correction_error import CorrectionError
from swellmark_models.extremes.levels import ReturnLevel
from swellmark_models.extremes.periods import PeriodLaw
from swellmark_models.extremes.results import Extremes, GroupLevels

_DIGITS = 4


def summarise_extremes(analysis: Extremes, options: ExtremesOptions, error: CorrectionError | None) -> Row:
    """Build the JSON object. It has the same keys whatever is refused, with None for what is not given."""
    observed, rates = analysis.observed, analysis.peak_rates
    return {
        "refused": explain_refusal(analysis.refusal, analysis),
        "distribution": options.distribution,
        "threshold": analysis.threshold,
        "threshold_is_automatic": options.threshold is None,
        "separation_hours": options.separation_hours,
        "storms": analysis.peaks.time.size if analysis.peaks else None,
        "storms_per_year": None if rates is None else _round(rates.sum()),
        "observed_years": _round(observed.years) if observed else None,
        "span_years": _round(observed.span_years) if observed else None,
        "levels": [
            _describe_level(level, analysis, analysis.period_laws) | _describe_error(level, error)
            for level in analysis.levels
        ],
        "unadjusted": _describe_unadjusted(analysis),
        "correction": {"years": _round(error.years), "peak_bias": _round(error.peak_bias)} if error else None,
        "distributions": [
            {
                "distribution": name,
                "shape": _round(law.tail.fit.shape),
                "scale": _round(law.tail.fit.scale),
                "aic": _round(law.tail.fit.aic),
                "levels": [_describe_heights(level) for level in law.levels],
            }
            for name, law in analysis.laws.items()
        ],
        "annual_maxima": _describe_annual_maxima(analysis),
        "seasons": [_describe_group("season", group, analysis) for group in analysis.seasons],
        "sectors": [_describe_group("sector", group, analysis) for group in analysis.sectors],
        "stability": [
            {
                "threshold": point.threshold,
                "storms": point.storms,
                "shape": _round(point.shape),
                "shape_low": _round(point.shape_interval[0]),
                "shape_high": _round(point.shape_interval[1]),
                **_describe_heights(point.level),
            }
            for point in analysis.stability
        ],
        "peaks": _list_peaks(analysis),
    }


def tabulate_extremes(summary: Row) -> dict[str, list[Row]]:
    """Flatten the JSON object into tables, by name. A table may have no rows."""

    def flatten(parents: list[Row]) -> list[Row]:
        return [
            {key: value for key, value in parent.items() if key != "levels"} | level
            for parent in parents
            for level in parent["levels"]
        ]

    levels = summary["levels"]
    if summary["unadjusted"]:
        levels = [
            level | {f"unadjusted_{key}": plain[key] for key in ("hs", "low", "high")}
            for level, plain in zip(levels, summary["unadjusted"]["levels"], strict=True)
        ]
    return {
        "return_levels": levels,
        "return_levels_by_law": flatten(summary["distributions"]),
        "return_levels_by_season": flatten(summary["seasons"]),
        "return_levels_by_sector": flatten(summary["sectors"]),
        "storm_peaks": summary["peaks"],
        "annual_maxima": summary["annual_maxima"]["maxima"],
        "threshold_stability": summary["stability"],
    }


def _round(value: float | None) -> float | None:
    return None if value is None or not np.isfinite(value) else round(float(value), _DIGITS)


def _describe_heights(level: ReturnLevel) -> Row:
    heights = {name: _round(getattr(level.estimate, name, None)) for name in ("hs", "low", "high")}
    return {"years": int(level.years) if level.years.is_integer() else level.years, **heights}


def _describe_level(level: ReturnLevel, analysis: Extremes, period_laws: Mapping[str, PeriodLaw]) -> Row:
    row = _describe_heights(level)
    for name in PERIOD_VARIABLES:
        law = period_laws.get(name)
        periods = law.periods_at(level.estimate.hs) if law and level.estimate else (None, None, None)
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), map(_round, periods), strict=True))
    return row | {"refused": explain_refusal(level.refusal, analysis)}


def _describe_error(level: ReturnLevel, error: CorrectionError | None) -> Row:
    relative_error = error.relative_error(level.estimate.hs) if error and level.estimate else None
    return {"correction_error": _round(relative_error)}


def _describe_unadjusted(analysis: Extremes) -> Row | None:
    if not (analysis.unadjusted and analysis.observed and analysis.peaks):
        return None
    return {
        "observed_years": _round(analysis.observed.nominal_years),
        "storms_per_year": _round(analysis.peaks.time.size / analysis.observed.nominal_years),
        "levels": [_describe_heights(level) for level in analysis.unadjusted],
    }


def _describe_group(kind: str, group: GroupLevels, analysis: Extremes) -> Row:
    levels = [
        _describe_level(level, analysis, group.period_laws) | {"share": _round(level.share)}
        for level in group.levels
    ]
    return {kind: group.name, "storms": group.storms, "levels": levels}


def _describe_annual_maxima(analysis: Extremes) -> Row:
    gev = analysis.gev
    return {
        "years_used": sum(maximum.is_used for maximum in analysis.annual_maxima),
        **{name: _round(getattr(gev, name, None)) for name in ("location", "scale", "shape")},
        "levels": [
            {
                "years": _describe_heights(level)["years"],
                "hs": _round(float(gev.level_at(level.years))) if gev and level.estimate else None,
            }
            for level in analysis.levels
        ],
        "maxima": [
            {
                "year": maximum.year,
                "hs": _round(maximum.hs),
                "observed_share": _round(maximum.cover),
                "used": maximum.is_used,
            }
            for maximum in analysis.annual_maxima
        ],
    }


def _list_peaks(analysis: Extremes) -> list[Row]:
    peaks = analysis.peaks
    if peaks is None:
        return []
    return [
        {"time": time, **{name: _round(values[row]) for name, values in peaks.values.items()}}
        for row, time in enumerate(iso_times(peaks.time).tolist())
    ]
