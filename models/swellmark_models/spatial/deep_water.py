"""Carry a buoy's waves back to deep water, by linear theory over straight and parallel depth contours.

Tomás et al. (2008, section 1) take this step without describing it.
"""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.linear_waves import wavenumber
from swellmark_models.pairing.criteria import DEEP

# Towards 90° the refraction coefficient of a single ray vanishes, as that of a real, spread sea does not.
WIDEST_DEGREES = 80.0
MIN_REFRACTION = 0.7
BREAKING = 0.5  # Hs/h


@dataclass(frozen=True)
class DeepWaterSeries:
    hs: Floats
    direction: Floats
    carried: bool
    """False if the series is as it was measured."""
    notes: tuple[str, ...] = ()


def shoaling_coefficient(period_s: Floats, depth_m: float) -> Floats:
    """Ks = √(cg₀/cg) = (tanh kh + kh·sech² kh)^−½."""
    kh = wavenumber(period_s, depth_m) * depth_m
    return np.asarray((np.tanh(kh) + kh * (1 - np.tanh(kh) ** 2)) ** -0.5)


def refraction_coefficient(period_s: Floats, depth_m: float, deep_angle: Floats) -> Floats:
    """Kr = √(cos θ₀/cos θ), with sin θ = sin θ₀·tanh kh. Angles are in degrees from the contours' normal."""
    sine = np.sin(np.radians(deep_angle)) * _speed_ratio(period_s, depth_m)
    return np.asarray(np.sqrt(np.cos(np.radians(deep_angle)) / np.sqrt(1 - sine**2)))


def back_propagate(
    hs: Floats, period_s: Floats, direction: Floats, depth_m: float | None, facing: float | None
) -> DeepWaterSeries:
    """H₀ = H/(Ks·Kr), at the peak period.

    `facing` is the bearing from the coast straight out to sea, so waves from there meet it head on.
    """
    if depth_m is None or np.isnan(depth_m):
        return DeepWaterSeries(hs, direction, False, ("its depth is not known",))
    if not 0 < depth_m < np.inf:
        raise ValueError(f"a depth must be positive, not {depth_m:g} m")
    measured, timed = hs > 0, np.isfinite(period_s) & (period_s > 0)
    if not np.any(measured & timed):
        return DeepWaterSeries(hs, direction, False, ("it has no wave periods",))
    period_s = np.where(timed, period_s, np.nan).astype(float)
    if not np.any(measured & (wavenumber(period_s, depth_m) * depth_m < 2 * np.pi * DEEP)):
        return DeepWaterSeries(hs, direction, False, ("it is in deep water already",))
    if facing is None or not np.isfinite(facing):
        return DeepWaterSeries(hs, direction, False, ("the direction of the coast is not known",))

    angle = wrap_180(direction.astype(float) - facing)
    offshore = np.abs(angle) >= 90
    sine = np.sin(np.radians(angle)) / _speed_ratio(period_s, depth_m)
    traced = ~offshore & (np.abs(sine) <= np.sin(np.radians(WIDEST_DEGREES)))
    deep_angle = np.degrees(np.arcsin(np.where(traced, sine, 0)))
    spreading = refraction_coefficient(period_s, depth_m, deep_angle)
    gain = np.where(
        offshore, 1, shoaling_coefficient(period_s, depth_m) * np.maximum(spreading, MIN_REFRACTION)
    )

    cases: dict[str, Bools] = {
        "have no period, and are left out": ~timed & ~offshore,
        "have no direction, and only their shoaling is undone": timed & np.isnan(angle),
        "run along the coast, and only their shoaling is undone": timed & (np.abs(angle) < 90) & ~traced,
        f"are so oblique that Kr is held at {MIN_REFRACTION}": spreading < MIN_REFRACTION,
        "come from the land, and are unchanged": offshore,
        "may be breaking, and are then too low": hs > BREAKING * depth_m,
    }
    counts = {what: np.count_nonzero(rows & measured) for what, rows in cases.items()}
    notes = tuple(
        f"{count:,} of {measured.sum():,} records {what}" for what, count in counts.items() if count
    )
    return DeepWaterSeries(hs / gain, np.where(traced, wrap_360(facing + deep_angle), direction), True, notes)


def _speed_ratio(period_s: Floats, depth_m: float) -> Floats:
    """c/c₀ = tanh kh."""
    return np.asarray(np.tanh(wavenumber(period_s, depth_m) * depth_m))
