"""Test a correction that was fitted at another node, its donor, before it is used here."""

from dataclasses import replace

import numpy as np

from swellmark_models.arrays import Floats, count_days
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import (
    compare_quantiles,
    describe_raw_hindcast,
    score_method,
    warn_of_unfit_tail,
)
from swellmark_models.corrections.storm_peaks import VARIABLES_WITH_STORMS, find_storms
from swellmark_models.corrections.training import find_outliers
from swellmark_models.corrections.uncertainty import fit_prediction_interval, widen_for_storms
from swellmark_models.metrics import quantile_error
from swellmark_models.pairing.pairs import Pairs

MIN_DAYS = 20
MIN_T = 2.0  # standard errors by which the mean gain must exceed zero


def validate_donor_fit(donor_fit: Fit, unseen: Pairs, reason: str) -> Fit | None:
    """Score a donor's fit on pairs that it did not see, and return it with those scores if it clearly helps.

    Return None if it does not, if the pairs are too few, or if they lack a variable that the fit reads.
    """
    has_every_input = set(donor_fit.law.context) <= set(unseen.model.context)
    if count_days(unseen.model.time) < MIN_DAYS or not has_every_input:
        return None
    raw = unseen.model.value
    corrected = donor_fit.correct_sample(unseen.model)
    observed = unseen.observed
    if not _clearly_lowers_error(corrected, unseen):
        return None
    raw_fit = describe_raw_hindcast(
        unseen, donor_fit.variable, f"{reason}; scored on observations that it did not use"
    )
    variable = donor_fit.variable
    interval = fit_prediction_interval(corrected, observed, variable)
    storms = None
    if variable in VARIABLES_WITH_STORMS:
        is_outlier = find_outliers(unseen, variable)
        storms = find_storms(unseen, is_outlier)
        interval = widen_for_storms(interval, corrected[~is_outlier], unseen.take(~is_outlier))
    fit = replace(
        raw_fit,
        method=donor_fit.method,
        law=donor_fit.law,
        scores=(
            score_method(raw_fit.method, raw, unseen, quantile_error(raw, observed), storms),
            score_method(donor_fit.method, corrected, unseen, quantile_error(corrected, observed), storms),
        ),
        held_out="observations",
        agreement=compare_quantiles(corrected, unseen),
        highest=donor_fit.highest,
        ratio=float(corrected.mean() / raw.mean()),
        years=tuple(sorted({*raw_fit.years, *donor_fit.years})),
        spread=interval,
        parameters=donor_fit.parameters,
        intervals=donor_fit.intervals,
    )
    return replace(fit, warnings=tuple(warn_of_unfit_tail(fit)))


def _clearly_lowers_error(corrected: Floats, pairs: Pairs) -> bool:
    """Test the fall in squared error against zero, on daily means, as a day's pairs are not independent."""
    gain = (pairs.model.value - pairs.observed) ** 2 - (corrected - pairs.observed) ** 2
    _, day = np.unique(pairs.model.time.astype("datetime64[D]"), return_inverse=True)
    daily_gain = np.bincount(day, gain) / np.bincount(day)
    return bool(daily_gain.mean() > MIN_T * daily_gain.std(ddof=1) / np.sqrt(daily_gain.size))
