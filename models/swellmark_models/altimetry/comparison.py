"""Compare two altimeters, or a buoy with all of them."""

from typing import Any

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.metrics import correlation, rmse
from swellmark_models.quantiles import hazen_quantiles
from swellmark_models.regression import MAD_TO_SIGMA, DegenerateFitError, fit_reduced_major_axis

BINS = 40
MIN_MATCHUPS = 10
MIN_DISAGREEMENT = 0.15
MIN_ERRORS = 3.0


def score_against_reference(ours: Floats, reference: Floats) -> dict[str, float | None]:
    """Ribal and Young (2019), tables 4 to 7. The line gives the reference from the mission."""
    try:
        line: dict[str, float | None] = dict(vars(fit_reduced_major_axis(ours, reference)))
    except DegenerateFitError:
        line = {"slope": None, "intercept": None}
    return line | {
        "bias": float(np.mean(ours - reference)),
        "rmse": rmse(ours, reference),
        "scatter_index": float(np.std(ours - reference) / reference.mean()),
        "correlation": correlation(ours, reference),
    }


def summarise_distributions(seconds: Floats, ours: Floats, reference: Floats) -> dict[str, Any]:
    """The distributions, the quantiles and the monthly mean difference, as plain lists."""
    edges = np.linspace(0, max(ours.max(), reference.max()), BINS + 1)
    probabilities = np.linspace(0.5, min(ours.size, 100) - 0.5, min(ours.size, 100)) / min(ours.size, 100)
    month, place = np.unique(seconds.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True)
    return {
        "edges": edges.round(3).tolist(),
        "counts": [np.histogram(one, edges)[0].tolist() for one in (ours, reference)],
        "quantiles": [
            hazen_quantiles(np.sort(one), probabilities).round(3).tolist() for one in (ours, reference)
        ],
        "months": month.astype(str).tolist(),
        "differences": (np.bincount(place, ours - reference) / np.bincount(place)).round(4).tolist(),
    }


def measure_buoy_disagreement(buoy: Floats, altimeter: Floats, mission: Ints) -> float | None:
    """By what share a buoy reads above the altimeters, if every one that met it often enough says much so."""
    known = (buoy > 0) & (altimeter > 0)
    ratio, mission = np.log(buoy[known] / altimeter[known]), mission[known]
    middles = []
    for own in (ratio[mission == one] for one in np.unique(mission)):
        if own.size >= MIN_MATCHUPS:
            middle = float(np.median(own))
            error = 1.25 * MAD_TO_SIGMA * np.median(np.abs(own - middle)) / np.sqrt(own.size)
            middles.append(middle if abs(middle) > max(np.log1p(MIN_DISAGREEMENT), MIN_ERRORS * error) else 0)
    agreed = middles and (min(middles) > 0 or max(middles) < 0)
    return float(np.expm1(np.median(middles))) if agreed else None
