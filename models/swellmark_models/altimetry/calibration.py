"""Fit an altimeter to buoys, and decide whether the fit has earned its place."""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.metrics import rmse
from swellmark_models.regression import DegenerateFitError, Line, robust_rma

MAX_FOLDS = 20


@dataclass(frozen=True)
class Rule:
    min_matchups: int = 25
    min_stations: int = 3
    min_weight: float = 0.1
    max_loss: float = 0.1
    """How much worse than the raw data a fit may score: RMA trades some RMSE for the right variance."""


@dataclass(frozen=True)
class Verdict:
    applied: bool
    reason: str
    outlier: Bools
    line: Line | None = None
    rmse_raw: float | None = None
    rmse_provider: float | None = None
    rmse_held_out: float | None = None
    held_out: str | None = None


def judge(
    altimeter: Floats, provider: Floats, buoy: Floats, station: Ints, year: Ints, rule: Rule
) -> Verdict:
    """Regress buoy on altimeter, and score the line on stations (or, with one, years) left out in turn.

    `provider` is the calibrated value that the file carried, or NaN. Outliers leave the training data
    only, so all three scores are of every matchup.
    """
    no_outliers = np.zeros(buoy.size, bool)
    if buoy.size < rule.min_matchups:
        return Verdict(False, f"{buoy.size} matchups, fewer than the {rule.min_matchups} needed", no_outliers)
    try:
        line, outlier = robust_rma(altimeter, buoy, rule.min_weight)
    except DegenerateFitError as error:
        return Verdict(False, f"no line fits the matchups: {error}", no_outliers)

    stations = np.unique(station).size
    held_out, group = ("stations", station) if stations > 1 else ("years", year)
    predicted = _predict_held_out(altimeter, buoy, group, rule.min_weight)
    raw = rmse(altimeter, buoy)
    known = ~np.isnan(provider)
    theirs = rmse(provider[known], buoy[known]) if known.any() else None
    if predicted is None:
        reason = f"the matchups cover too few {held_out} to test the fit on any that it did not see"
        return Verdict(False, reason, outlier, line, raw, theirs)

    ours = rmse(predicted, buoy)
    score = f"RMSE {ours:.3f} on held-out {held_out}"
    objection = None
    if stations < rule.min_stations:
        objection = f"matchups at {stations} of the {rule.min_stations} stations needed"
    elif ours > (1 + rule.max_loss) * raw:
        objection = f"{score} is over {rule.max_loss:.0%} worse than the raw data's {raw:.3f}"
    elif theirs is not None and rmse(predicted[known], buoy[known]) >= theirs:
        objection = f"{score} does not beat the provider's {theirs:.3f}"
    reason = objection or f"{score}, against {raw:.3f} raw"
    return Verdict(objection is None, reason, outlier, line, raw, theirs, ours, held_out)


def _predict_held_out(altimeter: Floats, buoy: Floats, group: Ints, min_weight: float) -> Floats | None:
    fold = np.unique(group, return_inverse=True)[1] % MAX_FOLDS
    if fold.max() == 0:
        return None
    predicted = np.empty_like(buoy)
    for left_out in range(fold.max() + 1):
        test = fold == left_out
        try:
            line, _ = robust_rma(altimeter[~test], buoy[~test], min_weight)
        except DegenerateFitError:
            return None
        predicted[test] = line(altimeter[test])
    return predicted
