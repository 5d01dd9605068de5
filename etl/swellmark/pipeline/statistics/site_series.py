"""The series whose statistics are wanted, with what a reader of those must know of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swellmark.domain.carried_corrections import (
    CarriedCorrection,
    describe_direction_bias,
    find_direction_bias,
)
from swellmark.pipeline.qc.checked_series import CheckedSeries, load_checked_series
from swellmark.readers.dataframes import find_utc_times
from swellmark.readers.notices import find_synthetic_notice
from swellmark.readers.site_files import SiteTable
from swellmark.util.errors import InputError
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.arrays import HOUR_S, Bools, Floats
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL
from swellmark_models.pairing.pairs import PointSeries

_DECIMALS = 5  # in single precision 1.3 is 1.29999995, which would pass a limit of 1.3
_MIN_OUTSIDE_SHARE = 0.01


@dataclass(frozen=True)
class SiteSeries:
    """A site's checked series, with every correction applied."""

    name: str
    series: PointSeries
    sources: tuple[str, ...]
    """Sentences that say where it comes from, and how it was corrected."""
    warnings: tuple[str, ...] = ()
    """Those of reading and correcting it, but that of an unfit tail, which goes with `correction`."""
    correction: CarriedCorrection | None = None
    """That of Hs."""
    position: tuple[float, float] | None = None
    depth_m: float | None = None
    period_kind: str | None = None
    """Which mean period `tm` is, if that is known."""
    mean_hours: float | None = None
    """If its values are stated to be means over time, the length of that time."""
    notice: str = ""
    """The statement that the data is synthetic, if it is."""


def build_site(checked: CheckedSeries, source: str, warnings: Sequence[str]) -> SiteSeries:
    """Make a site of a checked series. The values of its corrections take the place of those read."""
    corrections = checked.corrections
    corrected = {name: correction.value for name, correction in corrections.items()}
    values = {
        name: np.round(column.astype(float), _DECIMALS)
        for name, column in {**checked.series.values, **corrected}.items()
    }
    hs_correction = corrections.get("hs")
    tail_warning = hs_correction.tail_warning if hs_correction else None
    all_warnings = dict.fromkeys([*warnings, *_list_correction_warnings(corrections)])
    window_s = checked.averaging_window_s
    return SiteSeries(
        name=checked.name,
        series=PointSeries(checked.series.time, values),
        sources=(source, *(_describe_correction(name, corrections[name]) for name in corrections)),
        warnings=tuple(warning for warning in all_warnings if warning != tail_warning),
        correction=hs_correction,
        position=checked.position,
        depth_m=checked.depth_m,
        period_kind=checked.period_kind,
        mean_hours=None if window_s is None else (window_s[1] - window_s[0]) / HOUR_S,
    )


def _list_correction_warnings(corrections: Mapping[str, CarriedCorrection]) -> Iterator[str]:
    for name, correction in corrections.items():
        for warning in correction.warnings:
            yield warning if warning == correction.tail_warning else f"in the fit of {name}, {warning}"
    if (bias := find_direction_bias(corrections)) is not None:
        yield describe_direction_bias(bias)


def _describe_correction(name: str, correction: CarriedCorrection) -> str:
    variable = name.capitalize()
    fit = correction.fit
    if fit is None:
        return f"{variable} is corrected, by a fit that the table does not hold."
    if fit.method == NONE:
        return f"{variable} is not corrected: {fit.reason}."
    sentence = f"{variable} is corrected by the method {fit.method}, fitted to {fit.pairs:,} observations."
    before, after = fit.scores[0].rmse, fit.score.rmse
    if before is None or after is None:
        return sentence
    return f"{sentence} On those held out, the RMSE goes from {before:.2f} to {after:.2f}."


def build_coastal_site(table: SiteTable, source: str, reword: Reword = keep_flags) -> SiteSeries:
    """Make a site of a coastal point's table, with the interval and the warnings of its forcing."""
    frame, attributes = table.frame, table.attributes
    warnings: list[str] = []
    checked = load_checked_series(
        frame, "model", "hs", to_be_corrected=False, reword=reword, is_only_input=True, warn=warnings.append
    )
    # The marks are matched by time, as checking may have sorted the rows or dropped some.
    columns = _ColumnsInOrder(table, checked)
    stated = [attributes.get("forcing_warnings", ""), *frame.get("forcing_warnings", [""])[:1]]
    forcing_warnings = [line for text in stated if isinstance(text, str) for line in text.splitlines()]
    warnings += forcing_warnings
    bias = attributes.get("direction_bias", np.nanmax(columns.read("direction_bias"), initial=-np.inf))
    if np.isfinite(bias) and describe_direction_bias(bias) not in " ".join(warnings):
        warnings.append(describe_direction_bias(bias))
    if (outside_share := columns.mark("outside").mean()) > _MIN_OUTSIDE_SHARE:
        warnings.append(f"{outside_share:.0%} of the sea states are outside the range of the study's cases")

    sources = [source]
    if "source" in attributes:
        sources.append(f"It is from {attributes['source']}.")
    if "forcing_note" in attributes:
        sources.append(str(attributes["forcing_note"]))
    site = build_site(checked, source, warnings)
    return replace(
        site,
        name=table.point or site.name,
        sources=tuple(sources),
        correction=_build_forcing_correction(table, columns, site.series.values["hs"], forcing_warnings),
        position=table.position,
        depth_m=table.depth_m,
        period_kind=get_period_kind(table),
        notice=find_synthetic_notice([attributes.get("comment")]),
    )


def get_period_kind(table: SiteTable) -> str | None:
    """Return which mean period a file has, if it says."""
    kind = table.variable_attributes.get("tm", {}).get("period_kind")
    return None if kind == "not stated" else kind


def _build_forcing_correction(
    table: SiteTable, columns: "_ColumnsInOrder", hs: Floats, forcing_warnings: Sequence[str]
) -> CarriedCorrection | None:
    """Return what the forcing's correction gives to the coast, or None if the forcing is raw."""
    low, high = columns.read("hs_low"), columns.read("hs_high")
    is_corrected = table.attributes.get("forcing_corrected") or columns.mark("forcing_corrected").any()
    is_unfit = table.attributes.get("hs_unfit_tail") or columns.mark("hs_unfit_tail").any()
    if not (is_corrected or is_unfit or np.isfinite(high).any()):
        return None
    warnings = []
    if is_unfit and not any(UNFIT_TAIL in warning for warning in forcing_warnings):
        warnings.append(f"the correction of the forcing misses the observed storms, so {UNFIT_TAIL}")
    marks = columns.mark("hs_extrapolated"), columns.mark("hs_unverified")
    return CarriedCorrection(hs, low, high, *marks, warnings=tuple(warnings))


class _ColumnsInOrder:
    """A table's other columns, at the times of the series that was checked from it."""

    def __init__(self, table: SiteTable, checked: CheckedSeries) -> None:
        time = find_utc_times(table.frame).as_unit("us").to_numpy()
        order = np.argsort(time, kind="stable")
        self._frame = table.frame.iloc[order[np.searchsorted(time[order], checked.series.time)]]

    def read(self, name: str) -> Floats:
        """Return a column as numbers, which are NaN if the table lacks it."""
        if name not in self._frame:
            return np.full(len(self._frame), np.nan)
        try:
            return np.asarray(self._frame[name].to_numpy(float, na_value=np.nan))
        except (TypeError, ValueError):
            raise InputError(f"its column {name} is not all numbers; write it again") from None

    def mark(self, name: str) -> Bools:
        """Return a column of marks, which are false if the table lacks it."""
        return np.asarray(self.read(name) == 1)
