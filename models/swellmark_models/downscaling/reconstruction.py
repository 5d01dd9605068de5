"""Coastal series from the results of the cases (Camus et al. 2013, eqs. 7 to 12), and their error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.circular import wrap_180, wrap_360
from swellmark_models.downscaling.rbf import RbfInterpolant, fit_interpolant, min_case_count
from swellmark_models.downscaling.waves import WaveParameters
from swellmark_models.regression import DegenerateFitError

# The functions of a point are Hs or its ratio, the sine and cosine of direction, Tp and perhaps Tm01.
_PERIODS = 3
_SHORTEST_SHARE = 0.5  # of the cases' shortest period
_CHUNK_VALUES = 500_000


@dataclass(frozen=True)
class Reconstruction:
    """Arrays only, so that `Reconstruction(**stored)` undoes `vars(fitted)`."""

    cases: Floats
    """Their components."""
    offshore_hs: Floats
    ran: Bools
    """Cases × points: which gave an Hs."""
    by_ratio: Bools
    """For each point, whether Hs is fitted as a share of the offshore Hs."""
    squarings: Ints
    weights: Floats
    linear: Floats
    """These three are an `Interpolant`'s, with functions × points for its columns."""
    shortest: Floats
    errors: Floats

    @property
    def error(self) -> WaveParameters:
        """The leave-one-out RMSE of each variable at each point. NaN where too few cases ran."""
        return WaveParameters(*self.errors)

    def select_points(self, points: Ints | Sequence[int] | slice) -> "Reconstruction":
        """Of some of the points only."""
        by_point = {
            name: values[..., points]
            for name, values in vars(self).items()
            if name not in ("cases", "offshore_hs")
        }
        return Reconstruction(self.cases, self.offshore_hs, **by_point)

    def predict(self, components: Floats, offshore_hs: Floats) -> WaveParameters:
        """Rows × points (eq. 12). A row with a gap stays one. Working memory does not grow with the rows."""
        whole = np.flatnonzero(_whole(components, offshore_hs, self.cases.shape[1]))
        interpolant = RbfInterpolant(
            _scaled(self.cases, self.cases),
            self.squarings.ravel(),
            self.weights.reshape(len(self.cases), -1),
            self.linear.reshape(len(self.linear), -1),
        )
        series = np.full((len(self.errors), len(components), self.by_ratio.size), np.nan)
        step = int(np.clip(_CHUNK_VALUES // max(self.squarings.size, 1), 256, 16_384))
        for start in range(0, whole.size, step):
            rows = whole[start : start + step]
            values = interpolant(_scaled(components[rows], self.cases))
            values = values.reshape(rows.size, *self.squarings.shape)
            values[:, 0] *= np.where(self.by_ratio, offshore_hs[rows, None], 1)
            series[:, rows] = _variables(values, self.shortest)
        return WaveParameters(*series)

    def is_outside_cases(self, components: Floats, offshore_hs: Floats) -> Bools:
        """Rows × points: a component or the offshore Hs lies beyond those of the cases that ran there."""
        whole = _whole(components, offshore_hs, self.cases.shape[1])
        cases = np.column_stack([self.cases, self.offshore_hs])
        rounding = 1e-9 * np.abs(cases).max()
        patterns, pattern = np.unique(self.ran, axis=1, return_inverse=True)
        marks = np.ones((len(components), patterns.shape[1]), bool)
        for number in np.flatnonzero(patterns.any(axis=0)):
            own = cases[patterns[:, number]]
            low, high = own.min(axis=0) - rounding, own.max(axis=0) + rounding
            marks[:, number] = ((components < low[:-1]) | (components > high[:-1])).any(axis=1)
            marks[:, number] |= (offshore_hs < low[-1]) | (offshore_hs > high[-1])
        return np.asarray(marks[:, pattern] & whole[:, None])


def _whole(components: Floats, offshore_hs: Floats, count: int) -> Bools:
    if offshore_hs.ndim != 1 or components.shape != (offshore_hs.size, count):
        raise ValueError(f"each row needs {count} components and one offshore Hs")
    return np.asarray(np.isfinite(components).all(axis=1) & np.isfinite(offshore_hs) & (offshore_hs >= 0))


def _scaled(components: Floats, cases: Floats) -> Floats:
    """By one factor for all, as the paper's factor for each would make the least component count as much."""
    return np.asarray((components - cases.mean(axis=0)) / np.ptp(cases, axis=0).max())


def _variables(values: Floats, shortest: Floats) -> list[Floats]:
    """From rows × functions × points to the fields of `Waves`. An interpolant can undershoot zero."""
    tp, *tm = np.moveaxis(np.maximum(values[:, _PERIODS:], shortest), 1, 0)
    direction = wrap_360(np.degrees(np.arctan2(values[:, 1], values[:, 2])))
    return [np.maximum(values[:, 0], 0), tp, direction, *tm]


def _rms(errors: Floats) -> Floats:
    """Over the cases that have one."""
    count = np.isfinite(errors).sum(axis=0)
    return np.asarray(np.sqrt(np.nansum(errors**2, axis=0) / np.where(count, count, np.nan)))


def fit_reconstruction(components: Floats, offshore_hs: Floats, results: WaveParameters) -> Reconstruction:
    """Eqs. 7 to 10, from the cases' components, their offshore Hs, and results of cases × points.

    NaN marks a failed case or a dry point. Each point takes Hs itself or its ratio to the offshore Hs,
    whichever has the lower leave-one-out error. In that choice the errors of the higher half of the cases
    count relative to their offshore Hs, or a few storms would decide for the whole record.
    """
    whole = _whole(components, offshore_hs, components.shape[-1])
    fields = [results.hs, results.tp, results.direction, *([] if results.tm is None else [results.tm])]
    if any(one.ndim != 2 or one.shape != (whole.size, results.hs.shape[-1]) for one in fields):
        raise ValueError("the results must have one row for each case and one column for each point")
    known = np.array(fields, dtype=float)[:, whole]
    known[~np.isfinite(known)] = np.nan
    hs, tp, direction, *tm = known
    if np.any(known[:2] < 0) or np.any(known[3:] < 0) or np.any(np.abs(direction) > 360):
        raise ValueError("a result is a negative height or period, or no direction; leave missing ones empty")
    cases, offshore = np.asarray(components[whole], float), np.asarray(offshore_hs[whole], float)[:, None]
    ran, needed = ~np.isnan(hs), min_case_count(cases.shape[1])
    if (found := len(np.unique(cases[ran.any(axis=1)], axis=0))) < needed:
        raise DegenerateFitError(f"{found} different cases have results, and at least {needed} are needed")

    # Where there are no waves, a model's period and direction are only placeholders.
    known[1:, ~(hs > 0)] = np.nan
    angle, ratio = np.radians(direction), hs / np.where(offshore > 0, offshore, np.nan)
    values = np.stack([hs, np.sin(angle), np.cos(angle), tp, *tm, ratio], axis=1)
    fitted, left_out = fit_interpolant(_scaled(cases, cases), values.reshape(len(cases), -1))
    left_out = left_out.reshape(values.shape)
    left_out[:, -1] = np.where(offshore > 0, left_out[:, -1] * offshore, 0)
    size = np.maximum(offshore, max(float(np.median(offshore)), 1e-3))
    direct_error, ratio_error = (_rms((np.maximum(left_out[:, one], 0) - hs) / size) for one in (0, -1))
    by_ratio = (ratio_error < direct_error) & np.isfinite(fitted.linear[0, -hs.shape[1] :])

    def chosen(array: Floats | Ints) -> Floats:
        array = array.reshape(-1, *values.shape[1:]).copy()
        array[:, 0] = np.where(by_ratio, array[:, -1], array[:, 0])
        return np.ascontiguousarray(array[:, :-1])

    shortest = _SHORTEST_SHARE * np.fmin.reduce(values[:, _PERIODS:-1], axis=0)
    missed = np.array(_variables(chosen(left_out), shortest)) - known
    missed[2] = wrap_180(missed[2])
    return Reconstruction(
        cases,
        offshore[:, 0],
        ran,
        by_ratio,
        chosen(fitted.squarings)[0].astype(np.intp),
        chosen(fitted.weights),
        chosen(fitted.linear),
        shortest,
        np.array([_rms(one) for one in missed]),
    )


def compute_error_curve(
    components: Floats, offshore_hs: Floats, results: WaveParameters, counts: Ints | Sequence[int]
) -> WaveParameters:
    """Counts × points: the leave-one-out RMSE (Rippa 1999) of the first so many cases. NaN if too few."""
    curve = np.full((3 if results.tm is None else 4, len(counts), results.hs.shape[1]), np.nan)
    for number, count in enumerate(counts):
        if not 0 <= count <= len(components):
            raise ValueError(f"there are {len(components)} cases, not {count}")
        try:
            fitted = fit_reconstruction(components[:count], offshore_hs[:count], results[:count])
        except DegenerateFitError:
            continue
        curve[:, number] = fitted.errors
    return WaveParameters(*curve)
