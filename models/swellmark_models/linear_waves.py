"""Linear wave theory in water of finite depth.

Throughout, k is the wavenumber in rad/m, k₀ its value in deep water, h the depth in m, and ω = 2πf the
angular frequency. The approximation in `pairing.criteria` is off by over 1% in wavelength, which is too much
for shoaling.
"""

import numpy as np

from swellmark_models.arrays import Floats

GRAVITY = 9.81  # m/s²
_NEWTON_STEPS = 4  # from Eckart's approximation, these leave only rounding error
_MAX_SINH_ARGUMENT = 80  # sinh overflows in single precision at about 89


def deep_wavenumber(frequency: Floats) -> Floats:
    """Return the deep-water wavenumber k₀ = ω²/g in rad/m, for a frequency in Hz."""
    return np.asarray((2 * np.pi * frequency) ** 2 / GRAVITY)


def solve_dispersion(deep_kh: Floats) -> Floats:
    """Solve the dispersion relation kh·tanh(kh) = k₀h for kh, by Newton's method."""
    kh = deep_kh / np.sqrt(np.tanh(deep_kh))
    for _ in range(_NEWTON_STEPS):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - deep_kh) / (tanh + kh * (1 - tanh**2))
    return np.asarray(kh)


def wavenumber(period_s: Floats, depth_m: float) -> Floats:
    """Return k in rad/m, from the dispersion relation ω² = g·k·tanh(kh)."""
    return np.asarray(solve_dispersion(deep_wavenumber(1 / period_s) * depth_m) / depth_m)


def shallowness(kh: Floats) -> Floats:
    """Return G = 2kh / sinh(2kh), which is 1 in shallow water and 0 in deep water."""
    return np.asarray(2 * kh / np.sinh(np.minimum(2 * kh, _MAX_SINH_ARGUMENT)))


def relative_speeds(deep_kh: Floats) -> tuple[Floats, Floats]:
    """Return the phase speed and the group speed, as shares of their values in deep water.

    c/c₀ = tanh(kh), and cg/cg₀ = (1 + G)·tanh(kh), with G from `shallowness`.
    """
    kh = solve_dispersion(deep_kh)
    return np.tanh(kh), np.tanh(kh) * (1 + shallowness(kh))
