"""The figures of a correction's report. Every corrected value in them is held out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.figure import Figure

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.reports.figure_style import COLOURS, draw_diagonal
from swellmark_models import metrics
from swellmark_models.arrays import Floats, find_runs
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitResult
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw, knot_directions
from swellmark_models.pairing.pairs import DIRECTION_OF
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles
from swellmark_models.time_interpolation import DAY_S

PARTITION_NAMES = ("0–25%", "25–50%", "50–75%", "75–90%", "90–99%", "top 1%")
_ESTIMATES = ("raw", "corrected")
_PETALS = 16
_SHOWN_PAIRS = 240


@dataclass(frozen=True)
class CorrectionFigures:
    study: FitResult

    @property
    def values(self) -> dict[str, Floats]:
        pairs = self.study.pairs
        return {
            "observed": pairs.observed,
            "raw": pairs.model.value,
            "corrected": self.study.chosen_trial.predicted,
        }

    @property
    def units(self) -> str:
        return SERIES_VARIABLES[self.study.fit.variable].units.replace("m s-1", "m/s")

    @property
    def label(self) -> str:
        return f"{self.study.fit.variable.title()} ({self.units})"

    def series(self, figure: Figure) -> None:
        axes, time, spread = figure.subplots(), self.study.pairs.model.time, self.study.fit.spread
        peak = int(self.values["observed"].argmax())
        step_s = float(np.median(np.diff(time) / np.timedelta64(1, "s")))
        reach = np.timedelta64(int(max(_SHOWN_PAIRS / 2 * step_s, 7 * DAY_S)), "s")
        rows = np.flatnonzero(np.abs(time - time[peak]) <= reach)
        assert spread is not None
        for number, (start, stop) in enumerate(zip(*find_runs(time[rows], 3 * step_s), strict=True)):
            run, hidden = rows[start:stop], "_" * bool(number)
            low, high = spread.bounds_around(self.values["corrected"][run])
            axes.fill_between(time[run], low, high, color="#cfe3f1", label=f"{hidden}95% interval")
            for name in _ESTIMATES:
                axes.plot(time[run], self.values[name][run], color=COLOURS[name], lw=1.2, label=hidden + name)
        axes.plot(
            time[rows], self.values["observed"][rows], ".", color=COLOURS["observed"], ms=4, label="observed"
        )
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        axes.set(ylabel=self.label, ylim=(0, None), xlabel="UTC")
        axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))

    def scatter(self, figure: Figure) -> None:
        top = 1.03 * max(one.max() for one in self.values.values())
        observed = self.values["observed"]
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, name in zip(panels, _ESTIMATES, strict=True):
            values, extent = self.values[name], (0, top, 0, top)
            cells = axes.hexbin(
                observed, values, gridsize=60, extent=extent, bins="log", mincnt=1, cmap="viridis", lw=0
            )
            figure.colorbar(cells, ax=axes, label="pairs", shrink=0.8)
            draw_diagonal(axes, top)
            title = f"{name.title()}: RMSE {metrics.rmse(values, observed):.3f} {self.units}"
            axes.set(title=title, xlabel=f"observed {self.label}", ylabel=f"{name} {self.label}")

    def quantiles(self, figure: Figure) -> None:
        against, cumulative = figure.subplots(1, 2)
        probabilities = gumbel_probabilities(self.study.pairs.size, 40)
        found = {
            name: hazen_quantiles(np.sort(values), probabilities) for name, values in self.values.items()
        }
        for name, values in found.items():
            cumulative.plot(values, _gumbel(probabilities), ".-", color=COLOURS[name], lw=1, label=name)
            if name in _ESTIMATES:
                against.plot(found["observed"], values, "o", color=COLOURS[name], ms=3.5, label=name)
        draw_diagonal(against, 1.05 * max(one.max() for one in found.values()))
        against.set(title="Q–Q", xlabel=f"observed {self.label}", ylabel=f"hindcast {self.label}")
        marks = np.array([one for one in (0.01, 0.5, 0.9, 0.99, 0.999, 0.9999) if one <= probabilities[-1]])
        cumulative.set_yticks(_gumbel(marks), [f"{100 * one:g}%" for one in marks])
        cumulative.set(title="Cumulative distribution, on a Gumbel scale", xlabel=self.label)
        cumulative.legend()

    def errors(self, figure: Figure) -> None:
        boxes, bands = figure.subplots(1, 2)
        observed, raw = self.values["observed"], self.values["raw"]
        partition = metrics.assign_partitions(observed)
        edges = np.linspace(raw.min(), raw.max(), 16)[1:-1]
        groups = [rows for one in range(15) if (rows := np.searchsorted(edges, raw) == one).sum() >= 5]
        for shift, name in zip((-0.19, 0.19), _ESTIMATES, strict=True):
            error, colour = self.values[name] - observed, COLOURS[name]
            style: dict[str, Any] = {
                f"{part}props": {"color": colour} for part in ("box", "whisker", "cap", "median")
            }
            parts = [error[partition == one] for one in range(len(PARTITION_NAMES))]
            boxes.boxplot(
                parts,
                positions=np.arange(len(parts)) + shift,
                widths=0.3,
                whis=(5, 95),
                showfliers=False,
                **style,
            )
            level = [raw[rows].mean() for rows in groups]
            mean, scatter = np.array([(error[rows].mean(), error[rows].std()) for rows in groups]).T
            bands.fill_between(level, mean - scatter, mean + scatter, color=colour, alpha=0.15, lw=0)
            bands.plot(level, mean, ".-", color=colour, label=name)
        boxes.set_xticks(range(len(PARTITION_NAMES)), PARTITION_NAMES)
        boxes.set(title="By partition: quartiles, 5% and 95%", xlabel="partition of the observations")
        bands.set(title="By level: mean and standard deviation", xlabel=f"raw {self.label}")
        bands.legend()
        for axes in (boxes, bands):
            axes.axhline(0, color="#555555", lw=0.8)
            axes.set_ylabel(f"error ({self.units})")

    def taylor_and_density(self, figure: Figure) -> None:
        observed = self.values["observed"]
        polar: Any = figure.add_subplot(1, 2, 1, projection="polar")
        points = {
            one.method: (
                np.arccos(metrics.correlation(one.predicted, observed) or 0),
                one.predicted.std() / observed.std(),
            )
            for one in self.study.trials
        }
        reach = 1.15 * max(1, *(spread for _, spread in points.values()))
        widest = np.pi if max(angle for angle, _ in points.values()) > np.pi / 2 else np.pi / 2
        angle, radius = np.meshgrid(np.linspace(0, widest, 90), np.linspace(0, reach, 90))
        arcs = polar.contour(
            angle,
            radius,
            np.abs(radius * np.exp(1j * angle) - 1),
            [0.25, 0.5, 0.75, 1],
            colors="#bbbbbb",
            linewidths=0.7,
        )
        polar.clabel(arcs, fontsize=8, colors="#777777")
        polar.plot(0, 1, "*", color=COLOURS["observed"], ms=11, label="observed", clip_on=False)
        for marker, (method, point) in zip("os^v<>DPX", points.items(), strict=False):
            kind = "corrected" if method == self.study.fit.method else "raw" if method == "none" else ""
            polar.plot(
                *point,
                marker,
                color=COLOURS.get(kind, "#777777"),
                mfc=COLOURS.get(kind, "none"),
                label=method,
            )
        marks = [
            one for one in (-1, -0.5, 0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99) if np.arccos(one) <= widest
        ]
        polar.set_xticks(np.arccos(marks), [f"{one:g}" for one in marks])
        polar.set(thetamin=0, thetamax=np.degrees(widest), ylim=(0, reach), title="Taylor diagram")
        polar.legend(loc="upper left", bbox_to_anchor=(1.08, 1), fontsize=8.5)

        density = figure.add_subplot(1, 2, 2)
        edges = np.histogram_bin_edges(observed, metrics.PDF_BINS)
        for name, values in self.values.items():
            density.stairs(
                100 * np.histogram(values, edges)[0] / values.size, edges, color=COLOURS[name], label=name
            )
        density.set(title="Distribution", xlabel=self.label, ylabel="share of pairs (%)")
        density.legend()

    def roses(self, figure: Figure) -> None:
        modelled = self.study.pairs.model.direction
        seen = self.study.pairs.also_observed.get(DIRECTION_OF[self.study.fit.variable], modelled * np.nan)
        has_own = (~np.isnan(seen + modelled)).mean() > 0.3
        rows = ~np.isnan(seen + modelled if has_own else modelled)
        levels = np.unique(np.quantile(self.values["observed"], metrics.PARTITION_PROBABILITIES[1:]).round(1))
        labels = [f"< {levels[0]:g}", *(f"≥ {one:g}" for one in levels)]
        panels = figure.subplots(1, 3, subplot_kw={"projection": "polar"}, sharey=True)
        tallest = 0.0
        for axes, name in zip(panels, (*_ESTIMATES, "observed"), strict=True):
            direction = (seen if has_own and name == "observed" else modelled)[rows]
            shares = np.zeros((len(labels), _PETALS))
            petal = np.rint(direction * _PETALS / 360).astype(int) % _PETALS
            np.add.at(
                shares, (np.searchsorted(levels, self.values[name][rows], "right"), petal), 100 / rows.sum()
            )
            colours = colormaps["YlGnBu"](np.linspace(0.25, 1, len(labels)))
            for share, below, colour, label in zip(
                shares, shares.cumsum(0) - shares, colours, labels, strict=True
            ):
                axes.bar(np.radians(knot_directions(_PETALS)), share, 0.35, below, color=colour, label=label)
            borrowed = name == "observed" and not has_own
            axes.set(
                theta_zero_location="N",
                theta_direction=-1,
                title=name.title() + ", by hindcast direction" * borrowed,
            )
            axes.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
            tallest = max(tallest, shares.sum(axis=0).max())
            axes.set_ylim(0, 1.08 * tallest)
            axes.yaxis.set_major_formatter("{x:g}%")
            axes.tick_params(axis="y", labelsize=7.5, labelleft=True)
        figure.legend(*panels[0].get_legend_handles_labels(), title=self.label, loc="outside right center")

    def curves(self, figure: Figure, fit: Fit) -> None:
        law, compass = fit.law, np.arange(361.0)
        assert isinstance(law, PowerLaw)
        directions = self.study.pairs.model.direction
        for row, (axes, name) in enumerate(zip(figure.subplots(1, 2), "ab", strict=True)):
            curve = law.coefficients(compass)[row]
            if own := [one.high - one.value for one in fit.parameters if one.name.startswith(name)]:
                reach = np.interp(compass, knot_directions(len(own)), own, period=360)
                axes.fill_between(
                    compass, curve - reach, curve + reach, color="#cfe3f1", label="95% interval"
                )
            axes.plot(compass, curve, color=COLOURS["corrected"])
            axes.axhline(1, color="#555555", lw=0.8)
            axes.set(
                title=f"{name}(θ)",
                xlabel="hindcast direction, coming from (°)",
                xlim=(0, 360),
                xticks=range(0, 361, 45),
            )
            counts, edges = np.histogram(directions[~np.isnan(directions)], 72, (0, 360))
            along_foot = axes.get_xaxis_transform()
            axes.fill_between(
                edges[1:],
                0.15 * counts / max(counts.max(), 1),
                step="pre",
                color="#999999",
                lw=0,
                transform=along_foot,
            )


def _gumbel(probabilities: Floats) -> Floats:
    return -np.log(-np.log(probabilities))
