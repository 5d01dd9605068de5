from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import METRES_PER_DEGREE, Bathymetry, Locations
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.shelter import LEE_WARNING_SHARE, compute_lee_share
from swellmark_models.downscaling.waves import SeaStates
from swellmark_models.linear_waves import solve_dispersion

DEPTHS = np.array([40.0, 20, 10, 5, 3])
EDGE_M = 200.0
FREQUENCY = np.linspace(0.03, 2, 800)


def sea(*values):
    return SeaStates(*(np.array([value], float) for value in values))


@cache
def beach(facing):
    """Synthetic: a slope of 1 in 50, long enough that the waves come in by its deep side."""
    across, along = np.arange(-1, 41) * 250 / METRES_PER_DEGREE, np.linspace(-0.6, 0.6, 41)
    depth, at = np.arange(-1, 41)[:, None] * np.full(41, 5.0), DEPTHS * 50 / METRES_PER_DEGREE
    if facing == 0:
        return trace_spectral_transfer(Bathymetry(45 + across, along, depth), Locations(45 + at, 0 * at))
    wider = 1 / np.cos(np.radians(45))
    return trace_spectral_transfer(
        Bathymetry(45 + along, 180 - wider * across[::-1], depth[::-1].T),
        Locations(45 + 0 * at, 180 - wider * at),
    )


@cache
def speeds(depth):
    omega = 2 * np.pi * FREQUENCY
    k = np.array([brentq(lambda k, w=w: 9.81 * k * np.tanh(k * depth) - w**2, 1e-6, 99) for w in omega])
    return omega / k, omega / k * (0.5 + k * depth / np.sinh(np.minimum(2 * k * depth, 99)))


def by_snell(depth, tp, angle, spread):
    """Hs over the offshore Hs, direction and Tm01: each component sent forward by Ks²·Kr², and summed."""
    (c0, cg0), (c, cg) = speeds(EDGE_M), speeds(depth)
    x, compass = FREQUENCY * tp, np.radians(np.arange(-179.5, 180))[:, None]
    energy = x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-0.5 * ((x - 1) / np.where(x < 1, 0.07, 0.09)) ** 2)
    energy = energy * np.abs(np.cos((compass - np.radians(angle)) / 2)) ** (4 / np.radians(spread) ** 2 - 2)
    local = np.arcsin(np.sin(compass) * c / c0)
    energy = energy / energy.sum() * cg0 / cg * np.cos(compass).clip(0) / np.cos(local)
    direction = np.angle(np.sum(energy * np.exp(1j * local)), deg=True)
    return np.sqrt(energy.sum()), direction, energy.sum() / np.sum(energy * FREQUENCY)


@pytest.mark.parametrize("facing", [0, 270])
@pytest.mark.parametrize("tp", [6, 10, 16])
@pytest.mark.parametrize(("angle", "spread"), [(0, 5), (30, 5), (-60, 5), (0, 25), (45, 25)])
def test_a_plane_beach_follows_snell_and_linear_shoaling(facing, tp, angle, spread):
    waves = beach(facing).propagate(sea(0.5, tp, facing + angle, spread))[0]
    share, direction, tm = np.transpose([by_snell(depth, tp, angle, spread) for depth in DEPTHS])
    assert waves.hs == pytest.approx(0.5 * share, rel=0.01)
    assert wrap_180(waves.direction - facing) == pytest.approx(direction, rel=0.01, abs=0.1)
    assert waves.tm == pytest.approx(tm, rel=0.01)
    assert waves.tp == pytest.approx(tp, rel=0.02)


@given(st.floats(1e-6, 1e3))
def test_the_dispersion_relation_is_solved(deep_kh):
    kh = solve_dispersion(np.array(deep_kh))
    assert kh * np.tanh(kh) == pytest.approx(deep_kh, rel=1e-10)


@given(st.floats(0.01, 15), st.floats(2, 25), st.floats(-70, 70), st.floats(3, 80))
def test_waves_are_linear_until_they_break(hs, tp, direction, spread):
    small, large = (beach(0).propagate(sea(height, tp, direction, spread)).hs[0] for height in (0.01, hs))
    assert large == pytest.approx(np.minimum(small * hs / 0.01, 0.6 * DEPTHS), rel=0.01)


def flat(change=None):
    depth = np.full((31, 31), 30.0)
    if change:
        depth[change[0]] = change[1]
    return Bathymetry(np.arange(31) / 1000, np.arange(31) / 1000, depth)


def cells(*places):
    return Locations(*np.transpose(places) / 1000)


def test_a_flat_bed_changes_nothing_and_a_bad_case_spoils_no_other():
    hs, tp = np.array([2, 0, np.nan, 2, -1, 2]), np.array([9, np.nan, 9, 99, 9, 9])
    waves = trace_spectral_transfer(flat(), cells((15, 15), (30, 0))).propagate(
        SeaStates(hs, tp, np.array([359, 0, 0, 0, 0, 123]))
    )
    assert pytest.approx(np.array([[2, 0, np.nan, np.nan, np.nan, 2]] * 2), 1e-3, nan_ok=True) == waves.hs.T
    assert waves.direction[:, 0] == pytest.approx([359, *[np.nan] * 4, 123], abs=0.05, nan_ok=True)


def test_a_bar_limits_the_waves_behind_it():
    waves = trace_spectral_transfer(flat((np.s_[20:23], 2.0)), cells((17, 15)), refinements=1).propagate(
        sea(5, 10, 0, 10)
    )
    assert waves.hs.item() == pytest.approx(1.2, rel=0.02)


def test_a_wall_of_cells_that_touch_at_their_corners_lets_nothing_through():
    waves = trace_spectral_transfer(
        flat((np.diag_indices(31), np.nan)), cells((10, 20)), refinements=1
    ).propagate(sea(2, 8, 315, 5))
    assert waves.hs.item() == 0
    assert np.isnan(waves.tp.item())


def test_a_headland_halves_the_energy_at_the_edge_of_its_shadow_and_its_lee_is_flagged():
    grid, points = flat((np.s_[20, :16], -5)), cells((5, 15.5), (17, 5), (25, 5))
    hs = trace_spectral_transfer(grid, points).propagate(sea(1, 2, 0, 10)).hs[0]
    assert hs**2 == pytest.approx([0.5, 0, 1], abs=0.03)
    share = compute_lee_share(grid, points, np.array([2, 0.1, np.nan]), np.array([0.0, 180, 180]), 10)
    assert share == pytest.approx([0.5, 1, 0], abs=0.03)
    assert share[1] > LEE_WARNING_SHARE


def test_the_boundary_varies_along_the_edge():
    transfer = trace_spectral_transfer(flat(), cells((29, 6), (29, 24)), cells((30, 0), (30, 30)))
    waves = transfer.propagate(sea([1, 3], 10, 0, 5))
    assert waves.hs[0] ** 2 == pytest.approx([0.8 + 0.2 * 9, 0.2 + 0.8 * 9], rel=0.01)
    with pytest.raises(ValueError, match="2 boundary nodes"):
        transfer.propagate(sea(1, 10, 0))
