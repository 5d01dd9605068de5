"""What is decided for one variable of one source, and the rows that say so."""

from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.db.fits.calibrations import AltimeterProduct, CandidateCalibration
from swellmark.util.formatting import as_datetime, iso_time
from swellmark_models.altimetry.calibration import CalibrationPeriod, apply_periods
from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction, Matchups
from swellmark_models.altimetry.uncertainty import ASSUMED_UNCERTAINTY, UncertaintyModel
from swellmark_models.altimetry.wind import WindModel
from swellmark_models.arrays import Floats, to_seconds

_SCORES = ("held_out", "rmse_raw", "rmse_provider", "rmse_held_out", "bias_held_out")
_OF_A_FIT = ("slope", "intercept", "sigma0_offset", "wind_model", "fitted_from", "fitted_to")
_OF_A_CURVE = ("drift_from", "drift_years", "drift", "tail_from", "tail")


def to_measurements(table: pd.DataFrame, prefix: str = "") -> AltimeterValues:
    columns = (table[prefix + name].to_numpy(float) for name in ("raw", "sigma0", "provider"))
    return AltimeterValues(to_seconds(table["time"].to_numpy()), *columns)


def to_matchups(table: pd.DataFrame) -> Matchups:
    group = np.unique(table["place"], return_inverse=True)[1]
    return Matchups(**vars(to_measurements(table)), target=table["target"].to_numpy(float), group=group)


@dataclass
class CalibrationResult:
    source: AltimeterProduct
    variable: str
    periods: list[CalibrationPeriod]
    matchups: pd.DataFrame
    crossovers: pd.DataFrame | None = None
    """Where the periods were fitted on these, and not on the matchups."""
    reference: "CalibrationResult | None" = None
    remarks: list[str] = field(default_factory=list)
    uncertainties: list[tuple[str, UncertaintyModel] | None] = field(default_factory=list)
    """For each period: the method, and what it gave."""
    patches: list["CalibrationResult"] = field(default_factory=list)
    """For periods that lacked buoys and are fitted through crossovers. They are not among `periods`."""

    @property
    def is_fitted(self) -> bool:
        return any(one.validated_fit.applied for one in self.periods)

    @property
    def chain(self) -> list[str]:
        """The missions through which it reaches the buoys."""
        return [self.reference.source.mission, *self.reference.chain] if self.reference else []

    @property
    def pairs(self) -> pd.DataFrame:
        return self.matchups if self.crossovers is None else self.crossovers

    def values(self, side: AltimeterValues) -> Floats:
        """As the release will give them: fitted, or else the provider's, or else NaN."""
        fitted = apply_periods(self.periods, side)
        for patch in self.patches:
            fitted = np.where(np.isnan(fitted), apply_periods(patch.periods, side), fitted)
        return np.where(np.isnan(fitted), side.provider, fitted)

    def proposals(self) -> list[CandidateCalibration]:
        uncertainties = self.uncertainties or [None] * len(self.periods)
        own = [self._proposal(*one) for one in zip(self.periods, uncertainties, strict=True)]
        return own + [one for patch in self.patches for one in patch.proposals()]

    def _proposal(
        self, period: CalibrationPeriod, uncertainty: tuple[str, UncertaintyModel] | None
    ) -> CandidateCalibration:
        verdict, through_others = period.validated_fit, self.crossovers is not None
        matchups = _during(self.matchups, period)
        row = build_unfitted_row(self.source, self.variable, "; ".join([verdict.reason, *self.remarks]))
        row |= {name: getattr(verdict, name) for name in _SCORES} | _uncertainty_columns(uncertainty)
        row |= {"valid": _range(period), "matchups": len(matchups), "stations": matchups["place"].nunique()}
        row |= {"crossovers": period.pairs.raw.size if through_others else 0}
        if verdict.function:
            used = verdict.function.uncalibrated(period.pairs)[~verdict.outlier]
            row |= _relation_columns(verdict.function) | {
                "fitted_from": float(used.min()),
                "fitted_to": float(used.max()),
            }
        if verdict.applied:
            how = f"fit applied, through {self.chain[0]}" if through_others else "fit applied"
            row |= {"origin": "crossovers" if through_others else "buoys", "chain": self.chain}
            row["note"] = f"{how}: {'; '.join([verdict.reason, *self.remarks])}"
        fitted_on = _during(self.pairs, period).assign(outlier=verdict.outlier, held_out=verdict.predicted)
        pairs = _pair_rows(fitted_on, through_others)
        if through_others:
            pairs += _pair_rows(matchups.assign(outlier=False, held_out=np.nan), False)
        return CandidateCalibration(self.source, row, pairs)


def build_unfitted_row(source: AltimeterProduct, variable: str, because: str) -> Row:
    origin = "provider" if variable in source.provides else "none"
    outcome = "keeps its provider's values" if origin == "provider" else "stays uncalibrated"
    assumed = ("assumed", ASSUMED_UNCERTAINTY) if (origin, variable) == ("provider", "hs") else None
    about = {
        "variable": variable,
        "valid": "(,)",
        "origin": origin,
        "note": f"{outcome}: {because}",
        "chain": [],
    }
    counts = dict.fromkeys(("matchups", "stations", "crossovers"), 0)
    return (
        about | counts | dict.fromkeys((*_OF_A_FIT, *_OF_A_CURVE, *_SCORES)) | _uncertainty_columns(assumed)
    )


def read_calibration_function(row: Row) -> CalibrationFunction:
    """Of a stored calibration that has a fit."""
    return CalibrationFunction(
        row["slope"],
        row["intercept"],
        row["sigma0_offset"],
        WindModel(*row["wind_model"]) if row["wind_model"] else None,
        row["drift_from"].timestamp() if row["drift"] else 0,
        row["drift_years"] or 0,
        tuple(row["drift"] or ()),
        row["tail_from"],
        tuple(row["tail"] or ()),
    )


def _relation_columns(relation: CalibrationFunction) -> Row:
    columns: Row = {
        name: getattr(relation, name) for name in ("slope", "intercept", "sigma0_offset", "tail_from")
    }
    columns |= {name: list(getattr(relation, name) or ()) or None for name in ("wind_model", "drift", "tail")}
    if relation.drift:
        columns |= {
            "drift_from": datetime.fromtimestamp(relation.drift_from_s, UTC),
            "drift_years": relation.drift_years,
        }
    return columns


def _uncertainty_columns(found: tuple[str, UncertaintyModel] | None) -> Row:
    return {"uncertainty_method": found and found[0], "uncertainty": found and list(astuple(found[1]))}


def _range(period: CalibrationPeriod) -> str:
    start, stop = (
        "" if np.isinf(one) else iso_time(datetime.fromtimestamp(one, UTC))
        for one in (period.start_s, period.stop_s)
    )
    return f"{'[' if start else '('}{start},{stop})"


def _during(table: pd.DataFrame, period: CalibrationPeriod) -> pd.DataFrame:
    return table[period.covers(to_seconds(table["time"].to_numpy()))]


def _pair_rows(table: pd.DataFrame, is_crossover: bool) -> list[Row]:
    names = {
        "raw": "altimeter_value",
        "provider": "provider_value",
        "target": "buoy_value",
        "held_out": "held_out_value",
    }
    numbers = (
        table[[*names, "sigma0", "lat", "lon", "distance_km"]].astype(float).round(6).rename(columns=names)
    )
    columns: dict[Any, Any] = {
        name: one.astype(object).where(one.notna(), None).tolist() for name, one in numbers.items()
    }
    columns |= {name: table[name].tolist() for name in ("station", "points", "outlier")}
    columns["time"] = [as_datetime(one) for one in table["time"].to_numpy()]
    return [
        dict(zip(columns, row, strict=True)) | {"is_crossover": is_crossover}
        for row in zip(*columns.values(), strict=True)
    ]
