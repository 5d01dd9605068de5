"""Quantile mapping by xsdba, with the fastnanquantile that it recommends for speed."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from support.peering import Arrays, Work, serve
from xsdba import EmpiricalQuantileMapping


def quantile_mapping(time: NDArray[Any], model: NDArray[Any], observed: NDArray[Any]) -> Work:
    hindcast, reference = (
        xr.DataArray(array, {"time": time}, ("node", "time"), attrs={"units": "m"})
        for array in (model, observed)
    )

    def work(nodes: slice = slice(None)) -> Arrays:
        trained = EmpiricalQuantileMapping.train(
            reference[nodes], hindcast[nodes], nquantiles=np.linspace(0.01, 0.99, 50), kind="*"
        )
        return {
            "corrected": trained.adjust(hindcast[nodes], interp="linear").transpose("node", "time").values
        }

    work(slice(2))  # numba compiles on the first call
    return work


if __name__ == "__main__":
    serve(quantile_mapping)
