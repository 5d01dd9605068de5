"""Maximum dissimilarity and radial basis functions by BlueMath."""

import os
import time
from typing import Any

import numpy as np
import pandas as pd
from bluemath_tk.datamining.mda import MDA
from bluemath_tk.interpolation.rbf import RBF
from numpy.typing import NDArray
from support.peering import Arrays, Work, serve

Array = NDArray[Any]
ROW_CHUNKS = 2000  # the fastest from 100 to 20,000; by default it holds hours × cases × components at once


def _table(components: Array) -> pd.DataFrame:
    return pd.DataFrame(components).add_prefix("pc")


def selection(components: Array, offshore_hs: Array, count: Array) -> Work:
    table = _table(components)

    def work() -> Arrays:
        chooser = MDA(count.item())
        chooser.fit(table, first_centroid_seed=int(offshore_hs.argmax()), normalize_data=False)
        return {"cases": chooser.centroid_real_indices}

    return work


def reconstruction(
    components: Array, offshore_hs: Array, cases: Array, results: Array, shape: Array, hours: Array
) -> Work:
    """Of the first `hours` only. It gets our scaling, and seeks each shape between half and twice ours."""
    table, workers = _table(components), os.cpu_count()
    span = np.ptp(components[cases], axis=0).max()
    scales = {name: [low, low + span] for name, low in table.iloc[cases].min().items()}
    known = pd.DataFrame({"ratio": results[0] / offshore_hs[cases], "tp": results[1], "dir": results[2]})

    def work() -> Arrays:
        fitted = RBF(sigma_min=shape.item() / 2, sigma_max=shape.item() * 2, smooth=1e-11)
        fitted.row_chunks = ROW_CHUNKS
        fitted.fit(
            table.iloc[cases].reset_index(drop=True),
            known,
            target_directional_variables=["dir"],
            subset_custom_scale_factor=scales,
            num_workers=workers,
        )
        # Two lengths, so that the cost of an hour can be told from that of a call.
        clocks = [[time.perf_counter(), time.process_time()]]
        for length in hours.tolist():
            found = fitted.predict(table[:length], num_workers=workers)
            clocks.append([time.perf_counter(), time.process_time()])
        series = [found["ratio"] * offshore_hs[: len(found)], found["tp"], found["dir"]]
        return {"series": np.array(series), "predicting": np.diff(clocks, axis=0)}

    return work


if __name__ == "__main__":
    serve(selection, reconstruction)
