"""Compute a site's return levels, and give them as JSON, as tables and in words."""

import math
from dataclasses import dataclass

import numpy as np

from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.pipeline.statistics.return_levels_tables import summarise_extremes, tabulate_extremes
from swellmark.pipeline.statistics.return_levels_warnings import (
    list_warnings,
    warn_of_coarse_values,
    warn_of_correction,
)
from swellmark.reports.rows import Row
from swellmark.util.errors import InputError
from swellmark_models.extremes.analysis import ExtremesOptions, analyse_extremes
from swellmark_models.extremes.correction_error import (
    CorrectionError,
    read_error_from_fit,
    read_error_from_marks,
)
from swellmark_models.extremes.results import Extremes
from swellmark_models.extremes.tail_laws import DISTRIBUTIONS, LAW_NAMES
from swellmark_models.pairing.pairs import PointSeries


@dataclass(frozen=True)
class ReturnLevelOptions:
    """What the user asks of the return levels. The fields are those of `ExtremesOptions`."""

    threshold: float | None = ExtremesOptions.threshold
    separation_hours: float = ExtremesOptions.separation_hours
    distribution: str = ExtremesOptions.distribution
    return_periods: tuple[float, ...] = ExtremesOptions.return_periods

    def __post_init__(self) -> None:
        if self.threshold is not None and not 0 < self.threshold < math.inf:
            raise InputError(f"--threshold is {self.threshold:g}; give a height in metres, above zero")
        if not 0 < self.separation_hours < math.inf:
            raise InputError(f"--separation-hours is {self.separation_hours:g}; give hours, above zero")
        if self.distribution not in DISTRIBUTIONS:
            raise InputError(f"--distribution is {self.distribution!r}; choose {', '.join(DISTRIBUTIONS)}")
        if not len(self.return_periods) or not all(0 < years < math.inf for years in self.return_periods):
            raise InputError("--return-periods needs numbers of years above zero, such as 1,10,50,100")


@dataclass(frozen=True)
class ReturnLevels:
    """A site's return levels, in each form that is shown."""

    summary: Row
    """The JSON object `extremes`."""
    tables: dict[str, list[Row]]
    warnings: tuple[str, ...]
    """With the reason for each refusal."""
    analysis: Extremes

    def describe(self) -> list[str]:
        """Return the lines that sum the levels up in a terminal."""
        summary = self.summary
        if summary["refused"]:
            return [f"Return levels are not given: {summary['refused']}"]
        included = ", with the correction's error" if summary["correction"] else ""
        law = LAW_NAMES[summary["distribution"]]
        lines = [
            f"Return levels of Hs, from {summary['storms']} storms above {summary['threshold']:g} m "
            f"in {summary['observed_years']:.1f} observed years ({law} tail, 95% intervals{included}):"
        ]
        for index, level in enumerate(summary["levels"]):
            lines.append(f"{level['years']:>7g}-year  {self._describe_level(index)}")
        return lines

    def _describe_level(self, index: int) -> str:
        level = self.summary["levels"][index]
        if level["refused"]:
            return f"not given: {level['refused']}"
        text = f"{level['hs']:5.2f} m ({level['low']:.2f} to {level['high']:.2f})"
        if period := next((name for name in ("tp", "tm") if level[name]), None):
            text += f", {period.capitalize()} {level[period]:.1f} s"
        others = [
            f"{LAW_NAMES[law['distribution']]} {law['levels'][index]['hs']:.2f} m"
            for law in self.summary["distributions"]
            if law["distribution"] != self.summary["distribution"]
        ]
        return f"{text}; {', '.join(others)}"


def compute_return_levels(
    series: PointSeries,
    options: ReturnLevelOptions,
    correction: CarriedCorrection | None = None,
    depth_m: float | None = None,
    mean_hours: float | None = None,
) -> ReturnLevels:
    """Compute the return levels of Hs. What the data cannot answer is refused in the result, and not raised.

    Parameters
    ----------
    series : PointSeries
        It has `hs`, already corrected, and may have `tp`, `tm` and `dir`.
    options : ReturnLevelOptions
        The threshold, the separation of storms, the leading law and the return periods.
    correction : CarriedCorrection, optional
        That of `hs`, at the times of `series`. Its error goes into every interval.
    depth_m : float, optional
        The depth of the water.
    mean_hours : float, optional
        If the values are stated to be means over time, the length of that time.

    Returns
    -------
    ReturnLevels
        The levels, their checks and their warnings.
    """
    settings = ExtremesOptions(
        options.threshold,
        options.separation_hours,
        next(name for name in DISTRIBUTIONS if name == options.distribution),
        tuple(np.unique(options.return_periods).astype(float).tolist()),
    )
    error = _find_correction_error(series, correction)
    analysis = analyse_extremes(series, settings, error, depth_m)
    warnings = list_warnings(analysis, settings, depth_m)
    if not analysis.refusal:
        warnings += warn_of_coarse_values(analysis, mean_hours)
    warnings += warn_of_correction(analysis, correction, error)
    summary = summarise_extremes(analysis, settings, error) | {"warnings": warnings}
    return ReturnLevels(summary, tabulate_extremes(summary), tuple(warnings), analysis)


def _find_correction_error(
    series: PointSeries, correction: CarriedCorrection | None
) -> CorrectionError | None:
    if correction is None:
        return None
    if correction.fit:
        return read_error_from_fit(correction.fit, correction)
    return read_error_from_marks(series.time, correction)
