"""Summarise fits in a few labelled lines, for the command line, a Python prompt and a notebook."""

from html import escape
from typing import NamedTuple

from swellmark.domain.fit_json import SavedFits
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.formatting import escape_unprintable, format_count
from swellmark_models.corrections.direction.fit import DIRECTION, DirectionFit
from swellmark_models.corrections.fit import Fit


class SummaryLine(NamedTuple):
    """One fact of a fit."""

    label: str
    text: str


def describe_fit(fit: Fit) -> list[SummaryLine]:
    """Describe a fit's method and its scores on held-out pairs."""
    units = SERIES_VARIABLES[fit.variable].units
    raw, corrected = fit.scores[0], fit.score
    lines = [SummaryLine("Method", f"{fit.method} ({fit.reason})")]
    if isinstance(fit, DirectionFit) and fit.score.mae is not None:
        lines.append(
            SummaryLine("Mean error", f"{fit.scores[0].mae:.1f}° raw, {fit.score.mae:.1f}° corrected")
        )
    if raw.rmse is not None and corrected.rmse is not None:
        errors = f"{raw.rmse:.3f} {units} raw, {corrected.rmse:.3f} {units} corrected"
        lines.append(SummaryLine("RMSE", f"{errors}, on {format_count(fit.pairs, 'pair')}"))
    if raw.tail and corrected.tail:
        biases = f"{raw.tail.peak_bias:+.1%} raw, and {corrected.tail.peak_bias:+.1%} corrected"
        lines.append(SummaryLine("Storm peaks", f"the largest {corrected.tail.storms} are off by {biases}"))
    if fit.outliers:
        outliers = format_count(len(fit.outliers), "outlier")
        lines.append(SummaryLine("Left out of training", f"{outliers}, listed in the fit"))
    return lines


def _list_sections(saved: SavedFits) -> dict[str, list[SummaryLine]]:
    """Return, under a title for each fit, its scores and all that limits its use."""
    sections = {}
    for fit in saved.fits:
        lines = describe_fit(fit)
        if fit.held_out:
            lines.append(SummaryLine("Held out for the scores", fit.held_out))
        if fit.years:
            years = f"{format_count(len(fit.years), 'year')}, from {min(fit.years)} to {max(fit.years)}"
            lines.append(SummaryLine("Observed", years))
        lines.append(SummaryLine("Reads", ", ".join(fit.required_variables)))
        if fit.direction_bias is not None and fit.variable != DIRECTION:
            lines.append(SummaryLine("Direction", f"{fit.direction_bias:+.1f}° clockwise of the buoy's, raw"))
        lines += [SummaryLine("Warning", warning) for warning in fit.warnings]
        sections[f"Correction of {fit.variable} by {fit.method}, from {fit.pairs:,} pairs"] = lines
    if saved.not_fitted:
        sections["Left out"] = [SummaryLine(*item) for item in saved.not_fitted.items()]
    return sections


def summarise_as_text(saved: SavedFits) -> str:
    """Summarise a correction in plain lines."""
    lines = []
    for title, section in _list_sections(saved).items():
        lines += [title, *(f"  {label}: {text}" for label, text in section)]
    return "\n".join(map(escape_unprintable, lines))


def summarise_as_html(saved: SavedFits) -> str:
    """Summarise a correction as an HTML table. A file's or a station's name in it stays text."""
    left = 'style="text-align: left; vertical-align: top"'
    rows = []
    for title, section in _list_sections(saved).items():
        rows.append(f'<tr><th colspan="2" {left}>{escape(title)}</th></tr>')
        rows += [
            f"<tr><td {left}>{escape(label)}</td><td {left}>{escape(text)}</td></tr>"
            for label, text in section
        ]
    return "\n".join(["<table>", *rows, "</table>"])
