"""Carry a buoy's waves back to deep water, by linear theory over straight and parallel depth contours.

Tomás et al. (2008, section 1) take this step without describing it. A subscript 0 marks deep water.
"""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.linear_waves import wavenumber
from swellmark_models.pairing.criteria import DEEP

# Towards 90° the refraction coefficient of a single ray vanishes, as that of a real, spread sea does not.
MAX_DEEP_ANGLE_DEGREES = 80.0
MIN_REFRACTION = 0.7
BREAKING_RATIO = 0.5  # Hs/h


@dataclass(frozen=True)
class DeepWaterSeries:
    """A buoy's heights and directions, as they would be in deep water."""

    hs: Floats
    direction: Floats
    carried: bool
    """False if the series is as it was measured."""
    notes: tuple[str, ...] = ()
    """Why it was not carried, or how many records needed special treatment."""


def shoaling_coefficient(period_s: Floats, depth_m: float) -> Floats:
    """Return Ks = √(cg₀/cg) = (tanh kh + kh·sech² kh)^−½."""
    kh = wavenumber(period_s, depth_m) * depth_m
    return np.asarray((np.tanh(kh) + kh * (1 - np.tanh(kh) ** 2)) ** -0.5)


def refraction_coefficient(period_s: Floats, depth_m: float, deep_angle: Floats) -> Floats:
    """Return Kr = √(cos θ₀/cos θ), with Snell's law sin θ = sin θ₀·tanh kh.

    Angles are in degrees from the normal to the depth contours.
    """
    sine = np.sin(np.radians(deep_angle)) * _speed_ratio(period_s, depth_m)
    return np.asarray(np.sqrt(np.cos(np.radians(deep_angle)) / np.sqrt(1 - sine**2)))


def back_propagate(
    hs: Floats, period_s: Floats, direction: Floats, depth_m: float | None, facing: float | None
) -> DeepWaterSeries:
    """Undo a buoy's shoaling and refraction, by H₀ = H/(Ks·Kr) at the peak period.

    `facing` is the bearing from the coast straight out to sea, so waves from there meet it head on.
    """

    def as_measured(reason: str) -> DeepWaterSeries:
        return DeepWaterSeries(hs, direction, carried=False, notes=(reason,))

    if depth_m is None or np.isnan(depth_m):
        return as_measured("its depth is not known")
    if not 0 < depth_m < np.inf:
        raise ValueError(f"a depth must be positive, not {depth_m:g} m")
    has_height = hs > 0
    has_period = np.isfinite(period_s) & (period_s > 0)
    if not np.any(has_height & has_period):
        return as_measured("it has no wave periods")
    period_s = np.where(has_period, period_s, np.nan).astype(float)
    feels_bottom = wavenumber(period_s, depth_m) * depth_m < 2 * np.pi * DEEP
    if not np.any(has_height & feels_bottom):
        return as_measured("it is in deep water already")
    if facing is None or not np.isfinite(facing):
        return as_measured("the direction of the coast is not known")

    angle = wrap_180(direction.astype(float) - facing)
    from_land = np.abs(angle) >= 90
    from_sea = np.abs(angle) < 90  # a record with no direction is neither
    deep_sine = np.sin(np.radians(angle)) / _speed_ratio(period_s, depth_m)
    is_refracted = from_sea & (np.abs(deep_sine) <= np.sin(np.radians(MAX_DEEP_ANGLE_DEGREES)))
    deep_angle = np.degrees(np.arcsin(np.where(is_refracted, deep_sine, 0)))
    refraction = refraction_coefficient(period_s, depth_m, deep_angle)
    shoaling = shoaling_coefficient(period_s, depth_m)
    deep_hs = hs / np.where(from_land, 1, shoaling * np.maximum(refraction, MIN_REFRACTION))
    deep_direction = np.where(is_refracted, wrap_360(facing + deep_angle), direction)

    special_cases: dict[str, Bools] = {
        "have no period, and are left out": ~has_period & ~from_land,
        "have no direction, and only their shoaling is undone": has_period & np.isnan(angle),
        "run along the coast, and only their shoaling is undone": has_period & from_sea & ~is_refracted,
        f"are so oblique that Kr is held at {MIN_REFRACTION}": refraction < MIN_REFRACTION,
        "come from the land, and are unchanged": from_land,
        "may be breaking, and are then too low": hs > BREAKING_RATIO * depth_m,
    }
    notes = []
    for description, rows in special_cases.items():
        if count := np.count_nonzero(rows & has_height):
            notes.append(f"{count:,} of {has_height.sum():,} records {description}")
    return DeepWaterSeries(deep_hs, deep_direction, carried=True, notes=tuple(notes))


def _speed_ratio(period_s: Floats, depth_m: float) -> Floats:
    """Return c/c₀ = tanh kh."""
    return np.asarray(np.tanh(wavenumber(period_s, depth_m) * depth_m))
