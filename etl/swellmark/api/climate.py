"""The spatial calibration of a monthly wave climate, on arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swellmark.util.errors import InputError
from swellmark_models.spatial.calibration import (
    SpatialCalibration,
    SpatialError,
    SpatialFitOptions,
    SpatialTarget,
    calibrate_fields,
)

ClimateTarget = SpatialTarget


def calibrate_climate(
    mean: ArrayLike,
    std: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    targets: Sequence[SpatialTarget],
    *,
    seed: int = 0,
) -> SpatialCalibration:
    """Calibrate the monthly mean and standard deviation of Hs, each nodes × 12 with NaN for land and ice."""
    mean, std, lat, lon = (np.asarray(one, float) for one in (mean, std, lat, lon))
    try:
        return calibrate_fields(mean, std, lat, lon, targets, SpatialFitOptions(seed=seed))
    except SpatialError as error:
        raise InputError(str(error)) from None
