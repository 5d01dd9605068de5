"""The calibration of one variable of one altimeter product, and the database rows that record it."""

from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.db.fits.calibrations import AltimeterProduct, CandidateCalibration
from swellmark.util.formatting import as_datetime, iso_time
from swellmark_models.altimetry.calibration import CalibrationPeriod, apply_periods
from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction, Matchups
from swellmark_models.altimetry.joint.periods import Period
from swellmark_models.altimetry.uncertainty import ASSUMED_UNCERTAINTY, UncertaintyModel
from swellmark_models.altimetry.wind import WindModel
from swellmark_models.arrays import Floats, to_seconds

_SCORE_COLUMNS = ("held_out", "rmse_raw", "rmse_provider", "rmse_held_out", "bias_held_out")
_LINE_COLUMNS = ("slope", "intercept", "sigma0_offset", "wind_model", "fitted_from", "fitted_to")
_CURVE_COLUMNS = ("drift_from", "drift_years", "drift", "tail_from", "tail")
_JOINT_COLUMNS = (
    *("slope_error", "intercept_error", "drift_error", "rmse_separate"),
    *(f"crossover_rmse_{name}" for name in ("raw", "provider", "separate", "held_out")),
)
_STORED_PAIR_NAMES = {
    "raw": "altimeter_value",
    "provider": "provider_value",
    "target": "buoy_value",
    "held_out": "held_out_value",
}
_STORED_DECIMALS = 6


class UncertaintyEstimate(NamedTuple):
    """The uncertainty of a period's wave heights, with the name of the method that gave it."""

    method: str
    model: UncertaintyModel


ASSUMED_ESTIMATE = UncertaintyEstimate("assumed", ASSUMED_UNCERTAINTY)


def to_measurements(table: pd.DataFrame, prefix: str = "") -> AltimeterValues:
    """Return the altimeter's values in a table of pairs. `prefix` selects a side of a crossover."""
    raw, sigma0, provider = (table[prefix + name].to_numpy(float) for name in ("raw", "sigma0", "provider"))
    return AltimeterValues(to_seconds(table["time"].to_numpy()), raw, sigma0, provider)


def to_matchups(table: pd.DataFrame) -> Matchups:
    """Return a table of pairs as the arrays that are fitted, grouped by place for validation."""
    _, group = np.unique(table["place"], return_inverse=True)
    return Matchups(**vars(to_measurements(table)), target=table["target"].to_numpy(float), group=group)


def select_period(table: pd.DataFrame, period: CalibrationPeriod | Period) -> pd.DataFrame:
    """Return the pairs that fall in a period."""
    return table[period.covers(to_seconds(table["time"].to_numpy()))]


@dataclass
class CalibrationResult:
    """The fits of one variable of one product, period by period, with the pairs behind them."""

    product: AltimeterProduct
    variable: str
    periods: list[CalibrationPeriod]
    matchups: pd.DataFrame
    crossovers: pd.DataFrame | None = None
    """The crossovers that the periods were fitted to. None if they were fitted to the matchups."""
    reference: "CalibrationResult | None" = None
    """The calibration of the other mission in those crossovers."""
    remarks: list[str] = field(default_factory=list)
    """Text that is added to each period's note."""
    uncertainties: list[UncertaintyEstimate | None] = field(default_factory=list)
    """An estimate for each period, or None where it stays uncalibrated. Empty for wind."""
    patches: list["CalibrationResult"] = field(default_factory=list)
    """Fits to crossovers for the periods that lacked buoys. Those periods are not among `periods`."""

    @property
    def is_fitted(self) -> bool:
        """Whether a fit is applied in any period."""
        return any(period.validated_fit.applied for period in self.periods)

    @property
    def chain(self) -> list[str]:
        """The missions through which the calibration reaches the buoys, nearest first."""
        return [self.reference.product.mission, *self.reference.chain] if self.reference else []

    @property
    def pairs(self) -> pd.DataFrame:
        """The matchups or crossovers that the periods were fitted to."""
        return self.matchups if self.crossovers is None else self.crossovers

    def calibrate(self, measurements: AltimeterValues) -> Floats:
        """Return values as a release will give them: by our fit, or else the provider's, or else NaN."""
        values = apply_periods(self.periods, measurements)
        for patch in self.patches:
            values = np.where(np.isnan(values), apply_periods(patch.periods, measurements), values)
        return np.where(np.isnan(values), measurements.provider, values)

    def to_candidate_calibrations(self) -> list[CandidateCalibration]:
        """Return what is stored for each period, the patched ones included."""
        uncertainties = self.uncertainties or [None] * len(self.periods)
        calibrations = [
            CandidateCalibration(self.product, self._build_row(period, uncertainty), self._list_pairs(period))
            for period, uncertainty in zip(self.periods, uncertainties, strict=True)
        ]
        for patch in self.patches:
            calibrations += patch.to_candidate_calibrations()
        return calibrations

    def _build_row(self, period: CalibrationPeriod, uncertainty: UncertaintyEstimate | None) -> Row:
        """Build one period's row. A fit that is not applied is recorded too, with the reason."""
        fit = period.validated_fit
        reason = "; ".join([fit.reason, *self.remarks])
        matchups = select_period(self.matchups, period)

        row = build_unfitted_row(self.product, self.variable, reason)
        row |= {name: getattr(fit, name) for name in _SCORE_COLUMNS}
        row |= _uncertainty_columns(uncertainty)
        row["valid"] = _format_time_range(period)
        row["matchups"] = len(matchups)
        row["stations"] = matchups["place"].nunique()
        row["crossovers"] = 0 if self.crossovers is None else period.pairs.raw.size
        if fit.function:
            fitted_values = fit.function.uncalibrated(period.pairs)[~fit.outlier]
            row |= _function_columns(fit.function)
            row["method"] = "separate"
            row["fitted_from"] = float(fitted_values.min())
            row["fitted_to"] = float(fitted_values.max())
        if fit.applied and self.crossovers is None:
            row |= {"origin": "buoys", "note": f"fit applied: {reason}"}
        elif fit.applied:
            note = f"fit applied, through {self.chain[0]}: {reason}"
            row |= {"origin": "crossovers", "note": note, "chain": self.chain}
        return row

    def _list_pairs(self, period: CalibrationPeriod) -> list[Row]:
        """List the pairs of one period's fit. A fit to crossovers also keeps its few matchups."""
        fit = period.validated_fit
        pairs = select_period(self.pairs, period).assign(outlier=fit.outlier, held_out=fit.predicted)
        if self.crossovers is None:
            return build_pair_rows(pairs, is_crossover=False)
        matchups = select_period(self.matchups, period).assign(outlier=False, held_out=np.nan)
        return build_pair_rows(pairs, is_crossover=True) + build_pair_rows(matchups, is_crossover=False)


def list_with_patches(results: dict[int, CalibrationResult]) -> list[CalibrationResult]:
    """List the results, each followed by its patches."""
    return [part for result in results.values() for part in (result, *result.patches)]


def build_unfitted_row(product: AltimeterProduct, variable: str, reason: str) -> Row:
    """Build the row of a variable without a fit, which keeps its provider's values if it has any."""
    if variable in product.provides:
        origin = "provider"
        note = f"keeps its provider's values: {reason}"
        uncertainty = ASSUMED_ESTIMATE if variable == "hs" else None
    else:
        origin = "none"
        note = f"stays uncalibrated: {reason}"
        uncertainty = None
    return {
        "variable": variable,
        "valid": "(,)",  # all time
        "origin": origin,
        "note": note,
        "chain": [],
        "matchups": 0,
        "stations": 0,
        "crossovers": 0,
        **dict.fromkeys((*_LINE_COLUMNS, *_CURVE_COLUMNS, *_SCORE_COLUMNS, "method", *_JOINT_COLUMNS)),
        **_uncertainty_columns(uncertainty),
    }


def read_calibration_function(row: Row) -> CalibrationFunction:
    """Rebuild the function of a stored calibration, which must have a fit."""
    return CalibrationFunction(
        slope=row["slope"],
        intercept=row["intercept"],
        sigma0_offset=row["sigma0_offset"],
        wind_model=WindModel(*row["wind_model"]) if row["wind_model"] else None,
        drift_from_s=row["drift_from"].timestamp() if row["drift"] else 0,
        drift_years=row["drift_years"] or 0,
        drift=tuple(row["drift"] or ()),
        tail_from=row["tail_from"],
        tail=tuple(row["tail"] or ()),
    )


def _function_columns(function: CalibrationFunction) -> Row:
    columns: Row = {
        "slope": function.slope,
        "intercept": function.intercept,
        "sigma0_offset": function.sigma0_offset,
        "tail_from": function.tail_from,
        "wind_model": list(function.wind_model) if function.wind_model else None,
        "drift": list(function.drift) or None,
        "tail": list(function.tail) or None,
    }
    if function.drift:
        columns["drift_from"] = datetime.fromtimestamp(function.drift_from_s, UTC)
        columns["drift_years"] = function.drift_years
    return columns


def _uncertainty_columns(estimate: UncertaintyEstimate | None) -> Row:
    if estimate is None:
        return {"uncertainty_method": None, "uncertainty": None}
    return {"uncertainty_method": estimate.method, "uncertainty": list(astuple(estimate.model))}


def _format_time_range(period: CalibrationPeriod) -> str:
    """Write a period as a PostgreSQL range, in which an unbounded end is left empty."""
    start, stop = (
        "" if np.isinf(end_s) else iso_time(datetime.fromtimestamp(end_s, UTC))
        for end_s in (period.start_s, period.stop_s)
    )
    bracket = "[" if start else "("
    return f"{bracket}{start},{stop})"


def build_pair_rows(table: pd.DataFrame, *, is_crossover: bool) -> list[Row]:
    """Turn a table of pairs into rows for the database, with None in place of NaN."""
    numbers = table[[*_STORED_PAIR_NAMES, "sigma0", "lat", "lon", "distance_km"]].astype(float)
    numbers = numbers.round(_STORED_DECIMALS).rename(columns=_STORED_PAIR_NAMES)
    columns: dict[Any, Any] = {
        name: values.astype(object).where(values.notna(), None).tolist() for name, values in numbers.items()
    }
    columns |= {name: table[name].tolist() for name in ("station", "points", "outlier")}
    columns["time"] = [as_datetime(time) for time in table["time"].to_numpy()]
    columns["is_crossover"] = [is_crossover] * len(table)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
