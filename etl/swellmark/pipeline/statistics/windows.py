"""Judge a site's weather windows, and say why one cannot be judged."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from swellmark.pipeline.statistics.options import WeatherWindow
from swellmark.reports.rows import Row
from swellmark_models.arrays import DAY_S, HOUR_S, Bools, Floats
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.site_climate import windows
from swellmark_models.site_climate.sampling import (
    Sampling,
    balance_months,
    calendar_months,
    describe_sampling,
)

_RESULTS = (
    *("spans", "starts", "share", "share_of_year"),
    *("wait_mean_hours", "wait_p50_hours", "wait_p90_hours", "job_mean_days"),
)
_MIN_JUDGED_SHARE = 0.5  # of the time that has a height
_MIN_TOLD_DIFFERENCE = 0.02  # between two shares
_MAX_ENDLESS_SHARE = 0.1
_MIN_TOLD_CUT_SHARE = 0.05  # of the waits
_FEW_RECORDS_IN_WINDOW = 4


class _RefusalError(Exception):
    """The series cannot judge a window."""


@dataclass(frozen=True)
class _JudgedSpans:
    """The spans of the records that have every limited variable."""

    sampling: Sampling
    complete: windows.Spans
    """They give the share of starts."""
    bridged: windows.Spans
    """With those that have only short gaps. They give the waits."""


def judge_window(series: PointSeries, hs_sampling: Sampling, window: WeatherWindow) -> tuple[Row, list[str]]:
    """Return a window's entry in the JSON, and its warnings. `hs_sampling` is that of the heights."""
    heading = asdict(window) | {"label": window.describe()}
    try:
        judged = _find_spans(series, hs_sampling, window)
    except _RefusalError as refusal:
        entry = heading | dict.fromkeys(_RESULTS) | {"refused": str(refusal), "months": []}
        return entry, [f"weather windows are not given, as {refusal}"]

    complete, bridged = judged.complete, judged.bridged
    month_of_complete, month_of_bridged = calendar_months(complete.time), calendar_months(bridged.time)
    months = [
        {"month": month + 1}
        | _describe_starts(complete, month_of_complete == month)
        | _describe_waits(bridged, bridged.duration_s, month_of_bridged == month, window)
        for month in range(12)
    ]
    seasons = balance_months(bridged.time, bridged.duration_s)
    entry = (
        heading
        | _describe_starts(complete, month_of_complete >= 0)
        | {"share_of_year": _find_share_of_year(complete)}
        | _describe_waits(bridged, seasons.weights, month_of_bridged >= 0, window)
        | {"refused": None, "months": months}
    )
    warnings = [
        *_warn_of_sampling(window, judged, hs_sampling),
        *_warn_of_share(window, entry, float(seasons.weights @ bridged.is_start)),
        *_warn_of_waits(window, entry, bridged),
    ]
    return entry, warnings


def _find_spans(series: PointSeries, hs_sampling: Sampling, window: WeatherWindow) -> _JudgedSpans:
    if hs_sampling.is_scattered:
        raise _RefusalError("scattered passes do not show how long a calm lasts")
    is_known = np.ones(series.time.size, bool)
    is_workable = is_known.copy()
    for name, limit in window.limits.items():
        values = series.column(name)
        is_known &= np.isfinite(values)
        is_workable &= values < limit
        if is_known.sum() < 2:
            raise _RefusalError(_explain_missing_variable(series, name))

    sampling = hs_sampling if len(window.limits) == 1 else describe_sampling(series.time[is_known])
    window_s = window.hours * HOUR_S
    spans = windows.find_spans(sampling, is_workable[is_known], window_s)
    is_coarse = windows.mark_coarse_records(sampling, window_s)
    # A coarse series may have a few records close together, which are no sample of it.
    if sampling.is_scattered or np.average(~is_coarse, weights=sampling.duration_s) < _MIN_TOLD_DIFFERENCE:
        raise _RefusalError(
            f"a step of {np.median(sampling.step_s) / HOUR_S:.3g} h is too coarse for a window of "
            f"{window.hours:g} h, which needs {windows.find_coarsest_step_s(window_s) / HOUR_S:.3g} h or less"
        )
    if not spans.time.size:
        raise _RefusalError(f"the series has no {window.hours:g} h without a gap")
    bridged = windows.find_spans(
        windows.bridge_short_gaps(sampling, window_s), is_workable[is_known], window_s
    )
    return _JudgedSpans(sampling, spans, bridged)


def _explain_missing_variable(series: PointSeries, name: str) -> str:
    other_period = {"tp": "tm", "tm": "tp"}.get(name, "")
    remedy = f"; limit {other_period} instead" if np.isfinite(series.column(other_period)).any() else ""
    if name == "wind":
        remedy = "; a buoy's wind is used only with its height, as from --anemometer-height"
    return f"the series has no {name} to set against a limit on it{remedy}"


def _describe_starts(spans: windows.Spans, rows: Bools) -> Row:
    duration_s, is_start = spans.duration_s[rows], spans.is_start[rows]
    return {
        "spans": int(rows.sum()),
        "starts": int(is_start.sum()),
        "share": float(duration_s @ is_start / (duration_s.sum() or np.nan)),
    }


def _find_share_of_year(spans: windows.Spans) -> float | None:
    seasons = balance_months(spans.time, spans.duration_s)
    return None if seasons.missing_months else float(seasons.weights @ spans.is_start)


def _describe_waits(spans: windows.Spans, weights: Floats, rows: Bools, window: WeatherWindow) -> Row:
    waits = windows.summarise_waits(spans.wait_s[rows], spans.is_cut_short[rows], weights[rows])
    return {
        "wait_mean_hours": waits.mean / HOUR_S,
        "wait_p50_hours": waits.median / HOUR_S,
        "wait_p90_hours": waits.p90 / HOUR_S,
        "job_mean_days": (waits.mean + window.hours * HOUR_S) / DAY_S,
    }


def _warn_of_sampling(window: WeatherWindow, judged: _JudgedSpans, hs_sampling: Sampling) -> Iterator[str]:
    judged_share = judged.complete.duration_s.sum() / hs_sampling.duration_s.sum()
    if judged_share < _MIN_JUDGED_SHARE:
        yield (
            f"windows of {window.hours:g} h rest on {judged_share:.0%} of the observed time, as the rest "
            "has gaps, too coarse a step, or no value of a limited variable"
        )
    step_hours = float(np.median(judged.sampling.step_s)) / HOUR_S
    if step_hours > 1.5 and round(window.hours / step_hours) <= _FEW_RECORDS_IN_WINDOW:
        yield (
            f"windows of {window.hours:g} h are judged on records {step_hours:.3g} h apart, which miss what "
            "happens between them, so their share is too high"
        )


def _warn_of_share(window: WeatherWindow, entry: Row, bridged_share_of_year: float) -> Iterator[str]:
    """Warn where the complete spans are no fair sample of the year, or of the weather."""
    label, share_of_year = window.describe(), entry["share_of_year"]
    if share_of_year is None:
        yield (
            f"some months have few or no complete spans of {window.hours:g} h, so no share or wait is a "
            "whole year's"
        )
        return
    if abs(share_of_year - entry["share"]) > _MIN_TOLD_DIFFERENCE:
        yield (
            f"{label}: the complete spans favour some months; their share is {entry['share']:.1%}, "
            f"and that of a whole year is {share_of_year:.1%}"
        )
    if abs(share_of_year - bridged_share_of_year) > _MIN_TOLD_DIFFERENCE:
        weather = "calm" if share_of_year > bridged_share_of_year else "rough"
        yield (
            f"{label}: the complete spans favour {weather} weather; with the spans that have only short "
            f"gaps, a year's share is {bridged_share_of_year:.1%}"
        )


def _warn_of_waits(window: WeatherWindow, entry: Row, spans: windows.Spans) -> Iterator[str]:
    label = window.describe()
    if not spans.is_start.any():
        yield f"{label}: the series has no such window, so there is no waiting time"
    elif np.isnan(entry["wait_mean_hours"]):
        yield f"{label}: the mean wait is not given, as gaps hide how long too many of the waits are"
    elif (endless_share := np.isnan(spans.wait_s).mean()) > _MAX_ENDLESS_SHARE:
        yield (
            f"{label}: no window follows the last {endless_share:.0%} of the series, which is left out of "
            "the waiting times, so they are too short"
        )
    elif (cut_share := np.mean(spans.is_cut_short & ~np.isnan(spans.wait_s))) > _MIN_TOLD_CUT_SHARE:
        yield (
            f"{label}: gaps cut {cut_share:.0%} of the waits short; that is allowed for, but the longest "
            "waits are seldom seen whole, so the mean tends to be too short"
        )
