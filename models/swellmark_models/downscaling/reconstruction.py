"""Reconstruct coastal series from the results of the cases (Camus et al. 2013, eqs. 7 to 12).

At each point, a radial basis function of the forcing's components is fitted to each of these, in this order:
Hs or its ratio to the offshore Hs, the sine and the cosine of direction, Tp, and Tm01 if the model gives it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.downscaling.rbf import RbfInterpolant, fit_interpolant, min_case_count
from swellmark_models.downscaling.waves import WaveParameters
from swellmark_models.regression import DegenerateFitError

# Positions along the axis of functions. While fitting, the ratio is an extra, last function.
_HS, _SINE, _COSINE, _FIRST_PERIOD = range(4)
_RATIO = -1
_MIN_PERIOD_SHARE = 0.5  # of the cases' shortest period
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Reconstruction:
    """The fitted functions of some points. Every field is an array, so that it can be stored."""

    cases: Floats
    """The cases' components."""
    offshore_hs: Floats
    """Of each case."""
    ran: Bools
    """Cases × points: where the model gave an Hs."""
    by_ratio: Bools
    """For each point, whether Hs is fitted as a share of the offshore Hs."""
    squarings: Ints
    weights: Floats
    linear: Floats
    """These three are an `RbfInterpolant`'s, with functions × points in place of its columns."""
    shortest: Floats
    """Periods × points: the floor of each period, in seconds."""
    errors: Floats
    """`error`, as variables × points."""

    @property
    def error(self) -> WaveParameters:
        """The leave-one-out RMSE of each variable at each point. It is NaN where too few cases ran."""
        return WaveParameters(*self.errors)

    def select_points(self, points: Ints | Sequence[int] | slice) -> "Reconstruction":
        """Return the reconstruction of some of the points only."""
        by_point = {
            name: values[..., points]
            for name, values in vars(self).items()
            if name not in ("cases", "offshore_hs")
        }
        return Reconstruction(self.cases, self.offshore_hs, **by_point)

    def predict(self, components: Floats, offshore_hs: Floats) -> WaveParameters:
        """Reconstruct the waves of any sea states, as sea states × points (eq. 12).

        A sea state with a gap stays a gap. Working memory does not grow with the number of sea states.
        """
        complete = np.flatnonzero(_is_complete(components, offshore_hs, self.cases.shape[1]))
        interpolant = RbfInterpolant(
            _scale_components(self.cases, self.cases),
            self.squarings.ravel(),
            self.weights.reshape(len(self.cases), -1),
            self.linear.reshape(len(self.linear), -1),
        )
        series = np.full((len(self.errors), len(components), self.by_ratio.size), np.nan)
        batch_size = int(np.clip(_VALUES_AT_ONCE // max(self.squarings.size, 1), 256, 16_384))
        for start in range(0, complete.size, batch_size):
            rows = complete[start : start + batch_size]
            values = interpolant(_scale_components(components[rows], self.cases))
            values = values.reshape(rows.size, *self.squarings.shape)
            values[:, _HS] *= np.where(self.by_ratio, offshore_hs[rows, None], 1)
            series[:, rows] = _to_wave_parameters(values, self.shortest)
        return WaveParameters(*series)

    def is_outside_cases(self, components: Floats, offshore_hs: Floats) -> Bools:
        """Tell which sea states are extrapolated, as sea states × points.

        Those are where a component, or the offshore Hs, is beyond the range of the cases that ran there.
        """
        is_complete = _is_complete(components, offshore_hs, self.cases.shape[1])
        cases = np.column_stack([self.cases, self.offshore_hs])
        rounding = 1e-9 * np.abs(cases).max()
        # Points at which the same cases ran share their range.
        patterns, pattern_of_point = np.unique(self.ran, axis=1, return_inverse=True)
        outside = np.ones((len(components), patterns.shape[1]), bool)
        for pattern in np.flatnonzero(patterns.any(axis=0)):
            cases_that_ran = cases[patterns[:, pattern]]
            low = cases_that_ran.min(axis=0) - rounding
            high = cases_that_ran.max(axis=0) + rounding
            outside[:, pattern] = ((components < low[:-1]) | (components > high[:-1])).any(axis=1)
            outside[:, pattern] |= (offshore_hs < low[-1]) | (offshore_hs > high[-1])
        return np.asarray(outside[:, pattern_of_point] & is_complete[:, None])


def fit_reconstruction(components: Floats, offshore_hs: Floats, results: WaveParameters) -> Reconstruction:
    """Fit each point's functions to the results of the cases (eqs. 7 to 10).

    Each point takes Hs itself or its ratio to the offshore Hs, whichever has the lower leave-one-out error.

    Parameters
    ----------
    components : array of cases × components
    offshore_hs : array of cases
    results : WaveParameters of cases × points
        NaN marks a failed case or a dry point.

    Returns
    -------
    Reconstruction
        Call its `predict` with the whole forcing.

    Raises
    ------
    DegenerateFitError
        If too few different cases have results.
    """
    is_complete = _is_complete(components, offshore_hs, components.shape[-1])
    variables = _stack_results(results, is_complete)
    hs, tp, direction, *tm = variables
    cases = np.asarray(components[is_complete], float)
    offshore = np.asarray(offshore_hs[is_complete], float)[:, None]
    ran = ~np.isnan(hs)
    distinct_count = len(np.unique(cases[ran.any(axis=1)], axis=0))
    needed = min_case_count(cases.shape[1])
    if distinct_count < needed:
        raise DegenerateFitError(
            f"{distinct_count} different cases have results, and at least {needed} are needed"
        )

    angle = np.radians(direction)
    ratio = hs / np.where(offshore > 0, offshore, np.nan)
    values = np.stack([hs, np.sin(angle), np.cos(angle), tp, *tm, ratio], axis=1)
    fitted, leave_one_out = fit_interpolant(_scale_components(cases, cases), values.reshape(len(cases), -1))
    leave_one_out = leave_one_out.reshape(values.shape)
    leave_one_out[:, _RATIO] = np.where(offshore > 0, leave_one_out[:, _RATIO] * offshore, 0)  # now an Hs
    ratio_is_fitted = np.isfinite(fitted.linear[0, -hs.shape[1] :])
    by_ratio = _is_ratio_better(leave_one_out, hs, offshore) & ratio_is_fitted

    def keep_chosen_hs(by_function: Floats | Ints) -> Floats:
        """Put the ratio's entries in place of those of Hs where it won, and drop the extra function."""
        by_function = by_function.reshape(-1, *values.shape[1:]).copy()
        by_function[:, _HS] = np.where(by_ratio, by_function[:, _RATIO], by_function[:, _HS])
        return np.ascontiguousarray(by_function[:, :_RATIO])

    shortest = _MIN_PERIOD_SHARE * np.fmin.reduce(values[:, _FIRST_PERIOD:_RATIO], axis=0)
    errors = np.array(_to_wave_parameters(keep_chosen_hs(leave_one_out), shortest)) - variables
    hs_error, tp_error, direction_error, *tm_error = errors
    return Reconstruction(
        cases=cases,
        offshore_hs=offshore[:, 0],
        ran=ran,
        by_ratio=by_ratio,
        squarings=keep_chosen_hs(fitted.squarings)[0].astype(np.intp),
        weights=keep_chosen_hs(fitted.weights),
        linear=keep_chosen_hs(fitted.linear),
        shortest=shortest,
        errors=np.array(
            [_rms(error) for error in (hs_error, tp_error, wrap_180(direction_error), *tm_error)]
        ),
    )


def compute_error_curve(
    components: Floats, offshore_hs: Floats, results: WaveParameters, counts: Ints | Sequence[int]
) -> WaveParameters:
    """Compute the leave-one-out RMSE of the first so many cases, as counts × points.

    It is NaN where the cases are too few for a fit.
    """
    variable_count = 3 if results.tm is None else 4
    curve = np.full((variable_count, len(counts), results.hs.shape[1]), np.nan)
    for index, count in enumerate(counts):
        if not 0 <= count <= len(components):
            raise ValueError(f"there are {len(components)} cases, not {count}")
        try:
            fitted = fit_reconstruction(components[:count], offshore_hs[:count], results[:count])
        except DegenerateFitError:
            continue
        curve[:, index] = fitted.errors
    return WaveParameters(*curve)


def _is_complete(components: Floats, offshore_hs: Floats, component_count: int) -> Bools:
    """Tell which sea states have all their components, and an offshore Hs."""
    if offshore_hs.ndim != 1 or components.shape != (offshore_hs.size, component_count):
        raise ValueError(f"each row needs {component_count} components and one offshore Hs")
    return np.asarray(np.isfinite(components).all(axis=1) & np.isfinite(offshore_hs) & (offshore_hs >= 0))


def _stack_results(results: WaveParameters, is_complete: Bools) -> Floats:
    """Check the results, and return those of the complete cases as variables × cases × points."""
    fields = [results.hs, results.tp, results.direction]
    if results.tm is not None:
        fields.append(results.tm)
    if any(field.shape != (is_complete.size, results.hs.shape[-1]) for field in fields):
        raise ValueError("the results must have one row for each case and one column for each point")
    variables = np.array(fields, dtype=float)[:, is_complete]
    variables[~np.isfinite(variables)] = np.nan
    hs, tp, direction, *tm = variables
    if any(np.any(values < 0) for values in (hs, tp, *tm)) or np.any(np.abs(direction) > 360):
        raise ValueError("a result is a negative height or period, or no direction; leave missing ones empty")
    # Where there are no waves, a model's period and direction are only placeholders.
    variables[1:, ~(hs > 0)] = np.nan
    return variables


def _is_ratio_better(leave_one_out: Floats, hs: Floats, offshore: Floats) -> Bools:
    """Tell at which points the ratio predicts Hs better than Hs itself does.

    The errors of the higher half of the cases count relative to their offshore Hs, or a few storms would
    decide for the whole record.
    """
    scale = np.maximum(offshore, max(float(np.median(offshore)), 1e-3))
    direct_error = _rms((np.maximum(leave_one_out[:, _HS], 0) - hs) / scale)
    ratio_error = _rms((np.maximum(leave_one_out[:, _RATIO], 0) - hs) / scale)
    return ratio_error < direct_error


def _scale_components(components: Floats, cases: Floats) -> Floats:
    """Centre the components on the cases, and scale them all by the cases' widest range.

    The paper scales each by its own range, which makes the last component count as much as the first.
    """
    return np.asarray((components - cases.mean(axis=0)) / np.ptp(cases, axis=0).max())


def _to_wave_parameters(values: Floats, shortest: Floats) -> list[Floats]:
    """Convert sea states × functions × points to the fields of `WaveParameters`."""
    # An interpolant can undershoot, so heights and periods have floors.
    hs = np.maximum(values[:, _HS], 0)
    tp, *tm = np.moveaxis(np.maximum(values[:, _FIRST_PERIOD:], shortest), 1, 0)
    direction = wrap_360(np.degrees(np.arctan2(values[:, _SINE], values[:, _COSINE])))
    return [hs, tp, direction, *tm]


def _rms(errors: Floats) -> Floats:
    """Return the root mean square over the cases, leaving out NaN."""
    count = np.isfinite(errors).sum(axis=0)
    return np.asarray(np.sqrt(np.nansum(errors**2, axis=0) / np.where(count, count, np.nan)))
