"""One product's part of the joint adjustment: its scores, and the database rows that record it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from swellmark.db.connection import Row
from swellmark.db.fits.calibrations import AltimeterProduct, CandidateCalibration
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX, select_product_crossovers
from swellmark.pipeline.calibration.fitting import MAX_CROSSOVERS_IN_FIT
from swellmark.pipeline.calibration.results import (
    CalibrationResult,
    build_pair_rows,
    select_period,
    to_matchups,
)
from swellmark_models.altimetry.calibration import AcceptanceCriteria, CalibrationPeriod, ValidatedFit
from swellmark_models.altimetry.joint.calibration import AdjustedPeriod
from swellmark_models.altimetry.uncertainty import UncertaintyModel, express_line_uncertainty
from swellmark_models.metrics import rmse


@dataclass(frozen=True)
class PeriodEvidence:
    """The pairs behind one period of the adjustment, and the columns that only the adjustment has."""

    matchups: pd.DataFrame
    crossovers: pd.DataFrame | None
    """The crossovers, with the other side's held-out value as `target`. None if it rests on its matchups."""
    columns: Row
    coefficient_uncertainty: UncertaintyModel

    @property
    def pairs(self) -> pd.DataFrame:
        """The pairs that its main scores are of."""
        return self.matchups if self.crossovers is None else self.crossovers


@dataclass
class JointResult(CalibrationResult):
    """A product's calibration from the joint adjustment."""

    evidence: list[PeriodEvidence] = field(default_factory=list)
    """That of each period."""

    def to_candidate_calibrations(self) -> list[CandidateCalibration]:
        """Return what is stored for each period."""
        calibrations = []
        for period, uncertainty, evidence in zip(
            self.periods, self.uncertainties, self.evidence, strict=True
        ):
            row = self._build_row(period, uncertainty) | evidence.columns
            pairs = build_pair_rows(evidence.matchups, is_crossover=False)
            if evidence.crossovers is not None:
                pairs += build_pair_rows(evidence.crossovers, is_crossover=True)
            calibrations.append(CandidateCalibration(self.product, row, pairs))
        return calibrations


def build_joint_result(
    product: AltimeterProduct,
    periods: list[AdjustedPeriod],
    all_matchups: pd.DataFrame,
    all_crossovers: pd.DataFrame,
    missions: dict[int, str],
    matchups_held_out: str,
    criteria: AcceptanceCriteria,
) -> JointResult:
    """Score a product's periods. The tables have the columns `outlier`, `held_out` and `separate`."""
    matchups = all_matchups[all_matchups["source_id"] == product.id]
    crossovers = select_product_crossovers(all_crossovers, product.id)
    crossovers["target"] = crossovers[OTHER_PREFIX + "held_out"]
    crossovers["station"] = crossovers[OTHER_PREFIX + "source_id"].map(missions)
    crossovers["place"] = 0

    result = JointResult(product, "hs", [], matchups)
    for adjusted in periods:
        period = adjusted.period
        evidence = _gather_evidence(
            adjusted, select_period(matchups, period), select_period(crossovers, period), criteria
        )
        fit = _validate(adjusted, evidence, matchups_held_out)
        result.periods.append(
            CalibrationPeriod(period.start_s, period.stop_s, to_matchups(evidence.pairs), fit)
        )
        result.evidence.append(evidence)
    return result


def _gather_evidence(
    adjusted: AdjustedPeriod, matchups: pd.DataFrame, crossovers: pd.DataFrame, criteria: AcceptanceCriteria
) -> PeriodEvidence:
    is_applied = adjusted.refusal is None
    rests_on_crossovers = is_applied and len(matchups) < min(criteria.min_matchups, len(crossovers))
    columns: Row = {"method": "joint", "crossovers": len(crossovers)}
    if not rests_on_crossovers:
        columns["rmse_separate"] = _rmse_where_known(matchups["separate"], matchups["target"])
    for name in ("raw", "provider", "separate", "held_out"):
        values, others = crossovers[name], crossovers[OTHER_PREFIX + name]
        columns[f"crossover_rmse_{name}"] = _rmse_where_known(values, others)
    if is_applied or len(matchups) >= criteria.min_matchups:
        slope_error, intercept_error, *drift_error = np.sqrt(np.diag(adjusted.covariance)).tolist()
        columns |= {
            "slope_error": slope_error,
            "intercept_error": intercept_error,
            "drift_error": drift_error or None,
        }
    if rests_on_crossovers:
        columns |= {"origin": "crossovers", "chain": crossovers["station"].value_counts().index.tolist()}
    stride = 1 + len(crossovers) // MAX_CROSSOVERS_IN_FIT
    uncertainty = express_line_uncertainty(adjusted.covariance, adjusted.function.drift_years)
    return PeriodEvidence(
        matchups, crossovers.iloc[::stride] if rests_on_crossovers else None, columns, uncertainty
    )


def _validate(adjusted: AdjustedPeriod, evidence: PeriodEvidence, matchups_held_out: str) -> ValidatedFit:
    """Describe a period's fit. One that is refused is still shown, if it has matchups to be scored on."""
    pairs, refusal = evidence.pairs, adjusted.refusal
    outlier, predicted = pairs["outlier"].to_numpy(bool), pairs["held_out"].to_numpy(float)
    if refusal and ("slope_error" not in evidence.columns or outlier.all()):
        return ValidatedFit(False, refusal.reason, outlier, predicted, refusal.lacks_pairs)

    held_out = matchups_held_out if evidence.crossovers is None else "months"
    rmse_raw, rmse_provider, rmse_held_out = (
        _rmse_where_known(pairs[name], pairs["target"]) for name in ("raw", "provider", "held_out")
    )
    if refusal:
        reason = refusal.reason
    else:
        at = (
            ""
            if evidence.crossovers is None
            else f" of crossovers with {', '.join(evidence.columns['chain'])}"
        )
        reason = f"RMSE {rmse_held_out:.3f} on held-out {held_out}{at}, against {rmse_raw:.3f} raw"
        if rmse_provider is not None:
            reason += f" and the provider's {rmse_provider:.3f}"
        reason += _describe_crossover_scores(evidence)
    return ValidatedFit(
        applied=refusal is None,
        reason=reason,
        outlier=outlier,
        predicted=predicted,
        lacks_pairs=bool(refusal and refusal.lacks_pairs),
        function=adjusted.function,
        rmse_raw=rmse_raw,
        rmse_provider=rmse_provider,
        rmse_held_out=rmse_held_out,
        bias_held_out=float(np.mean(predicted - pairs["target"].to_numpy(float))),
        held_out=held_out,
    )


def _describe_crossover_scores(evidence: PeriodEvidence) -> str:
    """Word the scores at crossovers, where a fit may gain what it loses at the buoys."""
    raw, provider, held_out = (
        evidence.columns[f"crossover_rmse_{name}"] for name in ("raw", "provider", "held_out")
    )
    if evidence.crossovers is not None or held_out is None:
        return ""
    replaced = f"{raw:.3f} raw" if provider is None else f"the provider's {provider:.3f}"
    return f"; at held-out crossovers ({evidence.columns['crossovers']}), {held_out:.3f} against {replaced}"


def _rmse_where_known(values: "pd.Series[float]", target: "pd.Series[float]") -> float | None:
    is_known = values.notna() & target.notna()
    return (
        rmse(values[is_known].to_numpy(float), target[is_known].to_numpy(float)) if is_known.any() else None
    )
