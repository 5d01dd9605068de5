"""The report of a site's statistics, and its figures."""

import calendar
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from swellmark.reports.extremes import render_extremes_section
from swellmark.reports.figure_style import COLOURS, MONTH_INITIALS, render_png, to_data_url
from swellmark.reports.pages import render_page
from swellmark.reports.rows import Row
from swellmark.reports.site_climate.panels import (
    add_rose_legend,
    draw_joint_distribution,
    draw_monthly_percentiles,
    draw_rose,
)
from swellmark.reports.site_climate.sampling_words import describe_record
from swellmark.util.installation import software_version
from swellmark_models.arrays import Floats
from swellmark_models.extremes.results import Extremes

_DPI = 130
_MAX_WINDOWS_DRAWN = 8
_PERIOD_SYMBOLS = {"tp": "Tp", "tm": "Tm", None: "period"}


def render_site_report(summary: Row, exceedance_curve: Floats, extremes: Extremes) -> str:
    """Return the report as an HTML page that stands alone. `summary` is the JSON of `stats`."""

    notice = summary["notice"] or ""

    def render(draw: Callable[[Figure], None], height_in: float) -> str:
        return to_data_url(render_png(draw, height_in, _DPI, notice))

    period = _PERIOD_SYMBOLS[summary["record"]["period"]]
    windows = [window for window in summary["windows"] if not window["refused"]]
    pictures = {
        "calendar": render(partial(_draw_calendar, summary=summary), 3.4),
        "distributions": render(partial(_draw_distributions, summary=summary, curve=exceedance_curve), 4.0),
    }
    if windows:
        pictures["windows"] = render(partial(_draw_windows, windows=windows[:_MAX_WINDOWS_DRAWN]), 3.6)
    if not summary["power"]["refused"]:
        pictures["power"] = render(partial(_draw_power, summary=summary), 2.8)
    return render_page(
        "site_statistics.html",
        **summary,
        record_words=describe_record(summary["record"]),
        judged_windows=windows,
        period=period,
        period_table=_trim_table(summary["hs_tp"], "tp_from", keeps_empty_columns=False),
        direction_table=_trim_table(summary["rose"], "dir", keeps_empty_columns=True),
        pictures=pictures,
        extremes_section=render_extremes_section(summary["extremes"], extremes, notice),
        month_names=calendar.month_abbr[1:],
        version=software_version(),
    )


def _trim_table(table: Row | None, key: str, keeps_empty_columns: bool) -> Row | None:
    """Return a joint distribution in per cent with its totals, less the empty classes at its edges."""
    if table is None:
        return None
    percent = 100 * np.array(table["share"], float)
    rows, columns = (
        slice(used[0], used[-1] + 1) for used in map(np.flatnonzero, (percent.sum(1), percent.sum(0)))
    )
    if keeps_empty_columns:
        columns = slice(None)
    percent = percent[rows, columns]
    return {
        "titles": table[key][columns],
        "rows": list(zip(table["hs_from"][rows], percent.tolist(), strict=True)),
        "totals": percent.sum(axis=0).tolist(),
        "largest": float(percent.max()),
    }


def _get_column(rows: list[Row], name: str) -> Floats:
    return np.array([row[name] for row in rows], float)


def _draw_calendar(figure: Figure, summary: Row) -> None:
    """Draw the percentiles of each month, and the mean and the largest height of each year."""
    by_month, by_year = figure.subplots(1, 2)
    names = ("p50", "p90", "p95", "p99")
    draw_monthly_percentiles(
        by_month, {name: _get_column(summary["monthly"], f"hs_{name}") for name in names}
    )
    yearly = summary["yearly"]
    years = _get_column(yearly, "year")
    is_complete = _get_column(yearly, "complete") == 1
    lines = (
        ("hs_max", "largest", COLOURS["raw"]),
        ("hs_p99", "p99", "#555555"),
        ("hs_mean", "mean", COLOURS["corrected"]),
    )
    for name, label, colour in lines:
        heights = _get_column(yearly, name)
        by_year.plot(years, np.where(is_complete, heights, np.nan), "o-", ms=3.5, color=colour, label=label)
        by_year.plot(years[~is_complete], heights[~is_complete], "o", ms=3.5, color=colour, mfc="white")
    title = "Hs by year (m)" if is_complete.all() else "Hs by year (m), hollow if the year is incomplete"
    by_year.set(title=title, xlim=(years[0] - 0.6, years[-1] + 0.6), ylim=(0, 1.2 * by_year.get_ylim()[1]))
    by_year.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    by_year.xaxis.set_major_formatter("{x:.0f}")
    by_year.legend(ncols=3, columnspacing=1, loc="upper center")


def _draw_distributions(figure: Figure, summary: Row, curve: Floats) -> None:
    """Draw the rose and the joint distribution of height and period, if there are any, and the exceedance."""
    names = [*(name for name in ("rose", "hs_tp") if summary[name]), "exceedance"]
    panels = {
        name: figure.add_subplot(1, len(names), place, projection="polar" if name == "rose" else None)
        for place, name in enumerate(names, 1)
    }
    if "rose" in panels:
        draw_rose(panels["rose"], summary["rose"], "Waves from")
        add_rose_legend(figure, panels["rose"], "outside lower left")
    if "hs_tp" in panels:
        period = _PERIOD_SYMBOLS[summary["record"]["period"]]
        widths = summary["classes"]["hs_bin"], summary["classes"]["tp_bin"]
        draw_joint_distribution(figure, panels["hs_tp"], summary["hs_tp"], period, widths)
    axes = panels["exceedance"]
    heights, shares = curve[:, curve[1] > 0]
    axes.plot(heights, 100 * shares, color=COLOURS["corrected"])
    axes.set(title="Time above a height (%)", xlabel="Hs (m)", xlim=(0, None))
    if shares.size:
        axes.set(yscale="log", ylim=(min(70 * shares.min(), 9), 130))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_windows(figure: Figure, windows: list[Row]) -> None:
    """Draw each window's share of starts and its mean wait, by month."""
    shares, waits = figure.subplots(1, 2)
    for index, window in enumerate(windows):
        colour = colormaps["viridis"](0.85 * index / max(len(windows) - 1, 1))
        months = window["months"]
        shares.plot(100 * _get_column(months, "share"), ".-", color=colour, label=window["label"])
        waits.plot(_get_column(months, "wait_mean_hours") / 24, ".-", color=colour)
    shares.set(title="Workable starts (%)", ylim=(0, 102))
    waits.set(title="Mean wait for a start (days)", ylim=(0, None))
    for axes in (shares, waits):
        axes.set(xticks=range(12), xticklabels=MONTH_INITIALS, xlim=(-0.5, 11.5))
    figure.legend(loc="outside lower center", ncols=3)


def _draw_power(figure: Figure, summary: Row) -> None:
    """Draw the mean power of each month and of each complete year."""
    by_month, by_year = figure.subplots(1, 2, sharey=True)
    by_month.bar(range(12), _get_column(summary["monthly"], "power_kw_m"), color=COLOURS["corrected"])
    by_month.set(
        title="Mean power by month (kW/m)", xticks=range(12), xticklabels=MONTH_INITIALS, xlim=(-0.7, 11.7)
    )
    yearly = summary["yearly"]
    years = _get_column(yearly, "year")
    is_complete = _get_column(yearly, "complete") == 1
    colours = np.where(is_complete, COLOURS["corrected"], "white")
    by_year.bar(
        years, _get_column(yearly, "power_kw_m"), color=colours, edgecolor=COLOURS["corrected"], lw=0.7
    )
    title = "By year" if is_complete.all() else "By year, hollow if the year is incomplete"
    by_year.set(title=title, xlim=(years[0] - 0.7, years[-1] + 0.7))
    by_year.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    by_year.xaxis.set_major_formatter("{x:.0f}")
    for axes in (by_month, by_year):
        axes.axhline(summary["power"]["mean_kw_m"], color=COLOURS["observed"], lw=0.9, ls="--")
        axes.grid(False, axis="x")
