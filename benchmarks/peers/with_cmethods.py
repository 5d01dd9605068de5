"""Quantile mapping by python-cmethods."""

from typing import Any

import xarray as xr
from cmethods import adjust
from numpy.typing import NDArray
from peering import Arrays, Work, serve

# It cuts the range of values into equal bins, so it needs more of them than we need quantiles.
BINS = 250


def quantile_mapping(time: NDArray[Any], model: NDArray[Any], observed: NDArray[Any]) -> Work:
    hindcast, reference = (
        xr.DataArray(one, {"time": time}, ("node", "time"), name="hs") for one in (model, observed)
    )

    def work() -> Arrays:
        done = adjust("quantile_mapping", reference, hindcast, hindcast, n_quantiles=BINS, kind="+")
        return {"corrected": done["hs"].values}

    return work


if __name__ == "__main__":
    serve(quantile_mapping)
