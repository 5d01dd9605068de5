"""Compare two altimeters with each other, or a buoy with all the altimeters that pass it."""

from typing import Any

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.metrics import correlation, rmse
from swellmark_models.quantiles import hazen_quantiles
from swellmark_models.regression import MAD_TO_SIGMA, DegenerateFitError, fit_reduced_major_axis

HISTOGRAM_BINS = 40
MAX_QUANTILES = 100
# What a mission needs to say that a buoy is off.
MIN_MATCHUPS = 10
MIN_DISAGREEMENT = 0.15
MIN_STANDARD_ERRORS = 3.0
_MEDIAN_ERROR_FACTOR = 1.25  # a median's standard error over a mean's, for Gaussian values


def score_against_reference(values: Floats, reference: Floats) -> dict[str, float | None]:
    """Score a mission's values M against a reference mission's O, as a row for the database.

    The scores are those of Ribal and Young (2019), eqs. 7 to 10: the bias mean(M − O), the RMSE, the scatter
    index std(M − O)/mean(O) and the correlation. The slope and intercept give O from M, and are None if no
    line fits.
    """
    try:
        line = fit_reduced_major_axis(values, reference)
    except DegenerateFitError:
        line = None
    return {
        "slope": line.slope if line else None,
        "intercept": line.intercept if line else None,
        "bias": float(np.mean(values - reference)),
        "rmse": rmse(values, reference),
        "scatter_index": float(np.std(values - reference) / reference.mean()),
        "correlation": correlation(values, reference),
    }


def summarise_distributions(seconds: Floats, values: Floats, reference: Floats) -> dict[str, Any]:
    """Summarise two missions' crossovers as JSON: histograms, quantiles and the monthly mean difference."""
    edges = np.linspace(0, max(values.max(), reference.max()), HISTOGRAM_BINS + 1)
    count = min(values.size, MAX_QUANTILES)
    probabilities = np.linspace(0.5, count - 0.5, count) / count
    month = seconds.astype("datetime64[s]").astype("datetime64[M]")
    months, month_of_pair = np.unique(month, return_inverse=True)
    monthly_difference = np.bincount(month_of_pair, values - reference) / np.bincount(month_of_pair)
    samples = (values, reference)
    return {
        "edges": edges.round(3).tolist(),
        "counts": [np.histogram(sample, edges)[0].tolist() for sample in samples],
        "quantiles": [
            hazen_quantiles(np.sort(sample), probabilities).round(3).tolist() for sample in samples
        ],
        "months": months.astype(str).tolist(),
        "differences": monthly_difference.round(4).tolist(),
    }


def measure_buoy_disagreement(buoy: Floats, altimeter: Floats, mission: Ints) -> float | None:
    """Return the share by which a buoy reads above the altimeters (negative if below), or None.

    It is None unless every mission with enough matchups finds a large and significant difference of the same
    sign. If only some missions do, the fault may be theirs.
    """
    positive = (buoy > 0) & (altimeter > 0)
    log_ratio = np.log(buoy[positive] / altimeter[positive])
    mission = mission[positive]
    medians = []
    for number in np.unique(mission):
        mission_ratios = log_ratio[mission == number]
        if mission_ratios.size < MIN_MATCHUPS:
            continue
        median = float(np.median(mission_ratios))
        mad = np.median(np.abs(mission_ratios - median))
        standard_error = _MEDIAN_ERROR_FACTOR * MAD_TO_SIGMA * mad / np.sqrt(mission_ratios.size)
        if abs(median) <= max(np.log1p(MIN_DISAGREEMENT), MIN_STANDARD_ERRORS * standard_error):
            return None
        medians.append(median)
    if medians and (min(medians) > 0 or max(medians) < 0):
        return float(np.expm1(np.median(medians)))
    return None
