import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from swellmark_models.downscaling.rbf import SQUARINGS, RbfInterpolant, fit_interpolant


def sample(seed, size=25):
    centres = np.random.default_rng(seed).random((size, 3))
    return centres, np.column_stack([np.sin(5 * centres[:, 0]) * centres[:, 1], np.abs(centres[:, 2] - 0.5)])


def unit_kernels(centres, squarings):
    count = len(centres)
    return RbfInterpolant(centres, np.full(count, squarings), np.eye(count), np.zeros((4, count)))


@pytest.mark.parametrize("squarings", SQUARINGS)
def test_the_kernel_is_near_the_gaussian(squarings):
    centres = sample(0)[0]
    kernels, places = unit_kernels(centres, squarings), np.linspace(0, 6, 300)[:, None] * np.ones(3)
    gaussian = np.exp(-cdist(places, centres, "sqeuclidean") / (2 * kernels.shape**2))
    assert np.abs(kernels(places) - gaussian).max() < 0.28 / 2**squarings


@given(st.integers(0, 999))
def test_it_passes_through_its_cases(seed):
    centres, values = sample(seed)
    assert fit_interpolant(centres, values)[0](centres) == pytest.approx(values, abs=2e-4)


def test_rippas_formula_equals_fitting_again_without_each_case():
    centres, values = sample(1)
    fitted, left_out = fit_interpolant(centres, values)
    polynomial = np.column_stack([np.ones(25), centres])
    for column, squarings in enumerate(fitted.squarings):
        kernel = unit_kernels(centres, squarings)(centres)
        system = np.block([[kernel, polynomial], [polynomial.T, np.zeros((4, 4))]])
        for case in range(25):
            rest = np.delete(np.arange(29), case)
            solved = np.linalg.solve(
                system[np.ix_(rest, rest)], np.append(values[:, column], np.zeros(4))[rest]
            )
            assert system[case, rest] @ solved == pytest.approx(left_out[case, column], abs=1e-3)


def test_a_plane_is_exact_far_from_the_cases():
    centres, far = sample(2)[0], np.array([[3.0, -2, 5]])
    fitted, _ = fit_interpolant(centres, 1 + centres @ [[1.0], [2], [3]])
    assert fitted(far).item() == pytest.approx(15, abs=1e-3)


def test_a_repeated_case_does_not_vouch_for_itself():
    centres, values = sample(3)
    twice = fit_interpolant(np.vstack([centres, centres]), np.vstack([values, values]))[1]
    assert twice[:25] == pytest.approx(fit_interpolant(centres, values)[1])


def test_cases_in_a_plane_can_be_fitted():
    centres, values = sample(4)
    centres[:, 2] = 0.5
    fitted, left_out = fit_interpolant(centres, values[:, :1])
    assert fitted(centres) == pytest.approx(values[:, :1], abs=2e-4)
    assert np.isfinite(left_out).all()
