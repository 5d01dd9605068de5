"""Correct the nodes that have no pairs of their own by their calibrated monthly distributions."""

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.fits import climates, corrections
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.monthly_climate import CALIBRATED_STATISTICS, StoredClimate
from swellmark_models.corrections.fit import Fit, MethodScore
from swellmark_models.corrections.methods import NONE
from swellmark_models.spatial.series import fit_monthly_map

SPATIAL = "spatial"
_REASON = "from the spatial calibration, and scored only as a monthly climate, at other places"
_BEYOND = "its raw climate is outside the range of those at the calibration's targets"


def apply_climate_correction(db: Database, hindcast: str) -> int:
    """Bring the candidate's corrections into line with its climate.

    Gives the number of nodes so corrected.
    """
    climate, corrected = climates.for_release(db, CANDIDATE, hindcast), 0
    with db.transaction():
        open_to_it = climates.reset_node_corrections(db, hindcast, SPATIAL)
        if climate is None or not any(climate.summary[name]["applied"] for name in CALIBRATED_STATISTICS):
            return 0
        for row, node in enumerate(climate.nodes):
            if node.id in open_to_it and not np.isnan(climate.values["mean"][row]).all():
                corrections.add_to_candidate(
                    db, corrections.save_correction(db, node, _fit(climate, row), SPATIAL, {}, [], None)
                )
                corrected += 1
    return corrected


def _fit(climate: StoredClimate, row: int) -> Fit:
    raw_mean, raw_std, mean, std = (
        climate.values[name][row] for name in ("mean_raw", "std_raw", "mean", "std")
    )
    beyond = any(climate.summary[name]["extrapolated"][row] for name in CALIBRATED_STATISTICS)
    return Fit(
        "hs",
        SPATIAL,
        fit_monthly_map(raw_mean, raw_std, mean, std),
        _REASON,
        0,
        (MethodScore(NONE), MethodScore(SPATIAL)),
        ratio=float(np.nanmean(mean) / np.nanmean(raw_mean)),
        warnings=(_BEYOND,) * beyond,
    )
