"""Test a correction that was fitted elsewhere."""

from dataclasses import replace

import numpy as np

from swellmark_models.arrays import count_days
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import agreement, score, unfitted
from swellmark_models.corrections.uncertainty import measure_spread
from swellmark_models.metrics import quantile_error
from swellmark_models.pairing.pairs import Pairs

LEAST_DAYS = 20
LEAST_T = 2.0


def borrow(theirs: Fit, unseen: Pairs, reason: str) -> Fit | None:
    """The fit with its new evidence, if its daily gain in squared error is clearly above zero."""
    if count_days(unseen.model.time) < LEAST_DAYS or not set(theirs.law.context) <= set(unseen.model.context):
        return None
    raw, corrected, observed = unseen.model.value, theirs.correct(unseen.model), unseen.observed
    day = np.unique(unseen.model.time.astype("datetime64[D]"), return_inverse=True)[1]
    gain = np.bincount(day, (raw - observed) ** 2 - (corrected - observed) ** 2) / np.bincount(day)
    if gain.mean() <= LEAST_T * gain.std(ddof=1) / np.sqrt(gain.size):
        return None
    own = unfitted(unseen, theirs.variable, f"{reason}; scored on observations that it did not use")
    return replace(
        own,
        method=theirs.method,
        law=theirs.law,
        scores=tuple(
            score(method, values, unseen, quantile_error(values, observed))
            for method, values in ((own.method, raw), (theirs.method, corrected))
        ),
        held_out="observations",
        agreement=agreement(corrected, unseen),
        highest=theirs.highest,
        ratio=float(corrected.mean() / raw.mean()),
        years=tuple(sorted({*own.years, *theirs.years})),
        spread=measure_spread(corrected, observed, theirs.variable),
        parameters=theirs.parameters,
        intervals=theirs.intervals,
    )
