"""What `fit`, `apply` and `assess` print, as lines and as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.api.corrected_series import list_design_warnings
from swellmark.api.fit_summary import describe_fit
from swellmark.cli.output import print_line, print_table
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.domain.fit_json import ALL_VARIABLES, SavedFits, fit_to_json, fits_to_json
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.formatting import format_count
from swellmark_models.corrections.direction.fit import DIRECTION, DirectionFit
from swellmark_models.corrections.fit import Fit


def summarise_fits(saved: SavedFits) -> dict[str, Any]:
    """Return a file's fits as `fit --json` prints them: with their scores first, and without coefficients."""
    if saved.variable != ALL_VARIABLES:
        return _summarise_fit(saved.fits[0])
    return fits_to_json(saved) | {"fits": {fit.variable: _summarise_fit(fit) for fit in saved.fits}}


def _summarise_fit(fit: Fit) -> dict[str, Any]:
    scores = {"rmse_raw": fit.scores[0].rmse, "rmse_held_out": fit.score.rmse}
    if isinstance(fit, DirectionFit):
        scores |= {"mae_raw": fit.scores[0].mae, "mae_held_out": fit.score.mae}
    summary = fit_to_json(fit)
    del summary["law"]  # its coefficients are long, and are in the saved file
    return scores | summary


def print_fits(saved: SavedFits) -> None:
    """Print each fit's method and scores."""
    if saved.variable != ALL_VARIABLES:
        _print_fit(saved.fits[0])
        _print_direction_bias(saved.variable, saved.fits[0].direction_bias)
        return
    for fit in saved.fits:
        print_line(f"{fit.variable}, the {SERIES_VARIABLES[fit.variable].long_name}")
        _print_fit(fit)
        print_line()
    if saved.not_fitted:
        print_line(f"Left out: {', '.join(saved.not_fitted)}")


def _print_fit(fit: Fit) -> None:
    for label, text in describe_fit(fit):
        print_line(f"{label}: {text}")


def _print_direction_bias(variable: str, degrees: float | None) -> None:
    if degrees is not None and variable != DIRECTION:
        remedy = "" if variable == "wind" else " (--variable dir does that)"
        print_line(
            f"Direction: the hindcast's is {degrees:+.1f}° clockwise of the buoy's; "
            f"it is not corrected{remedy}"
        )


def summarise_corrected(
    variable: str, applied: Sequence[Fit], corrections: Mapping[str, CarriedCorrection]
) -> dict[str, Any]:
    """Return what `apply --json` prints. The counts at the top are summed over the fits that were applied."""
    counts = {fit.variable: _count_values(corrections[fit.variable]) for fit in applied}
    totals = {key: sum(count[key] for count in counts.values()) for key in counts[applied[0].variable]}
    return {
        "variable": variable,
        "method": ", ".join(fit.method for fit in applied),
        **totals,
        "variables": {fit.variable: {"method": fit.method, **counts[fit.variable]} for fit in applied},
        "warnings": list_design_warnings(corrections),
    }


def print_corrected(out: Path, applied: Sequence[Fit], corrections: Mapping[str, CarriedCorrection]) -> None:
    """Print how many values each fit has corrected, and which earlier corrections were kept."""
    for fit in applied:
        counts = _count_values(corrections[fit.variable])
        print_line(
            f"Wrote {format_count(counts['values'], 'value')} of {fit.variable} to {out}, by {fit.method}."
        )
        print_line(
            "{missing:,} stay missing, {extrapolated:,} are beyond the range of the fit, and {unverified:,} "
            "are in years that no observation vouches for.".format(**counts)
        )
    if kept := [name for name in corrections if all(fit.variable != name for fit in applied)]:
        print_line(f"Kept as already corrected: {', '.join(kept)}.")


def _count_values(corrected: CarriedCorrection) -> dict[str, int]:
    has_value = ~np.isnan(corrected.value)
    return {
        "values": int(has_value.sum()),
        "missing": int((~has_value).sum()),
        "extrapolated": int(corrected.extrapolated.sum()),
        "unverified": int((corrected.unverified & has_value).sum()),
    }


def list_scores(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Turn the table of `assess` into a row for each method."""
    records = table.reset_index().to_dict("records")
    return [{str(name): value for name, value in record.items()} for record in records]


def print_assessment(variable: str, table: pd.DataFrame) -> None:
    """Print every method's scores, and which is chosen and why."""
    rows = list_scores(table)
    chosen = next(row for row in rows if row["chosen"])
    if variable == DIRECTION:
        columns = "mae mae_storms rmse_held_out bias"
    else:
        peaks = "" if chosen["peak_rmse"] is None else "peak_bias peak_rmse"
        columns = f"rmse_held_out quantile_error {peaks} bias mae correlation pdf_score dav dav_ore"
    print_table(rows, f"method {columns}")
    print_line()
    for row in rows:
        if row.get("why_lost") and row["rmse_held_out"] < chosen["rmse_held_out"]:
            print_line(f"{row['method']} has a lower RMSE, but {row['why_lost']}.")
    for method, reason in table.attrs["not_fitted"].items():
        print_line(f"No {method} fit: {reason}")
    _print_direction_bias(variable, table.attrs["direction_bias"])
    pairs = format_count(chosen["pairs"], "pair")
    print_line(f"On {pairs}, auto chooses {chosen['method']}: {table.attrs['reason']}.")
