"""Test a correction that was fitted elsewhere."""

from dataclasses import replace

import numpy as np

from swellmark_models.arrays import count_days
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import compare_quantiles, describe_raw_hindcast, score_method
from swellmark_models.corrections.uncertainty import fit_prediction_interval
from swellmark_models.metrics import quantile_error
from swellmark_models.pairing.pairs import Pairs

MIN_DAYS = 20
MIN_T = 2.0


def validate_donor_fit(theirs: Fit, unseen: Pairs, reason: str) -> Fit | None:
    """The fit with its new evidence, if its daily gain in squared error is clearly above zero."""
    if count_days(unseen.model.time) < MIN_DAYS or not set(theirs.law.context) <= set(unseen.model.context):
        return None
    raw, corrected, observed = unseen.model.value, theirs.correct_sample(unseen.model), unseen.observed
    day = np.unique(unseen.model.time.astype("datetime64[D]"), return_inverse=True)[1]
    gain = np.bincount(day, (raw - observed) ** 2 - (corrected - observed) ** 2) / np.bincount(day)
    if gain.mean() <= MIN_T * gain.std(ddof=1) / np.sqrt(gain.size):
        return None
    own = describe_raw_hindcast(
        unseen, theirs.variable, f"{reason}; scored on observations that it did not use"
    )
    return replace(
        own,
        method=theirs.method,
        law=theirs.law,
        scores=tuple(
            score_method(method, values, unseen, quantile_error(values, observed))
            for method, values in ((own.method, raw), (theirs.method, corrected))
        ),
        held_out="observations",
        agreement=compare_quantiles(corrected, unseen),
        highest=theirs.highest,
        ratio=float(corrected.mean() / raw.mean()),
        years=tuple(sorted({*own.years, *theirs.years})),
        spread=fit_prediction_interval(corrected, observed, theirs.variable),
        parameters=theirs.parameters,
        intervals=theirs.intervals,
    )
