"""The public function for the spatial calibration of a monthly wave climate, on arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swellmark.domain.coast_distance import distance_to_coast_km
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
    """Calibrate a hindcast's monthly mean and standard deviation of Hs towards buoys and altimeters.

    Each field is split into its annual mean and its EOF modes, which are then rescaled to fit the targets
    (Tomás et al. 2008). A field is changed only if that helps at targets that are left out of the fit.

    Parameters
    ----------
    mean, std : array_like, nodes × 12
        The hindcast's mean and standard deviation of Hs in metres, at each node and in each calendar month
        from January. NaN marks land and ice.
    lat, lon : array_like, nodes
        The nodes' positions, in degrees north and east.
    targets : sequence of ClimateTarget
        The observed climates of buoys and altimeter cells.
    seed : int, default 0
        The seed of the optimiser's random search. The same seed gives the same result.

    Returns
    -------
    result
        `result.targets` are the targets that were used, and `result.left_out` has the name of each other
        target with the reason. `result.mean` and `result.std` each have these attributes:

        - `values`: nodes × 12, calibrated if `applied` and otherwise raw.
        - `applied`, `reason`: whether the calibration is used, and why.
        - `parameters`: the fitted parameters of the paper's eq. 4 by name, even if they are not applied.
        - `extrapolated`: the nodes whose raw average is outside the range of those at the fitted targets.
        - `floored`: nodes × 12, the values that were raised to 30% of the raw value.
        - `warnings`: what to bear in mind, as sentences.

    Raises
    ------
    InputError
        If the shapes do not agree, if there are too few nodes or months, or if no target can be used.
    """
    mean, std, lat, lon = (np.asarray(values, float) for values in (mean, std, lat, lon))
    try:
        return calibrate_fields(
            mean, std, lat, lon, targets, SpatialFitOptions(seed=seed), distance_to_coast_km
        )
    except SpatialError as error:
        raise InputError(str(error)) from None
