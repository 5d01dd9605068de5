"""Quantile mapping by python-cmethods."""

from typing import Any

import xarray as xr
from cmethods import adjust
from numpy.typing import NDArray
from support.peering import Arrays, Work, serve

# It cuts the range of values into equal bins. With 50 or 100 of them its answer is up to 9% or 4% off.
BINS = 250


def quantile_mapping(time: NDArray[Any], model: NDArray[Any], observed: NDArray[Any]) -> Work:
    hindcast, reference = (
        xr.DataArray(array, {"time": time}, ("node", "time"), name="hs") for array in (model, observed)
    )

    def work() -> Arrays:
        done = adjust("quantile_mapping", reference, hindcast, hindcast, n_quantiles=BINS, kind="+")
        return {"corrected": done["hs"].values}

    return work


if __name__ == "__main__":
    serve(quantile_mapping)
