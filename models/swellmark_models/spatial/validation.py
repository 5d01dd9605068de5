"""Choose the targets to hold out, and measure the error on them (Tomás et al. 2008, section 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import distance_km, east_and_north_km, wrap_180
from swellmark_models.spatial.targets import SpatialTarget

SAME_PLACE_KM = 10.0
_CELL_HALVINGS = 2  # which make four blocks


@dataclass(frozen=True)
class HeldOutErrors:
    """Relative RMS errors before and after calibration, as fractions, on targets that the fit did not see."""

    targets: int
    """How many were scored."""
    before: float
    after: float
    """These two are of the monthly values."""
    annual_before: float
    annual_after: float
    """These two are of the average over the months, which is the paper's measure."""


def score_held_out(observed: Floats, raw: Floats, held_out: Floats) -> HeldOutErrors | None:
    """Score the raw and the held-out values, each targets × months. Return None if no target was held out.

    As in eq. 5, an error is relative to the target's average over the months. Targets count alike.
    """
    is_scored = ~np.isnan(observed + held_out).all(axis=1)
    if not is_scored.any():
        return None
    average = np.nanmean(observed[is_scored], axis=1, keepdims=True)
    errors = (np.array([raw, held_out]) - observed)[:, is_scored] / average
    before, after = np.sqrt(np.nanmean(errors**2, axis=2).mean(axis=1)).tolist()
    annual_before, annual_after = np.sqrt((np.nanmean(errors, axis=2) ** 2).mean(axis=1)).tolist()
    return HeldOutErrors(int(is_scored.sum()), before, after, annual_before, annual_after)


def split_into_folds(targets: Sequence[SpatialTarget], cell_degrees: float) -> Iterator[tuple[Bools, Bools]]:
    """Yield masks of the targets to fit and to score: each fitted buoy in turn, then four blocks of cells.

    A target at the same place as a scored one is not fitted, since the question is how far a fit carries.
    """
    lat, lon = np.array([(target.lat, target.lon) for target in targets], dtype=float).T
    is_fitted = np.array([target.fit for target in targets])
    is_cell = np.array([target.kind == "cell" for target in targets])
    single_buoys = np.flatnonzero(is_fitted & ~is_cell)[:, None]
    cell_blocks = _split_into_blocks(np.flatnonzero(is_fitted & is_cell), lat, lon, _CELL_HALVINGS)
    for group in (*single_buoys, *cell_blocks):
        training = is_fitted.copy()
        for scored in group:
            training &= distance_km(lat, lon, lat[scored], lon[scored]) > SAME_PLACE_KM
            # A buoy and the cell that holds it are at the same place too.
            offset_degrees = np.maximum(np.abs(lat - lat[scored]), np.abs(wrap_180(lon - lon[scored])))
            training &= (is_cell == is_cell[scored]) | (offset_degrees > cell_degrees / 2)
        if training.any():
            yield training, np.isin(np.arange(len(targets)), group)


def _split_into_blocks(members: Ints, lat: Floats, lon: Floats, halvings: int) -> list[Ints]:
    """Halve a set of cells so many times, each time across its longer side.

    Cells are held out in blocks, as neighbours share their passes and their errors.
    """
    if not members.size:
        return []
    if members.size == 1 or not halvings:
        return [members]
    east_km, north_km = east_and_north_km(lat[members], lon[members], lat[members[0]], lon[members[0]])
    along_longer_side = north_km if np.ptp(north_km) > np.ptp(east_km) else east_km
    halves = np.array_split(members[np.argsort(along_longer_side, kind="stable")], 2)
    return [block for half in halves for block in _split_into_blocks(half, lat, lon, halvings - 1)]
