import numpy as np
import pytest
from scipy.optimize import least_squares, rosen

from benchmarks.spatial import BUOYS, LAT, LON, of_another_form, of_the_papers_form, synthetic_sea
from swellmark_models.spatial.eof_modes import decompose_field, transform_field
from swellmark_models.spatial.fitting import FieldFitProblem, SpatialFitOptions
from swellmark_models.spatial.sce import minimise
from swellmark_models.spatial.targets import TargetSampler

LOW, HIGH = np.full(3, -4.0), np.full(3, 5.0)


def valley(points):
    return rosen(points.T)


def test_it_follows_a_curved_valley_and_repeats_with_its_seed():
    first, again = (minimise(valley, LOW, HIGH, seed=3) for _ in range(2))
    assert first.converged
    assert first.point == pytest.approx(1, abs=1e-4)
    assert first.point.tolist() == again.point.tolist()
    assert not minimise(valley, LOW, HIGH, max_shuffles=1).converged


def test_it_passes_local_minima():
    best = minimise(lambda x: np.sum(x**2 - 3 * np.cos(2 * np.pi * x), axis=1), LOW, HIGH)
    assert best.point == pytest.approx(0, abs=1e-2)


def test_it_reaches_a_bound_without_crossing_it_and_avoids_nan():
    def cost(points):
        assert ((points >= LOW) & (points <= HIGH)).all()
        return np.where(points[:, 2] < 0, np.nan, np.sum((points - [9, -9, 1]) ** 2, axis=1))

    assert minimise(cost, LOW, HIGH).point == pytest.approx([5, -4, 1], abs=1e-2)


@pytest.mark.parametrize("plant", [of_the_papers_form, of_another_form])
@pytest.mark.parametrize("regularisation", [0, 0.01])
def test_a_second_optimiser_finds_the_same_optimum_of_equation_5(plant, regularisation):
    sea = synthetic_sea(plant, 0)
    nodes = [np.flatnonzero((lat == LAT) & (lon == LON))[0] for lat, lon in BUOYS]
    modes, observed = decompose_field(sea.raw[0]), np.array([buoy.mean for buoy in sea.buoys])
    weights = np.random.default_rng(0).uniform(0.5, 2, (5, 12))

    def residuals(parameters):
        misfit = (observed - transform_field(modes, parameters)[nodes]) / observed.mean(axis=1, keepdims=True)
        return np.append(
            misfit * np.sqrt(weights / weights.mean()), np.sqrt(regularisation) * (parameters - 1)
        )

    other = least_squares(residuals, np.ones(7), bounds=(0.3, 2.5), ftol=1e-12)
    sample = TargetSampler([(np.array([node]), np.ones(1)) for node in nodes], np.ones((LAT.size, 12), bool))
    best = FieldFitProblem(
        modes, sample, observed, weights, SpatialFitOptions(regularisation=regularisation)
    ).solve(np.ones(5, bool))
    assert best.cost == pytest.approx(np.sum(residuals(best.point) ** 2), rel=1e-10)
    assert best.cost == pytest.approx(2 * other.cost, rel=1e-6)
    assert best.point == pytest.approx(other.x, abs=5e-3)
