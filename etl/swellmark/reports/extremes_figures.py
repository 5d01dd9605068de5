"""The figures of a site's return levels. `summary` is the JSON object `extremes`."""

from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from swellmark.reports.figure_style import COLOURS, label_dates
from swellmark.reports.rows import Row
from swellmark_models.arrays import Floats
from swellmark_models.extremes.results import Extremes
from swellmark_models.extremes.tail_laws import LAW_NAMES

_LAW_COLOURS = {"gpd": "#0072B2", "weibull": "#D55E00", "exponential": "#009E73"}
_LAW_LINES = {"gpd": "-", "weibull": "--", "exponential": "-."}
_MAXIMA_COLOUR = "#CC79A7"
_CURVE_POINTS = 30
_GREY = "#555555"
_MAX_INTERVAL_SHOWN = 1.6  # times the level, so that a wide interval does not flatten the rest
_PLOTTING_OFFSET = 0.44  # Gringorten's


def _column(rows: list[Row], key: str) -> Floats:
    """Return one key of some rows as an array, with NaN for None."""
    return np.array([row[key] for row in rows], float)


def draw_return_levels(figure: Figure, summary: Row, analysis: Extremes) -> None:
    """Draw Hs against the return period: the three laws, the leading one's interval, and the peaks."""
    axes = figure.subplots()
    longest = max(summary["observed_years"], *(level.years for level in analysis.levels if level.estimate))
    years = np.geomspace(1.01 / summary["storms_per_year"], longest, _CURVE_POINTS)
    interval_label = f"95% interval of {LAW_NAMES[summary['distribution']]}"
    highest = []
    for name, law in analysis.laws.items():
        estimates = [law.tail.find_level(period).estimate for period in years]
        hs, low, high = np.array([astuple(found) if found else [np.nan] * 3 for found in estimates]).T
        leads = name == summary["distribution"]
        colour = _LAW_COLOURS[name]
        axes.plot(years, hs, _LAW_LINES[name], color=colour, lw=2.2 if leads else 1.3, label=LAW_NAMES[name])
        highest.append(hs[-1])
        if leads:
            axes.fill_between(years, low, high, color=colour, alpha=0.13, lw=0, label=interval_label)
            highest.append(min(high[-1], _MAX_INTERVAL_SHOWN * hs[-1]))
    if analysis.gev:
        from_a_year = np.geomspace(1, longest, _CURVE_POINTS)
        label = "GEV of the annual maxima"
        axes.plot(from_a_year, analysis.gev.level_at(from_a_year), ":", color=_MAXIMA_COLOUR, label=label)
    _draw_observed_peaks(axes, summary, analysis)

    top = 1.04 * max(*highest, _column(summary["peaks"], "hs").max())
    axes.set(xscale="log", xlabel="return period, years", ylabel="Hs, m", ylim=(summary["threshold"], top))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper left")


def _draw_observed_peaks(axes: Axes, summary: Row, analysis: Extremes) -> None:
    """Draw the storm peaks and the annual maxima, each at the period that its rank suggests."""
    if analysis.peak_rates is not None:
        peaks = _column(summary["peaks"], "hs")
        order = np.argsort(-peaks)
        rates = analysis.peak_rates[order]
        years = 1 / (np.cumsum(rates) - _PLOTTING_OFFSET * rates)
        axes.plot(years, peaks[order], ".", color=COLOURS["observed"], ms=4, label="storm peaks")
    maxima = np.sort([maximum.hs for maximum in analysis.annual_maxima if maximum.is_used])
    if maxima.size:
        rank = np.arange(1, maxima.size + 1)
        probability = (rank - _PLOTTING_OFFSET) / (maxima.size + 1 - 2 * _PLOTTING_OFFSET)
        years = -1 / np.log(probability)
        axes.plot(years, maxima, "o", mfc="none", color=_MAXIMA_COLOUR, ms=5.5, label="annual maxima")


def draw_stability(figure: Figure, summary: Row) -> None:
    """Draw the generalised Pareto law's shape and longest level against the threshold."""
    points = summary["stability"]
    threshold = _column(points, "threshold")
    shape_axes, level_axes = figure.subplots(1, 2, sharex=True)
    colour = _LAW_COLOURS["gpd"]
    panels = (
        (shape_axes, "shape ξ", ("shape", "shape_low", "shape_high")),
        (level_axes, f"{points[0]['years']:g}-year Hs, m", ("hs", "low", "high")),
    )
    for axes, label, keys in panels:
        value, low, high = (_column(points, key) for key in keys)
        axes.fill_between(threshold, low, high, color=colour, alpha=0.13, lw=0)
        axes.plot(threshold, value, ".-", color=colour)
        axes.axvline(summary["threshold"], color=_GREY, ls="--", lw=1, label="threshold used")
        axes.set(xlabel="threshold, m", ylabel=label)
        storms_axis = axes.secondary_xaxis("top")
        storms_axis.set_xticks(threshold[::3], [str(point["storms"]) for point in points[::3]])
        storms_axis.set_xlabel("storms")
    levels = _column(points, "hs")
    if np.isfinite(levels).any():
        bottom, top = np.nanmin(_column(points, "low")), np.nanmax(_column(points, "high"))
        level_axes.set_ylim(0.95 * bottom, min(1.03 * top, _MAX_INTERVAL_SHOWN * np.nanmax(levels)))
    figure.legend(*shape_axes.get_legend_handles_labels(), loc="outside lower center")


def draw_groups(figure: Figure, summary: Row) -> None:
    """Draw the longest level of each season and each sector, against the overall level."""
    index = max(index for index, level in enumerate(summary["levels"]) if level["hs"])
    overall = summary["levels"][index]
    kinds = {kind: summary[f"{kind}s"] for kind in ("season", "sector") if summary[f"{kind}s"]}
    widths = [len(groups) + 1 for groups in kinds.values()]
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False, width_ratios=widths)[0]
    colour = _LAW_COLOURS[summary["distribution"]]
    for axes, (kind, groups) in zip(panels, kinds.items(), strict=True):
        levels = [group["levels"][index] for group in groups]
        hs, low, high = (_column(levels, key) for key in ("hs", "low", "high"))
        position = np.arange(len(groups))
        axes.axhline(overall["hs"], color=_GREY, ls="--", lw=1, label="all storms")
        axes.errorbar(position, hs, np.array([hs - low, high - hs]), fmt="o", color=colour, capsize=3)
        for place in position[np.isnan(hs)]:
            style = {"rotation": 90, "ha": "center", "color": _GREY}
            axes.text(place, 0.05, "too few storms", style, transform=axes.get_xaxis_transform())
        axes.set_xticks(position, [f"{group[kind]}\n{group['storms']}" for group in groups])
        axes.set(xlim=(-0.6, len(groups) - 0.4), xlabel=f"{kind}, and its number of storms")
        axes.grid(False, axis="x")
    top = min(1.04 * overall["high"], _MAX_INTERVAL_SHOWN * overall["hs"])
    panels[0].set(ylabel=f"{overall['years']:g}-year Hs, m", ylim=(summary["threshold"], top))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center")


def draw_peaks(figure: Figure, summary: Row) -> None:
    """Draw the storm peaks through time, which shows why no tail could be fitted to them."""
    axes = figure.subplots()
    time = np.array([peak["time"].removesuffix("Z") for peak in summary["peaks"]], "datetime64[s]")
    axes.plot(time, _column(summary["peaks"], "hs"), "o", color=COLOURS["observed"], ms=3.5)
    axes.axhline(summary["threshold"], color=_GREY, ls="--", lw=1, label="threshold")
    axes.set(ylabel="Hs at the peak, m")
    label_dates(axes)
    figure.legend(loc="outside lower center")
