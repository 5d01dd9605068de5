"""Calibrate one variable of every source: against buoys, and then along chains of crossovers."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd

from swellmark.config.settings import CalibrationSettings, MissionSettings
from swellmark.db.fits.calibrations import AltimeterProduct
from swellmark.domain.missions import LEVEL_3_PRODUCT, find_mission
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX, select_product_crossovers
from swellmark.pipeline.calibration.results import CalibrationResult, to_matchups, to_measurements
from swellmark_models.altimetry.calibration import (
    AcceptanceCriteria,
    CalibrationPeriod,
    apply_periods,
    calibrate_periods,
    make_unfitted_period,
)
from swellmark_models.altimetry.calibration_function import TAIL_FROM_M_S, CalibrationModel, fit_tail
from swellmark_models.altimetry.stability import BreakpointOverrides

MAX_CROSSOVERS = 20_000  # in one fit
MIN_WITH_SIGMA0 = 0.9  # of the pairs, for wind to be made from it
_DAY_S = 86_400


@dataclass(frozen=True)
class VariableCalibrator:
    variable: str
    matchups: pd.DataFrame
    crossovers: pd.DataFrame
    """Both of this variable only."""
    settings: CalibrationSettings
    missions: dict[str, MissionSettings]

    def run(self, sources: list[AltimeterProduct]) -> dict[int, CalibrationResult]:
        outcomes = {source.id: self._against_buoys(source) for source in sources}
        # Outwards from the buoys, so that every chain is as short as it can be.
        references = [one for one in outcomes.values() if one.is_fitted]
        while references:
            waiting = [one for one in outcomes.values() if self._lacks_buoys(one)]
            references = [found for one in waiting if (found := self._through(one, references))]
            outcomes |= {one.source.id: one for one in references}
        fitted = [one for one in outcomes.values() if one.is_fitted]
        for one in outcomes.values():
            if not one.reference and len(one.periods) > 1:
                self._patch(one, [other for other in fitted if one.source.mission not in other.chain])
        for one in [each for outcome in outcomes.values() for each in (outcome, *outcome.patches)]:
            if self.variable == "wind" and find_mission(one.source.mission).band == "KA" and one.is_fitted:
                self._add_tail(one, outcomes)
        return outcomes

    @property
    def _rule(self) -> AcceptanceCriteria:
        settings = self.settings
        return AcceptanceCriteria(
            settings.min_matchups, settings.min_stations, settings.min_weight, settings.max_loss
        )

    def _fit(
        self, source: AltimeterProduct, pairs: pd.DataFrame, rule: AcceptanceCriteria
    ) -> tuple[pd.DataFrame, list[CalibrationPeriod]]:
        """Also gives the pairs that were used."""
        has_sigma0 = pairs["sigma0"].notna()
        pairs = pairs[has_sigma0] if has_sigma0.mean() >= MIN_WITH_SIGMA0 else pairs.assign(sigma0=np.nan)
        form = CalibrationModel(find_mission(source.mission).wind_model if self.variable == "wind" else None)
        told = getattr(self.missions.get(source.mission, MissionSettings()), self.variable)
        windows = tuple((_seconds(first), _seconds(last) + _DAY_S) for first, last in told.no_breaks)
        guidance = BreakpointOverrides(tuple(map(_seconds, told.breaks)), windows, told.find_changes)
        return pairs, calibrate_periods(to_matchups(pairs), form, rule, guidance)

    def _against_buoys(self, source: AltimeterProduct) -> CalibrationResult:
        own = self.matchups[self.matchups["source_id"] == source.id].sort_values(["time", "station"])
        own, periods = self._fit(source, own, self._rule)
        if source.name == LEVEL_3_PRODUCT:
            periods = [make_unfitted_period(to_matchups(own), "a Level 3 product is calibrated already")]
        return CalibrationResult(source, self.variable, periods, own)

    @staticmethod
    def _lacks_buoys(outcome: CalibrationResult) -> bool:
        """A fit that had its buoys and failed gets no second chance."""
        return outcome.source.name != LEVEL_3_PRODUCT and all(
            one.validated_fit.lacks_pairs for one in outcome.periods
        )

    def _patch(self, outcome: CalibrationResult, references: list[CalibrationResult]) -> None:
        """Each period that lacks buoys, as after a recent break, goes through crossovers on its own."""
        for period in [one for one in outcome.periods if one.validated_fit.lacks_pairs and references]:
            if found := self._through(outcome, references, period):
                found.periods = [
                    replace(
                        one, start_s=max(one.start_s, period.start_s), stop_s=min(one.stop_s, period.stop_s)
                    )
                    for one in found.periods
                    if one.start_s < period.stop_s and period.start_s < one.stop_s
                ]
                outcome.periods = [one for one in outcome.periods if one is not period]
                outcome.patches.append(found)

    def _through(
        self,
        outcome: CalibrationResult,
        references: list[CalibrationResult],
        within: CalibrationPeriod | None = None,
    ) -> CalibrationResult | None:
        """Through the reference that it meets most often."""
        own = select_product_crossovers(self.crossovers, outcome.source.id)
        own = own[within.covers(to_measurements(own).seconds)] if within else own
        offers = []
        for reference in references:
            theirs = own[own[OTHER_PREFIX + "source_id"] == reference.source.id]
            target = apply_periods(reference.periods, to_measurements(theirs, OTHER_PREFIX))
            offers.append((theirs.assign(target=target).dropna(subset="target"), reference))
        pairs, reference = max(offers, key=lambda offer: len(offer[0]))
        if len(pairs) < self.settings.min_matchups:
            return None
        name = reference.source.mission
        pairs = pairs.iloc[:: 1 + len(pairs) // MAX_CROSSOVERS].assign(station=name, place=0)
        pairs, periods = self._fit(
            outcome.source, pairs, replace(self._rule, min_stations=1, pair_kind="crossovers")
        )
        found = CalibrationResult(outcome.source, self.variable, periods, outcome.matchups, pairs, reference)
        if not found.is_fitted:
            outcome.remarks.append(f"through {name}, {periods[0].validated_fit.reason}")
        return found if found.is_fitted else None

    def _add_tail(self, outcome: CalibrationResult, outcomes: dict[int, CalibrationResult]) -> None:
        """Against every calibrated Ku-band altimeter that it meets, as buoys see too few strong winds."""
        own = select_product_crossovers(self.crossovers, outcome.source.id)
        reference = np.full(len(own), np.nan)
        for other in outcomes.values():
            if find_mission(other.source.mission).band == "KU":
                rows = (own[OTHER_PREFIX + "source_id"] == other.source.id).to_numpy()
                reference[rows] = other.values(to_measurements(own[rows], OTHER_PREFIX))
        line = apply_periods(outcome.periods, to_measurements(own))
        known = ~np.isnan(line + reference)
        if (tail := fit_tail(line[known], reference[known])) is None:
            outcome.remarks.append(f"too few crossovers above {TAIL_FROM_M_S:g} m/s for the quadratic")
            return
        outcome.remarks.append(f"the scores leave out the quadratic above {TAIL_FROM_M_S:g} m/s")
        for number, one in enumerate(outcome.periods):
            if one.validated_fit.applied and one.validated_fit.function:
                bent = replace(one.validated_fit.function, tail_from=TAIL_FROM_M_S, tail=tail)
                outcome.periods[number] = replace(
                    one, validated_fit=replace(one.validated_fit, function=bent)
                )


def _seconds(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()
