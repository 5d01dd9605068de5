"""The figures of a correction's report. Every corrected value in them is held out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.reports.figure_style import COLOURS, draw_diagonal, draw_level, label_dates
from swellmark_models import metrics
from swellmark_models.arrays import DAY_S, Floats, find_runs
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitResult
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw, knot_directions
from swellmark_models.pairing.pairs import DIRECTION_OF
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

PARTITION_NAMES = ("0–25%", "25–50%", "50–75%", "75–90%", "90–99%", "top 1%")
_ESTIMATES = ("raw", "corrected")
_INTERVAL_COLOUR = "#cfe3f1"
_PETALS = 16
_PAIRS_IN_SERIES = 240
_MIN_DAYS_EACH_SIDE = 7
_ERROR_BINS = 15
_MIN_PAIRS_PER_BIN = 5
_MIN_SHARE_WITH_DIRECTION = 0.3
_PROBABILITY_TICKS = (0.01, 0.5, 0.9, 0.99, 0.999, 0.9999)
_CORRELATION_TICKS = (-1, -0.5, 0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class CorrectionFigures:
    """The figures of one fit. Each `draw_` method fills an empty figure."""

    result: FitResult

    @property
    def values(self) -> dict[str, Floats]:
        """The observed, raw and held-out corrected value of each pair."""
        pairs = self.result.pairs
        return {
            "observed": pairs.observed,
            "raw": pairs.model.value,
            "corrected": self.result.corrected,
        }

    @property
    def units(self) -> str:
        """The variable's units, as readers write them."""
        return SERIES_VARIABLES[self.result.fit.variable].units.replace("m s-1", "m/s")

    @property
    def label(self) -> str:
        """The label of an axis that shows the variable, such as "Hs (m)"."""
        return f"{self.result.fit.variable.title()} ({self.units})"

    def draw_series(self, figure: Figure) -> None:
        """Draw the three series around the largest observation, with the correction's 95% interval."""
        axes = figure.subplots()
        time = self.result.pairs.model.time
        observed = self.values["observed"]
        interval = self.result.fit.spread
        assert interval is not None
        step_s = float(np.median(np.diff(time) / np.timedelta64(1, "s")))
        half_window_s = int(max(_PAIRS_IN_SERIES / 2 * step_s, _MIN_DAYS_EACH_SIDE * DAY_S))
        rows = np.flatnonzero(np.abs(time - time[observed.argmax()]) <= np.timedelta64(half_window_s, "s"))
        starts, stops = find_runs(time[rows], 3 * step_s)  # no line is drawn across a gap
        for index, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            run = rows[start:stop]
            prefix = "" if index == 0 else "_"  # the legend skips a label that starts with an underscore
            low, high = interval.bounds_around(self.values["corrected"][run])
            axes.fill_between(time[run], low, high, color=_INTERVAL_COLOUR, label=f"{prefix}95% interval")
            for name in _ESTIMATES:
                axes.plot(time[run], self.values[name][run], color=COLOURS[name], lw=1.2, label=prefix + name)
        axes.plot(time[rows], observed[rows], ".", color=COLOURS["observed"], ms=4, label="observed")
        label_dates(axes)
        axes.set(ylabel=self.label, ylim=(0, None), xlabel="UTC")
        axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))

    def draw_scatter(self, figure: Figure) -> None:
        """Draw the density of the raw and of the corrected values against the observed ones."""
        top = 1.03 * max(values.max() for values in self.values.values())
        extent = (0, top, 0, top)
        observed = self.values["observed"]
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, name in zip(panels, _ESTIMATES, strict=True):
            values = self.values[name]
            hexagons = axes.hexbin(
                observed, values, gridsize=60, extent=extent, bins="log", mincnt=1, cmap="viridis", lw=0
            )
            figure.colorbar(hexagons, ax=axes, label="pairs", shrink=0.8)
            draw_diagonal(axes, top)
            title = f"{name.title()}: RMSE {metrics.rmse(values, observed):.3f} {self.units}"
            axes.set(title=title, xlabel=f"observed {self.label}", ylabel=f"{name} {self.label}")

    def draw_quantiles(self, figure: Figure) -> None:
        """Draw a Q–Q plot, and the cumulative distributions on a Gumbel scale."""
        qq, cumulative = figure.subplots(1, 2)
        probabilities = gumbel_probabilities(self.result.pairs.size, 40)
        quantiles = {
            name: hazen_quantiles(np.sort(values), probabilities) for name, values in self.values.items()
        }
        for name in _ESTIMATES:
            qq.plot(quantiles["observed"], quantiles[name], "o", color=COLOURS[name], ms=3.5, label=name)
        draw_diagonal(qq, 1.05 * max(values.max() for values in quantiles.values()))
        qq.set(title="Q–Q", xlabel=f"observed {self.label}", ylabel=f"hindcast {self.label}")

        for name, values in quantiles.items():
            cumulative.plot(
                values, _gumbel_variate(probabilities), ".-", color=COLOURS[name], lw=1, label=name
            )
        ticks = np.array([tick for tick in _PROBABILITY_TICKS if tick <= probabilities[-1]])
        cumulative.set_yticks(_gumbel_variate(ticks), [f"{100 * tick:g}%" for tick in ticks])
        cumulative.set(title="Cumulative distribution, on a Gumbel scale", xlabel=self.label)
        cumulative.legend()

    def draw_errors(self, figure: Figure) -> None:
        """Draw the errors by partition of the observations, and by level of the hindcast."""
        by_partition, by_level = figure.subplots(1, 2)
        self._draw_errors_by_partition(by_partition)
        self._draw_errors_by_level(by_level)
        for axes in (by_partition, by_level):
            draw_level(axes, 0)
            axes.set_ylabel(f"error ({self.units})")

    def _draw_errors_by_partition(self, axes: Axes) -> None:
        observed = self.values["observed"]
        partitions = metrics.assign_partitions(observed)
        indices = np.arange(len(PARTITION_NAMES))
        for shift, name in zip((-0.19, 0.19), _ESTIMATES, strict=True):
            errors = self.values[name] - observed
            style: dict[str, Any] = {
                f"{part}props": {"color": COLOURS[name]} for part in ("box", "whisker", "cap", "median")
            }
            samples = [errors[partitions == index] for index in indices]
            axes.boxplot(
                samples, positions=indices + shift, widths=0.3, whis=(5, 95), showfliers=False, **style
            )
        axes.set_xticks(indices, PARTITION_NAMES)
        axes.set(title="By partition: quartiles, 5% and 95%", xlabel="partition of the observations")

    def _draw_errors_by_level(self, axes: Axes) -> None:
        raw = self.values["raw"]
        inner_edges = np.linspace(raw.min(), raw.max(), _ERROR_BINS + 1)[1:-1]
        bin_of_pair = np.searchsorted(inner_edges, raw)
        all_bins = [bin_of_pair == index for index in range(_ERROR_BINS)]
        bins = [rows for rows in all_bins if rows.sum() >= _MIN_PAIRS_PER_BIN]
        levels = [raw[rows].mean() for rows in bins]
        for name in _ESTIMATES:
            errors = self.values[name] - self.values["observed"]
            mean, std = np.array([(errors[rows].mean(), errors[rows].std()) for rows in bins]).T
            axes.fill_between(levels, mean - std, mean + std, color=COLOURS[name], alpha=0.15, lw=0)
            axes.plot(levels, mean, ".-", color=COLOURS[name], label=name)
        axes.set(title="By level: mean and standard deviation", xlabel=f"raw {self.label}")
        axes.legend()

    def draw_taylor_and_distributions(self, figure: Figure) -> None:
        """Draw a Taylor diagram of every method, and the histograms of the three series."""
        self._draw_taylor_diagram(figure.add_subplot(1, 2, 1, projection="polar"))
        axes = figure.add_subplot(1, 2, 2)
        edges = np.histogram_bin_edges(self.values["observed"], metrics.PDF_BINS)
        for name, values in self.values.items():
            counts, _ = np.histogram(values, edges)
            axes.stairs(100 * counts / values.size, edges, color=COLOURS[name], label=name)
        axes.set(title="Distribution", xlabel=self.label, ylabel="share of pairs (%)")
        axes.legend()

    def _draw_taylor_diagram(self, axes: Any) -> None:
        """Place each method at the angle arccos(correlation) and the radius σ / σ_observed.

        Its distance from the observations, at (0, 1), is then its centred RMS error over σ_observed.
        """
        observed = self.values["observed"]
        predicted = self.result.predicted
        angles = [np.arccos(metrics.correlation(values, observed) or 0) for values in predicted.values()]
        radii = [values.std() / observed.std() for values in predicted.values()]
        max_radius = 1.15 * max(1, *radii)
        max_angle = np.pi if max(angles) > np.pi / 2 else np.pi / 2

        grid_angle, grid_radius = np.meshgrid(np.linspace(0, max_angle, 90), np.linspace(0, max_radius, 90))
        centred_error = np.abs(grid_radius * np.exp(1j * grid_angle) - 1)
        arcs = axes.contour(
            grid_angle, grid_radius, centred_error, [0.25, 0.5, 0.75, 1], colors="#bbbbbb", linewidths=0.7
        )
        axes.clabel(arcs, fontsize=8, colors="#777777")

        axes.plot(0, 1, "*", color=COLOURS["observed"], ms=11, label="observed", clip_on=False)
        # The chosen method comes last, as it may be "none" itself.
        highlights = {"none": COLOURS["raw"], self.result.fit.method: COLOURS["corrected"]}
        for marker, method, angle, radius in zip("os^v<>DPX", predicted, angles, radii, strict=False):
            colour = highlights.get(method)
            axes.plot(angle, radius, marker, color=colour or "#777777", mfc=colour or "none", label=method)
        ticks = [tick for tick in _CORRELATION_TICKS if np.arccos(tick) <= max_angle]
        axes.set_xticks(np.arccos(ticks), [f"{tick:g}" for tick in ticks])
        axes.set(thetamin=0, thetamax=np.degrees(max_angle), ylim=(0, max_radius), title="Taylor diagram")
        axes.legend(loc="upper left", bbox_to_anchor=(1.08, 1), fontsize=8.5)

    def draw_roses(self, figure: Figure) -> None:
        """Draw the roses of the raw, corrected and observed values, for the same pairs.

        If too few observations have a direction, their rose takes the hindcast's.
        """
        pairs = self.result.pairs
        model_direction = pairs.model.direction
        no_direction = np.full(model_direction.size, np.nan)
        observed_direction = pairs.also_observed.get(DIRECTION_OF[self.result.fit.variable], no_direction)
        observed_title = "Observed"
        rows = ~np.isnan(model_direction) & ~np.isnan(observed_direction)
        if rows.mean() <= _MIN_SHARE_WITH_DIRECTION:
            observed_direction = model_direction
            observed_title = "Observed, by hindcast direction"
            rows = ~np.isnan(model_direction)
        roses = (
            ("Raw", self.values["raw"], model_direction),
            ("Corrected", self.values["corrected"], model_direction),
            (observed_title, self.values["observed"], observed_direction),
        )

        levels = np.unique(np.quantile(self.values["observed"], metrics.PARTITION_PROBABILITIES[1:]).round(1))
        panels = figure.subplots(1, 3, subplot_kw={"projection": "polar"}, sharey=True)
        longest_petal = 0.0
        for axes, (title, values, direction) in zip(panels, roses, strict=True):
            percent = _tabulate_rose(values[rows], direction[rows], levels)
            longest_petal = max(longest_petal, percent.sum(axis=0).max())
            _draw_rose(axes, percent, levels, title, 1.08 * longest_petal)
        figure.legend(*panels[0].get_legend_handles_labels(), title=self.label, loc="outside right center")

    def draw_coefficients(self, figure: Figure, fit: Fit) -> None:
        """Draw a(θ) and b(θ) of a power law with their 95% intervals, above a histogram of the directions."""
        assert isinstance(fit.law, PowerLaw)
        compass = np.arange(361.0)
        directions = self.result.pairs.model.direction
        counts, edges = np.histogram(directions[~np.isnan(directions)], 72, (0, 360))
        bar_heights = 0.15 * counts / max(counts.max(), 1)  # as shares of a panel's height
        for axes, name, curve in zip(figure.subplots(1, 2), "ab", fit.law.coefficients(compass), strict=True):
            half_widths = [knot.high - knot.value for knot in fit.parameters if knot.name.startswith(name)]
            if half_widths:
                margin = np.interp(compass, knot_directions(len(half_widths)), half_widths, period=360)
                axes.fill_between(
                    compass, curve - margin, curve + margin, color=_INTERVAL_COLOUR, label="95% interval"
                )
            axes.plot(compass, curve, color=COLOURS["corrected"])
            draw_level(axes, 1)
            axes.set(
                title=f"{name}(θ)",
                xlabel="hindcast direction, coming from (°)",
                xlim=(0, 360),
                xticks=range(0, 361, 45),
            )
            transform = axes.get_xaxis_transform()
            axes.fill_between(edges[1:], bar_heights, step="pre", color="#999999", lw=0, transform=transform)


def _tabulate_rose(values: Floats, direction: Floats, levels: Floats) -> Floats:
    """Return the percentage of the values in each class between `levels` (rows) and each petal (columns)."""
    percent = np.zeros((levels.size + 1, _PETALS))
    classes = np.searchsorted(levels, values, "right")
    petals = np.rint(direction * _PETALS / 360).astype(int) % _PETALS
    np.add.at(percent, (classes, petals), 100 / values.size)
    return percent


def _draw_rose(axes: Any, percent: Floats, levels: Floats, title: str, top_percent: float) -> None:
    labels = [f"< {levels[0]:g}", *(f"≥ {level:g}" for level in levels)]
    colours = colormaps["YlGnBu"](np.linspace(0.25, 1, len(labels)))
    angles = np.radians(knot_directions(_PETALS))
    inner_radii = percent.cumsum(0) - percent
    for ring, inner, colour, label in zip(percent, inner_radii, colours, labels, strict=True):
        axes.bar(angles, ring, 0.35, inner, color=colour, label=label)
    axes.set(theta_zero_location="N", theta_direction=-1, title=title)
    axes.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
    axes.set_ylim(0, top_percent)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.tick_params(axis="y", labelsize=7.5, labelleft=True)


def _gumbel_variate(probabilities: Floats) -> Floats:
    """Return y = −ln(−ln p), against which a Gumbel distribution is a straight line."""
    return -np.log(-np.log(probabilities))
