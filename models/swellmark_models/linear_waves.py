"""Linear waves in water of finite depth.

The approximation in `pairing.criteria` is off by over 1% in wavelength, which is too much for shoaling.
"""

import numpy as np

from swellmark_models.arrays import Floats

GRAVITY = 9.81  # m/s²


def deep_wavenumber(frequency: Floats) -> Floats:
    """k₀ = ω²/g."""
    return np.asarray((2 * np.pi * frequency) ** 2 / GRAVITY)


def solve_dispersion(deep_kh: Floats) -> Floats:
    """kh from kh·tanh(kh) = k₀h, by Newton's method."""
    kh = deep_kh / np.sqrt(np.tanh(deep_kh))
    for _ in range(4):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - deep_kh) / (tanh + kh * (1 - tanh**2))
    return np.asarray(kh)


def wavenumber(period_s: Floats, depth_m: float) -> Floats:
    """Return k in rad/m, from the dispersion relation ω² = g·k·tanh(kh)."""
    return np.asarray(solve_dispersion(deep_wavenumber(1 / period_s) * depth_m) / depth_m)


def shallowness(kh: Floats) -> Floats:
    """G = 2kh / sinh 2kh: 1 in shallow water and 0 in deep."""
    return np.asarray(2 * kh / np.sinh(np.minimum(2 * kh, 80)))


def relative_speeds(deep_kh: Floats) -> tuple[Floats, Floats]:
    """Phase and group speed as shares of those in deep water: tanh kh, and (1 + G)·tanh kh."""
    kh = solve_dispersion(deep_kh)
    return np.tanh(kh), np.tanh(kh) * (1 + shallowness(kh))
