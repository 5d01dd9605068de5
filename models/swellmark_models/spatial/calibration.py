"""Calibrate a hindcast's monthly mean and standard deviation of Hs in space (Tomás et al. 2008).

Each of the two fields is split into EOF modes, transformed to fit buoys and altimeter cells, and validated on
held-out ones. A field stays raw unless the held-out error clearly falls.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.pairing.coverage import CoastDistance, open_sea
from swellmark_models.spatial.climate import MONTHS
from swellmark_models.spatial.eof_modes import EofModes, decompose_field, transform_field
from swellmark_models.spatial.fitting import FieldFitProblem, SpatialFitOptions
from swellmark_models.spatial.targets import SpatialError, SpatialTarget, Stencil, TargetSampler, find_stencil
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
_MAX_NAMED_TARGETS = 5  # in an error message
_AT_BOUND = 5e-3  # a parameter this near to a bound is at it
_ERROR_FLOOR = 1e-6  # keeps rounding noise from passing as a gain


@dataclass(frozen=True)
class AnnualCycles:
    """A field's monthly values at the targets, each as `SpatialCalibration.targets` × 12."""

    observed: Floats
    """NaN in a month that did not count."""
    raw: Floats
    fitted: Floats
    """By the fit to all targets, even if it is not applied."""
    held_out: Floats
    """By a fit that did not see the target, or NaN if there was none."""


@dataclass(frozen=True)
class CalibratedField:
    """The result of calibrating one field: the monthly mean of Hs, or its standard deviation."""

    values: Floats
    """Nodes × 12, in metres: calibrated if `applied`, and otherwise raw."""
    applied: bool
    """Whether the fit passed its validation."""
    reason: str
    """Why it is applied or not, in words."""
    modes: EofModes
    parameters: dict[str, float]
    """The a0, a1, b0, b1, … of eq. 4, even if it is not applied."""
    buoys: HeldOutErrors | None
    cells: HeldOutErrors | None
    """The errors at buoys and at altimeter cells, or None if none could be held out."""
    cycles: AnnualCycles
    extrapolated: Bools
    """The nodes whose raw average is outside the range of those at the fitted targets."""
    floored: Bools
    """Nodes × 12: the values that were raised to `MIN_RATIO` of the raw ones."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SpatialCalibration:
    """The calibrated monthly mean and standard deviation of Hs, and the targets behind them."""

    mean: CalibratedField
    std: CalibratedField
    targets: tuple[SpatialTarget, ...]
    """The targets that were used."""
    left_out: tuple[tuple[str, str], ...]
    """The name of each other target, and why it was left out."""


def calibrate_fields(
    mean: Floats,
    std: Floats,
    lat: Floats,
    lon: Floats,
    targets: Sequence[SpatialTarget],
    settings: SpatialFitOptions | None = None,
    coast_distance: CoastDistance = open_sea,
) -> SpatialCalibration:
    """Calibrate the monthly mean and standard deviation of Hs at every node (eqs. 2 to 5).

    Parameters
    ----------
    mean, std : arrays of nodes × 12
        The raw fields in metres, from January. Where either is not positive, both come back as NaN.
    lat, lon : arrays of nodes
        In degrees.
    targets : sequence of SpatialTarget
        The observed climates of buoys and altimeter cells.
    settings : SpatialFitOptions, optional
    coast_distance : callable, optional
        The kilometres from the coast at some positions. Near it, a node stands in over a shorter distance.

    Returns
    -------
    SpatialCalibration

    Raises
    ------
    SpatialError
        If the hindcast is too small or too short, or no target can be fitted.
    """
    settings = settings or SpatialFitOptions()
    mean, std, lat, lon = (np.asarray(values, dtype=float) for values in (mean, std, lat, lon))
    known = _check_hindcast(mean, std, lat, lon, settings)

    used: list[SpatialTarget] = []
    stencils: list[Stencil] = []
    left_out: list[tuple[str, str]] = []
    for target in targets:
        try:
            stencils.append(_find_usable_stencil(target, lat, lon, known, settings, coast_distance))
            used.append(target)
        except SpatialError as error:
            left_out.append((target.name, str(error)))
    if not any(target.fit for target in used):
        raise SpatialError(f"no usable observations to fit: {_explain_no_targets(used, left_out)}")

    sample = TargetSampler(stencils, known)
    observed_mean = np.array([target.mean for target in used], dtype=float)
    observed_std = np.array([target.std for target in used], dtype=float)
    return SpatialCalibration(
        mean=_calibrate_field(np.where(known, mean, np.nan), observed_mean, used, sample, settings),
        std=_calibrate_field(np.where(known, std, np.nan), observed_std, used, sample, settings),
        targets=tuple(used),
        left_out=tuple(left_out),
    )


def _check_hindcast(
    mean: Floats, std: Floats, lat: Floats, lon: Floats, settings: SpatialFitOptions
) -> Bools:
    """Refuse fields that cannot be calibrated, and return where they have a climate, as nodes × 12."""
    if not (mean.shape == std.shape == (lat.size, MONTHS) and lat.shape == lon.shape == (lat.size,)):
        raise SpatialError("the means and deviations must be nodes × 12, with one position for each node")
    if not np.all((np.abs(lat) <= 90) & np.isfinite(lon)):
        raise SpatialError("a node's position is missing, or its latitude is beyond 90°")
    known = np.isfinite(mean) & np.isfinite(std) & (mean > 0) & (std > 0)
    month_count = known.any(axis=0).sum()
    if lat.size >= MIN_NODES and month_count < settings.min_months:
        raise SpatialError(
            f"the hindcast has enough data in {month_count} of the 12 months, and {settings.min_months} are "
            "needed: it is under a year long, or all land or ice in the others"
        )
    node_count = known.any(axis=1).sum()
    if node_count < MIN_NODES:
        nodes = "a single node" if node_count else "no node"
        raise SpatialError(
            f"the hindcast has {nodes} with a wave climate, and spatial calibration needs a grid"
        )
    return np.asarray(known)


def _find_usable_stencil(
    target: SpatialTarget,
    lat: Floats,
    lon: Floats,
    known: Bools,
    settings: SpatialFitOptions,
    coast_distance: CoastDistance,
) -> Stencil:
    """Find a target's stencil, or raise a `SpatialError` that says why the target cannot be used."""
    sea = np.asarray(known.any(axis=1))
    stencil = find_stencil(target, lat, lon, sea, settings.cell_degrees, settings.reach_km, coast_distance)
    if not target.usable.any():
        raise SpatialError("it has no month with enough data and a weight above zero")
    (constant_at_target,) = TargetSampler([stencil], known)(np.ones(1))
    if np.isnan(constant_at_target[target.usable]).all():
        raise SpatialError("the hindcast there is missing in every month that it observed")
    return stencil


def _explain_no_targets(used: Sequence[SpatialTarget], left_out: Sequence[tuple[str, str]]) -> str:
    causes = [f"{name}: {reason}" for name, reason in left_out[:_MAX_NAMED_TARGETS]]
    if len(left_out) > _MAX_NAMED_TARGETS:
        causes.append(f"{len(left_out) - _MAX_NAMED_TARGETS} more were left out")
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
    """Fit and validate one field of nodes × 12, against its observations of targets × 12."""
    modes = decompose_field(raw, settings.variance)
    raw_at_targets = sample(raw)
    is_counted = np.array([target.usable for target in targets]) & ~np.isnan(raw_at_targets)
    observed = np.where(is_counted, observed, np.nan)
    weights = np.where(is_counted, [target.weights for target in targets], 0)
    is_fitted = np.array([target.fit for target in targets])
    problem = FieldFitProblem(modes, sample, observed, weights, settings)

    def apply_parameters(parameters: Floats) -> Floats:
        return np.asarray(np.maximum(transform_field(modes, parameters), MIN_RATIO * raw))

    optimum = problem.solve(is_fitted)
    values = apply_parameters(optimum.point)
    parameters = dict(zip(modes.parameter_names, optimum.point.tolist(), strict=True))

    # A target for validation only is held out of the main fit. Each of the others needs a fit without it.
    held_out = np.where(is_fitted[:, None], np.nan, sample(values))
    for training, scored in split_into_folds(targets, settings.cell_degrees):
        held_out[scored] = sample(apply_parameters(problem.solve(training).point))[scored]
    is_buoy = np.array([target.kind == "buoy" for target in targets])
    buoys = score_held_out(observed[is_buoy], raw_at_targets[is_buoy], held_out[is_buoy])
    cells = score_held_out(observed[~is_buoy], raw_at_targets[~is_buoy], held_out[~is_buoy])

    month_has_waves = ~np.isnan(raw).all(axis=0)
    unobserved_months = int(np.sum(month_has_waves & ~is_counted[is_fitted].any(axis=0)))
    applied, reason = _decide({"buoys": buoys, "altimeter cells": cells}, unobserved_months, settings)
    fitted_averages = sample(modes.average[:, None])[is_fitted]
    is_beyond = (modes.average < np.nanmin(fitted_averages)) | (modes.average > np.nanmax(fitted_averages))
    floored = applied & (values <= MIN_RATIO * raw)

    warnings = []
    if not optimum.converged:
        warnings.append("the optimiser stopped before it converged")
    if applied and not cells:
        warnings.append("only buoys test the fit, and its error far from them can be much larger")
    if at_bound := _list_parameters_at_bounds(parameters, settings.bounds):
        warnings.append(f"these parameters are at a bound: {', '.join(at_bound)}")
    if unobserved_months:
        warnings.append(f"no fitted target observed {unobserved_months} of the months")
    if floored.any():
        warnings.append(f"{floored.sum():,} values are held at {MIN_RATIO:.0%} of the raw ones")
    return CalibratedField(
        values=values if applied else raw,
        applied=applied,
        reason=reason,
        modes=modes,
        parameters=parameters,
        buoys=buoys,
        cells=cells,
        cycles=AnnualCycles(observed, raw_at_targets, sample(values), held_out),
        extrapolated=applied & is_beyond,
        floored=floored,
        warnings=tuple(warnings),
    )


def _list_parameters_at_bounds(parameters: dict[str, float], bounds: tuple[float, float]) -> list[str]:
    return [name for name, value in parameters.items() if np.isclose(value, bounds, atol=_AT_BOUND).any()]


def _decide(
    errors_by_kind: dict[str, HeldOutErrors | None], unobserved_months: int, settings: SpatialFitOptions
) -> tuple[bool, str]:
    """Decide whether to apply a fit, and say why.

    Buoys and altimeter cells are judged apart and must both gain, or the more numerous would decide alone.
    """
    refusal = "the raw field is kept"
    if unobserved_months > settings.max_unobserved_months:
        return False, f"{refusal}: no fitted target observed {unobserved_months} of the months"
    scored = {kind: errors for kind, errors in errors_by_kind.items() if errors}
    if not scored:
        return False, f"{refusal}: all observations are at one place, so none can be held out to test the fit"
    changes = " and ".join(
        f"from {errors.before:.1%} to {errors.after:.1%} at {kind}" for kind, errors in scored.items()
    )
    allowed_share = 1 - settings.min_gain
    if all(max(errors.after, _ERROR_FLOOR) < allowed_share * errors.before for errors in scored.values()):
        return True, f"the held-out error falls {changes}"
    return False, f"{refusal}: the held-out error goes {changes}, and does not clearly fall"
