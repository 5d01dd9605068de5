"""Correct the series of the nodes that have no pairs, by the spatial calibration.

In each calendar month, a wave height is mapped from the node's raw log-normal distribution to its
calibrated one.
"""

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.fits import climates, corrections
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, StoredClimate
from swellmark_models.corrections.fit import Fit, MethodScore
from swellmark_models.corrections.methods import NONE
from swellmark_models.spatial.series import fit_monthly_map

SPATIAL = "spatial"
"""The method and the origin of such a correction."""
_REASON = "from the spatial calibration, and scored only as a monthly climate, at other places"
_EXTRAPOLATION_WARNING = "its raw climate is outside the range of those at the calibration's targets"


def apply_climate_correction(db: Database, hindcast: str) -> int:
    """Bring the candidate's spatial corrections of a hindcast into line with its calibrated climate.

    Return the number of nodes so corrected. If it has no applied climate, any such corrections are removed.
    """
    climate = climates.for_release(db, CANDIDATE, hindcast)
    corrected_count = 0
    with db.transaction():
        uncorrected_ids = climates.reset_node_corrections(db, hindcast, SPATIAL)
        if climate is None or not any(climate.summary[name]["applied"] for name in CALIBRATED_STATISTICS):
            return 0
        for row, node in enumerate(climate.nodes):
            has_climate = not np.isnan(climate.values["mean"][row]).all()
            if node.id in uncorrected_ids and has_climate:
                fit = _build_fit(climate, row)
                correction_id = corrections.save_correction(db, node, fit, SPATIAL, {}, [], None)
                corrections.add_to_candidate(db, correction_id)
                corrected_count += 1
    return corrected_count


def _build_fit(climate: StoredClimate, row: int) -> Fit:
    """Build the correction of the node in this row of the climate. It has no pairs, and so no scores."""
    raw_mean, raw_std, mean, std = (
        climate.values[name][row] for name in ("mean_raw", "std_raw", "mean", "std")
    )
    is_extrapolated = any(climate.summary[name]["extrapolated"][row] for name in CALIBRATED_STATISTICS)
    return Fit(
        variable="hs",
        method=SPATIAL,
        law=fit_monthly_map(raw_mean, raw_std, mean, std),
        reason=_REASON,
        pairs=0,
        scores=(MethodScore(NONE), MethodScore(SPATIAL)),
        ratio=float(np.nanmean(mean) / np.nanmean(raw_mean)),
        warnings=(_EXTRAPOLATION_WARNING,) if is_extrapolated else (),
    )
