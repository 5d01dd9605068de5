"""The directional fit and the reconstruction, as a user of scipy would write them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.optimize import least_squares
from support.peering import Arrays, Work, serve

Array = NDArray[Any]


def directional_fit(
    time: Array,
    model: Array,
    direction: Array,
    observed: Array,
    knots: Array,
    quantiles: Array,
    sector_degrees: Array,
) -> Work:
    """Sector quantiles by masks, and a numeric Jacobian."""
    compass = np.arange(360)

    def work() -> Arrays:
        low, high = -np.log(-np.log([1 / time.size, 1 - 5 / time.size]))
        probabilities = np.exp(-np.exp(-np.linspace(low, high, quantiles.item())))
        sectors = [
            np.abs((direction - bearing + 180) % 360 - 180) <= sector_degrees / 2 for bearing in compass
        ]
        x, y = (
            np.array([np.quantile(values[rows], probabilities, method="hazen") for rows in sectors])
            for values in (model, observed)
        )

        def residuals(flat: Array) -> Array:
            both = flat.reshape(2, -1).T
            closed = np.concatenate([both, both[:1]])
            curves = CubicSpline(np.linspace(0, 360, len(closed)), closed, bc_type="periodic")(compass)
            a, b = curves.T[:, :, None]
            return np.asarray(y - a * x**b).ravel()

        return {"knots": least_squares(residuals, np.ones(2 * knots.item())).x}

    return work


def reconstruction(components: Array, offshore_hs: Array, cases: Array, results: Array, shape: Array) -> Work:
    """It has no search for a shape, so it is handed one. All four functions share it, as that is fastest."""

    def work() -> Arrays:
        hs, tp, direction = results
        angle = np.radians(direction)
        values = np.column_stack([hs / offshore_hs[cases], tp, np.sin(angle), np.cos(angle)])
        epsilon = 1 / (np.sqrt(2) * shape.item() * np.ptp(components[cases], axis=0).max())
        fitted = RBFInterpolator(components[cases], values, kernel="gaussian", epsilon=epsilon, degree=1)
        ratio, tp, sine, cosine = fitted(components).T
        return {"series": np.array([ratio * offshore_hs, tp, np.degrees(np.arctan2(sine, cosine))])}

    return work


if __name__ == "__main__":
    serve(directional_fit, reconstruction)
