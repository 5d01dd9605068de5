"""Fit the correction of wave direction at one site."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swellmark.api.site_pairs import Site, pair_series
from swellmark.pipeline.correction.direction_checks import check_paired_directions, compare_direction_kinds
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.util.errors import InputError
from swellmark_models.corrections.direction.fit import DIRECTION, DirectionFit
from swellmark_models.corrections.direction.fitting import (
    DirectionResult,
    find_reason_not_to_fit_direction,
    fit_direction,
)
from swellmark_models.corrections.direction.pairs import select_direction_pairs
from swellmark_models.pairing.pairs import PointSeries


def fit_site_direction(site: Site, observed: CheckedSeries, method: str, min_pairs: int) -> DirectionResult:
    """Pair the directions and fit them. Raise InputError if the pairs are too few or constant."""
    model = site.model
    # Heights show a wrong clock, or that values are means, far better than directions do.
    site_pairs = pair_series(replace(site, model=_ensure_heights(model)), _ensure_heights(observed), "hs")
    pairs = select_direction_pairs(site_pairs.pairs, "hs")
    if not model.has("hs"):
        del pairs.model.context["hs"]
    if reason := find_reason_not_to_fit_direction(pairs, min_pairs):
        raise InputError(
            f"{model.name} and {observed.name}: {reason}; check that the right columns were read, and that "
            "their times coincide"
        )

    result = fit_direction(pairs, method, min_pairs)
    warnings = (
        *map(site.reword, [*site_pairs.warnings, *check_paired_directions(site_pairs.pairs, "hs")]),
        *compare_direction_kinds(model.direction_kind, observed.direction_kind),
        *result.fit.warnings,
    )
    return replace(result, fit=replace(result.fit, warnings=warnings))


def _ensure_heights(checked: CheckedSeries) -> CheckedSeries:
    """Give a series without heights a constant one, by which its directions can be paired."""
    if not checked.has(DIRECTION):
        raise InputError(f"{checked.name}: every value of dir is missing or bad; check its column and unit")
    if checked.has("hs"):
        return checked
    series = checked.series
    height = np.where(np.isnan(series.column(DIRECTION)), np.nan, 1.0)
    return replace(checked, series=PointSeries(series.time, {**series.values, "hs": height}))


def compare_direction_methods(fit: DirectionFit) -> pd.DataFrame:
    """Tabulate each method's held-out scores, in degrees. The chosen method's are nested."""
    scores = [fit.score if score.method == fit.method else score for score in fit.scores]
    rows = [
        {
            "method": score.method,
            "chosen": score.method == fit.method,
            "pairs": fit.pairs,
            "rmse_raw": fit.scores[0].rmse,
            "rmse_held_out": score.rmse,
            "bias": score.bias,
            "mae": score.mae,
            "mae_storms": score.mae_storms,
        }
        for score in scores
    ]
    return pd.DataFrame(rows).set_index("method")
