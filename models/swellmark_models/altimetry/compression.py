"""20 Hz measurements to 1 Hz records."""

import numpy as np

from swellmark_models.arrays import Floats, Ints, Times

MIN_SAMPLES = 10


def compress_to_1hz(
    time: Times, columns: dict[str, Floats]
) -> tuple[Ints, dict[str, tuple[Floats, Floats, Floats]]]:
    """The middle row of each second, and each column's mean, deviation and count of values in it."""
    _, first, second, rows = np.unique(
        time.astype("datetime64[s]"), return_index=True, return_inverse=True, return_counts=True
    )

    def statistics(values: Floats) -> tuple[Floats, Floats, Floats]:
        count = np.bincount(second, ~np.isnan(values)).astype(float)
        enough = np.where(count >= MIN_SAMPLES, count, np.nan)
        mean = np.bincount(second, np.nan_to_num(values)) / enough
        return (
            mean,
            np.sqrt(np.bincount(second, np.nan_to_num(values - mean[second]) ** 2) / (enough - 1)),
            count,
        )

    return first + rows // 2, {name: statistics(values) for name, values in columns.items()}
