"""Calibrate a hindcast's monthly mean and deviation of Hs, and validate it (Tomás et al. 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.spatial.climate import MONTHS
from swellmark_models.spatial.eof_modes import EofModes, decompose_field, transform_field
from swellmark_models.spatial.fitting import FieldFitProblem, SpatialFitOptions
from swellmark_models.spatial.targets import (
    TARGET_KINDS,
    SpatialError,
    SpatialTarget,
    Stencil,
    TargetSampler,
    find_stencil,
)
from swellmark_models.spatial.validation import HeldOutErrors, score_held_out, split_into_folds

__all__ = [
    "CalibratedField",
    "HeldOutErrors",
    "SpatialCalibration",
    "SpatialError",
    "SpatialFitOptions",
    "SpatialTarget",
    "calibrate_fields",
]

MIN_NODES = 2
MIN_RATIO = 0.3  # of the raw value: eq. 4 is a sum, and can go negative in a calm month
_NAMED_AT_MOST = 5


@dataclass(frozen=True)
class AnnualCycles:
    """Annual cycles, `Calibration.targets` × 12."""

    observed: Floats
    """NaN in a month that did not count."""
    raw: Floats
    fitted: Floats
    """By the fit to all targets, even if it is not applied."""
    held_out: Floats
    """By a fit that did not see the target; NaN if there was none."""


@dataclass(frozen=True)
class CalibratedField:
    """The outcome for the mean, or for the standard deviation."""

    values: Floats
    """Nodes × 12: calibrated if `applied`, and otherwise raw."""
    applied: bool
    reason: str
    modes: EofModes
    parameters: dict[str, float]
    """Of eq. 4, even if it is not applied."""
    buoys: HeldOutErrors | None
    cells: HeldOutErrors | None
    cycles: AnnualCycles
    extrapolated: Bools
    """Nodes whose raw average is outside the range of those at the fitted targets."""
    floored: Bools
    """Nodes × 12: values that were raised to the least ratio."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SpatialCalibration:
    mean: CalibratedField
    std: CalibratedField
    targets: tuple[SpatialTarget, ...]
    """Those that were used."""
    left_out: tuple[tuple[str, str], ...]
    """The name of each other target, and why."""


def calibrate_fields(
    mean: Floats,
    std: Floats,
    lat: Floats,
    lon: Floats,
    targets: Sequence[SpatialTarget],
    settings: SpatialFitOptions | None = None,
) -> SpatialCalibration:
    """Eqs. 2 to 5 on raw fields of nodes × 12. Where either is not positive, both come back as NaN."""
    settings = settings or SpatialFitOptions()
    mean, std, lat, lon = (np.asarray(one, dtype=float) for one in (mean, std, lat, lon))
    known = _known(mean, std, lat, lon, settings)

    used: list[SpatialTarget] = []
    stencils: list[Stencil] = []
    left_out: list[tuple[str, str]] = []
    for target in targets:
        try:
            stencils.append(_stencil(target, lat, lon, known, settings))
            used.append(target)
        except SpatialError as error:
            left_out.append((target.name, str(error)))
    if not any(one.fit for one in used):
        raise SpatialError(f"no usable observations to fit: {_why_none(used, left_out)}")

    sample = TargetSampler(stencils, known)
    fields = [
        _calibrate_field(
            np.where(known, raw, np.nan), np.array(observed, dtype=float), used, sample, settings
        )
        for raw, observed in ((mean, [one.mean for one in used]), (std, [one.std for one in used]))
    ]
    return SpatialCalibration(fields[0], fields[1], tuple(used), tuple(left_out))


def _known(mean: Floats, std: Floats, lat: Floats, lon: Floats, settings: SpatialFitOptions) -> Bools:
    if not (mean.shape == std.shape == (lat.size, MONTHS) and lat.shape == lon.shape == (lat.size,)):
        raise SpatialError("the means and deviations must be nodes × 12, with one position for each node")
    if not np.all((np.abs(lat) <= 90) & np.isfinite(lon)):
        raise SpatialError("a node's position is missing, or its latitude is beyond 90°")
    known = np.isfinite(mean) & np.isfinite(std) & (mean > 0) & (std > 0)
    if lat.size >= MIN_NODES and (months := known.any(axis=0).sum()) < settings.min_months:
        raise SpatialError(
            f"the hindcast has enough data in {months} of the 12 months, and {settings.min_months} are "
            "needed: it is under a year long, or all land or ice in the others"
        )
    if (nodes := known.any(axis=1).sum()) < MIN_NODES:
        has = "a single node" if nodes else "no node"
        raise SpatialError(
            f"the hindcast has {has} with a wave climate, and spatial calibration needs a grid"
        )
    return np.asarray(known)


def _stencil(
    target: SpatialTarget, lat: Floats, lon: Floats, known: Bools, settings: SpatialFitOptions
) -> Stencil:
    sea = np.asarray(known.any(axis=1))
    stencil = find_stencil(target, lat, lon, sea, settings.cell_degrees, settings.reach_km)
    if not target.usable.any():
        raise SpatialError("it has no month with enough data and a weight above zero")
    if np.isnan(TargetSampler([stencil], known)(np.ones(1))[0, target.usable]).all():
        raise SpatialError("the hindcast there is missing in every month that it observed")
    return stencil


def _why_none(used: Sequence[SpatialTarget], left_out: Sequence[tuple[str, str]]) -> str:
    causes = [f"{name}: {why}" for name, why in left_out[:_NAMED_AT_MOST]]
    if len(left_out) > _NAMED_AT_MOST:
        causes.append(f"{len(left_out) - _NAMED_AT_MOST} more were left out")
    if used:
        causes.append("every usable target is for validation only")
    return "; ".join(causes) or "there is no buoy or altimeter cell"


def _calibrate_field(
    raw: Floats,
    observed: Floats,
    targets: Sequence[SpatialTarget],
    sample: TargetSampler,
    settings: SpatialFitOptions,
) -> CalibratedField:
    modes, raw_there = decompose_field(raw, settings.variance), sample(raw)
    counts = np.array([one.usable for one in targets]) & ~np.isnan(raw_there)
    observed, fitted = np.where(counts, observed, np.nan), np.array([one.fit for one in targets])
    problem = FieldFitProblem(
        modes, sample, observed, np.where(counts, [one.weights for one in targets], 0), settings
    )

    def calibrated(parameters: Floats) -> Floats:
        return np.asarray(np.maximum(transform_field(modes, parameters), MIN_RATIO * raw))

    best = problem.solve(fitted)
    values = calibrated(best.point)
    held_out = np.where(fitted[:, None], np.nan, sample(values))
    for training, scored in split_into_folds(targets, settings.cell_degrees):
        held_out[scored] = sample(calibrated(problem.solve(training).point))[scored]
    kinds = np.array([one.kind for one in targets])
    buoys, cells = (
        score_held_out(*(one[kinds == kind] for one in (observed, raw_there, held_out)))
        for kind in TARGET_KINDS
    )

    unobserved = int(np.sum(~np.isnan(raw).all(axis=0) & ~counts[fitted].any(axis=0)))
    applied, reason = _verdict({"buoys": buoys, "altimeter cells": cells}, unobserved, settings)
    seen = sample(modes.average[:, None])[fitted]
    extrapolated = applied & ((modes.average < np.nanmin(seen)) | (modes.average > np.nanmax(seen)))
    floored = applied & (values <= MIN_RATIO * raw)
    parameters = dict(zip(modes.parameter_names, best.point.tolist(), strict=True))
    bounded = [name for name, one in parameters.items() if np.isclose(one, settings.bounds, atol=5e-3).any()]
    warnings = {
        "the optimiser stopped before it converged": not best.converged,
        "only buoys test the fit, and its error far from them can be much larger": applied and not cells,
        f"these parameters are at a bound: {', '.join(bounded)}": bounded,
        f"no fitted target observed {unobserved} of the months": unobserved,
        f"{floored.sum():,} values are held at {MIN_RATIO:.0%} of the raw ones": floored.any(),
    }
    return CalibratedField(
        values=values if applied else raw,
        applied=applied,
        reason=reason,
        modes=modes,
        parameters=parameters,
        buoys=buoys,
        cells=cells,
        cycles=AnnualCycles(observed, raw_there, sample(values), held_out),
        extrapolated=extrapolated,
        floored=floored,
        warnings=tuple(text for text, holds in warnings.items() if holds),
    )


def _verdict(
    scores: dict[str, HeldOutErrors | None], unobserved: int, settings: SpatialFitOptions
) -> tuple[bool, str]:
    """Buoys and altimeters are judged apart and must both gain, or the more numerous would decide alone."""
    kept, found = "the raw field is kept", {name: one for name, one in scores.items() if one}
    if unobserved > settings.max_unobserved_months:
        return False, f"{kept}: no fitted target observed {unobserved} of the months"
    if not found:
        return False, f"{kept}: all observations are at one place, so none can be held out to test the fit"
    changes = " and ".join(
        f"from {one.before:.1%} to {one.after:.1%} at {name}" for name, one in found.items()
    )
    # The floor keeps rounding noise from passing as a gain.
    if all(max(one.after, 1e-6) < (1 - settings.min_gain) * one.before for one in found.values()):
        return True, f"the held-out error falls {changes}"
    return False, f"{kept}: the held-out error goes {changes}, and does not clearly fall"
