"""Return levels by pyextremes, with its bootstrap."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyextremes import EVA
from support.peering import Arrays, Work, serve


def return_levels(
    time: NDArray[Any],
    hs: NDArray[Any],
    threshold: NDArray[Any],
    years: NDArray[Any],
    resamples: NDArray[Any],
) -> Work:
    """Prepare to find the storms, fit the generalised Pareto law and resample it."""
    series = pd.Series(hs, pd.DatetimeIndex(time))

    def work() -> Arrays:
        analysis = EVA(series)
        analysis.get_extremes("POT", threshold=threshold.item(), r="48h")
        analysis.fit_model(distribution="genpareto")
        levels, _, _ = analysis.get_return_value(years, alpha=0.95, n_samples=resamples.item())
        return {"storms": np.array(analysis.extremes.size), "hs": levels}

    return work


if __name__ == "__main__":
    serve(return_levels)
