"""Compute a site's statistics. The command, the Python function, the portal and the demo all come here."""

from dataclasses import dataclass, replace
from pathlib import Path

from swellmark.pipeline.statistics.climate import WeightedValues, compute_climate, weigh
from swellmark.pipeline.statistics.options import StatisticsOptions
from swellmark.pipeline.statistics.return_levels import ReturnLevels, compute_return_levels
from swellmark.pipeline.statistics.return_levels_warnings import MAX_MEAN_HOURS
from swellmark.pipeline.statistics.site_series import SiteSeries
from swellmark.pipeline.statistics.windows import judge_window
from swellmark.reports.rows import Row
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import to_jsonable
from swellmark.util.remedies import Reword, drop_flag_remedies, keep_flags
from swellmark_models.arrays import HOUR_S, Floats
from swellmark_models.corrections.methods import NONE
from swellmark_models.site_climate.sampling import measure_hold_s

__all__ = ["StatisticsOptions", "StatisticsResult", "compute_statistics", "render_report", "write_report"]


@dataclass(frozen=True)
class StatisticsResult:
    """A site's statistics."""

    summary: Row
    """What `stats --json` prints, in the types of JSON."""
    return_levels: ReturnLevels
    exceedance_curve: Floats
    """A row of heights, and a row of the share of the time above each."""
    report_warnings: tuple[str, ...]
    """The warnings, worded for a reader who runs neither the command nor Python."""


def compute_statistics(
    site: SiteSeries, options: StatisticsOptions, reword: Reword = keep_flags
) -> StatisticsResult:
    """Compute every statistic of a site. What its series cannot answer is refused in the result.

    `reword` words the remedies in the warnings for the caller. Raise InputError if there are no heights.
    """
    hs = weigh(site.series.time, site.series.column("hs"))
    if hs is None:
        cause = f" ({'; '.join(site.warnings)})" if site.warnings else ""
        raise InputError(
            f"{site.name}: it has fewer than two wave heights that pass quality control{cause}; "
            "check it with `swellmark inspect`, or give a longer series"
        )
    site = _note_held_values(site, hs)
    climate = compute_climate(site, hs, options)
    levels = compute_return_levels(
        site.series, options.return_levels, site.correction, site.depth_m, site.mean_hours
    )
    windows = [judge_window(site.series, hs.sampling, window) for window in options.windows]
    window_warnings = [warning for _, warnings in windows for warning in warnings]
    warnings = dict.fromkeys([*site.warnings, *levels.warnings, *climate.warnings, *window_warnings])

    lat, lon = site.position or (None, None)
    summary = {
        "site": {
            "name": site.name,
            "lat": lat,
            "lon": lon,
            "depth_m": site.depth_m,
            "corrected": site.correction is not None and not _is_unchanged(site),
            "sources": site.sources,
        },
        "notice": site.notice or None,
        "classes": {"hs_bin": options.hs_bin, "tp_bin": options.tp_bin, "sectors": options.sectors},
        **climate.summary,
        "extremes": levels.summary,
        "windows": [entry for entry, _ in windows],
        "warnings": [reword(warning) for warning in warnings],
    }
    report_warnings = tuple(map(drop_flag_remedies, warnings))
    return StatisticsResult(to_jsonable(summary), levels, climate.exceedance_curve, report_warnings)


def _note_held_values(site: SiteSeries, hs: WeightedValues) -> SiteSeries:
    """Warn if the heights are those of a coarser series, repeated on a finer clock."""
    hold_s = measure_hold_s(hs.sampling, hs.values[hs.duration_s > 0])
    if hold_s is None or hs.sampling.is_scattered or hold_s <= MAX_MEAN_HOURS * HOUR_S:
        return site
    warning = (
        f"Hs changes only every {hold_s / HOUR_S:.0f} h, as if a coarser series had been filled forward; "
        "that hides the peaks, so the return levels are too low and the weather windows too many"
    )
    return replace(site, warnings=(*site.warnings, warning))


def _is_unchanged(site: SiteSeries) -> bool:
    fit = site.correction.fit if site.correction else None
    return fit is not None and fit.method == NONE


def render_report(result: StatisticsResult) -> str:
    """Return the report as one HTML page that stands alone."""
    from swellmark.reports.site_climate.report import render_site_report  # matplotlib is slow to import

    windows = [
        window | {"refused": window["refused"] and drop_flag_remedies(window["refused"])}
        for window in result.summary["windows"]
    ]
    summary = result.summary | {"warnings": result.report_warnings, "windows": windows}
    return render_site_report(summary, result.exceedance_curve, result.return_levels.analysis)


def write_report(page: str, path: Path) -> None:
    """Write a rendered report whole or not at all."""
    write_atomically(path, lambda temporary: temporary.write_text(page, "utf-8", "backslashreplace"))
