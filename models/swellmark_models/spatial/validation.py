"""Which targets to hold out, and the error on them (Tomás et al. 2008, section 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import distance_km, east_and_north_km, wrap_180
from swellmark_models.spatial.targets import SpatialTarget

SAME_PLACE_KM = 10.0


@dataclass(frozen=True)
class HeldOutErrors:
    """Relative RMS errors, as fractions, on targets that the fit did not see."""

    targets: int
    before: float
    after: float
    annual_before: float
    """Of the average over the months, which is the paper's measure."""
    annual_after: float


def score_held_out(observed: Floats, raw: Floats, held_out: Floats) -> HeldOutErrors | None:
    """Of targets × months. As in eq. 5, an error is relative to the target's average; targets count alike."""
    rows = ~np.isnan(observed + held_out).all(axis=1)
    if not rows.any():
        return None
    level = np.nanmean(observed[rows], axis=1, keepdims=True)
    errors = (np.array([raw, held_out]) - observed)[:, rows] / level
    monthly = np.sqrt(np.nanmean(errors**2, axis=2).mean(axis=1))
    annual = np.sqrt((np.nanmean(errors, axis=2) ** 2).mean(axis=1))
    return HeldOutErrors(int(rows.sum()), *monthly.tolist(), *annual.tolist())


def split_into_folds(targets: Sequence[SpatialTarget], cell_degrees: float) -> Iterator[tuple[Bools, Bools]]:
    """Masks of the targets to fit and to score: each fitted buoy in turn, then four blocks of fitted cells.

    A target at the same place as a scored one is not fitted, since the question is how far a fit carries.
    """
    lat, lon = np.array([(one.lat, one.lon) for one in targets], dtype=float).T
    fitted, cell = np.array([(one.fit, one.kind == "cell") for one in targets]).T
    groups = [*np.flatnonzero(fitted & ~cell)[:, None], *_blocks(np.flatnonzero(fitted & cell), lat, lon, 2)]
    for group in groups:
        training = fitted.copy()
        for one in group:
            offset = np.maximum(np.abs(lat - lat[one]), np.abs(wrap_180(lon - lon[one])))
            training &= distance_km(lat, lon, lat[one], lon[one]) > SAME_PLACE_KM
            training &= (cell == cell[one]) | (offset > cell_degrees / 2)
        if training.any():
            yield training, np.isin(np.arange(len(targets)), group)


def _blocks(members: Ints, lat: Floats, lon: Floats, cuts: int) -> list[Ints]:
    """Halves, each time across the longer side, as neighbouring cells share their passes and their errors."""
    if members.size < 2 or not cuts:
        return [members] if members.size else []
    places = east_and_north_km(lat[members], lon[members], lat[members[0]], lon[members[0]])
    ordered = members[np.argsort(max(places, key=lambda one: float(np.ptp(one))), kind="stable")]
    return [block for half in np.array_split(ordered, 2) for block in _blocks(half, lat, lon, cuts - 1)]
