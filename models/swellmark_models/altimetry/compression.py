"""Average an altimeter's 20 Hz measurements into 1 Hz records."""

from typing import NamedTuple

import numpy as np

from swellmark_models.arrays import Floats, Ints, Times

MIN_SAMPLES = 10  # in a second, for it to have a value


class SecondStatistics(NamedTuple):
    """The statistics of a variable in each second. With too few samples, the mean and the std are NaN."""

    mean: Floats
    std: Floats
    samples: Floats


def compress_to_1hz(time: Times, columns: dict[str, Floats]) -> tuple[Ints, dict[str, SecondStatistics]]:
    """Group measurements in time order by second. Return each second's middle row, and its statistics."""
    _, first_row, second_of_row, rows_in_second = np.unique(
        time.astype("datetime64[s]"), return_index=True, return_inverse=True, return_counts=True
    )
    middle_row = first_row + rows_in_second // 2
    return middle_row, {name: _summarise(values, second_of_row) for name, values in columns.items()}


def _summarise(values: Floats, second_of_row: Ints) -> SecondStatistics:
    samples = np.bincount(second_of_row, ~np.isnan(values)).astype(float)
    divisor = np.where(samples >= MIN_SAMPLES, samples, np.nan)
    mean = np.bincount(second_of_row, np.nan_to_num(values)) / divisor
    sum_of_squares = np.bincount(second_of_row, np.nan_to_num(values - mean[second_of_row]) ** 2)
    return SecondStatistics(mean, np.sqrt(sum_of_squares / (divisor - 1)), samples)
