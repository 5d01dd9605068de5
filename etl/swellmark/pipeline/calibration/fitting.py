"""Calibrate one variable of every source: against buoys, and then along chains of crossovers."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd

from swellmark.config.settings import CalibrationSettings, MissionSettings
from swellmark.db.fits.calibrations import Source
from swellmark.domain.missions import LEVEL_3, find_mission
from swellmark.pipeline.calibration.crossovers import OTHER, seen_from
from swellmark.pipeline.calibration.results import Outcome, matched, measured
from swellmark_models.altimetry.calibration import Period, Rule, calibrate, fitted_values, not_fitted
from swellmark_models.altimetry.calibration_function import TAIL_FROM, Form, fit_tail
from swellmark_models.altimetry.stability import Guidance

MOST_CROSSOVERS = 20_000  # in one fit
LEAST_WITH_SIGMA0 = 0.9  # of the pairs, for wind to be made from it
_DAY_S = 86_400


@dataclass(frozen=True)
class Fitting:
    variable: str
    matchups: pd.DataFrame
    crossovers: pd.DataFrame
    """Both of this variable only."""
    settings: CalibrationSettings
    missions: dict[str, MissionSettings]

    def run(self, sources: list[Source]) -> dict[int, Outcome]:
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
    def _rule(self) -> Rule:
        settings = self.settings
        return Rule(settings.min_matchups, settings.min_stations, settings.min_weight, settings.max_loss)

    def _fit(self, source: Source, pairs: pd.DataFrame, rule: Rule) -> tuple[pd.DataFrame, list[Period]]:
        """Also gives the pairs that were used."""
        has_sigma0 = pairs["sigma0"].notna()
        pairs = pairs[has_sigma0] if has_sigma0.mean() >= LEAST_WITH_SIGMA0 else pairs.assign(sigma0=np.nan)
        form = Form(find_mission(source.mission).wind_model if self.variable == "wind" else None)
        told = getattr(self.missions.get(source.mission, MissionSettings()), self.variable)
        windows = tuple((_seconds(first), _seconds(last) + _DAY_S) for first, last in told.no_breaks)
        guidance = Guidance(tuple(map(_seconds, told.breaks)), windows, told.find_changes)
        return pairs, calibrate(matched(pairs), form, rule, guidance)

    def _against_buoys(self, source: Source) -> Outcome:
        own = self.matchups[self.matchups["source_id"] == source.id].sort_values(["time", "station"])
        own, periods = self._fit(source, own, self._rule)
        if source.name == LEVEL_3:
            periods = [not_fitted(matched(own), "a Level 3 product is calibrated already")]
        return Outcome(source, self.variable, periods, own)

    @staticmethod
    def _lacks_buoys(outcome: Outcome) -> bool:
        """A fit that had its buoys and failed gets no second chance."""
        return outcome.source.name != LEVEL_3 and all(one.verdict.lacks_pairs for one in outcome.periods)

    def _patch(self, outcome: Outcome, references: list[Outcome]) -> None:
        """Each period that lacks buoys, as after a recent break, goes through crossovers on its own."""
        for period in [one for one in outcome.periods if one.verdict.lacks_pairs and references]:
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
        self, outcome: Outcome, references: list[Outcome], within: Period | None = None
    ) -> Outcome | None:
        """Through the reference that it meets most often."""
        own = seen_from(self.crossovers, outcome.source.id)
        own = own[within.covers(measured(own).seconds)] if within else own
        offers = []
        for reference in references:
            theirs = own[own[OTHER + "source_id"] == reference.source.id]
            target = fitted_values(reference.periods, measured(theirs, OTHER))
            offers.append((theirs.assign(target=target).dropna(subset="target"), reference))
        pairs, reference = max(offers, key=lambda offer: len(offer[0]))
        if len(pairs) < self.settings.min_matchups:
            return None
        name = reference.source.mission
        pairs = pairs.iloc[:: 1 + len(pairs) // MOST_CROSSOVERS].assign(station=name, place=0)
        pairs, periods = self._fit(
            outcome.source, pairs, replace(self._rule, min_stations=1, pairs_are="crossovers")
        )
        found = Outcome(outcome.source, self.variable, periods, outcome.matchups, pairs, reference)
        if not found.is_fitted:
            outcome.remarks.append(f"through {name}, {periods[0].verdict.reason}")
        return found if found.is_fitted else None

    def _add_tail(self, outcome: Outcome, outcomes: dict[int, Outcome]) -> None:
        """Against every calibrated Ku-band altimeter that it meets, as buoys see too few strong winds."""
        own = seen_from(self.crossovers, outcome.source.id)
        reference = np.full(len(own), np.nan)
        for other in outcomes.values():
            if find_mission(other.source.mission).band == "KU":
                rows = (own[OTHER + "source_id"] == other.source.id).to_numpy()
                reference[rows] = other.values(measured(own[rows], OTHER))
        line = fitted_values(outcome.periods, measured(own))
        known = ~np.isnan(line + reference)
        if (tail := fit_tail(line[known], reference[known])) is None:
            outcome.remarks.append(f"too few crossovers above {TAIL_FROM:g} m/s for the quadratic")
            return
        outcome.remarks.append(f"the scores leave out the quadratic above {TAIL_FROM:g} m/s")
        for number, one in enumerate(outcome.periods):
            if one.verdict.applied and one.verdict.relation:
                bent = replace(one.verdict.relation, tail_from=TAIL_FROM, tail=tail)
                outcome.periods[number] = replace(one, verdict=replace(one.verdict, relation=bent))


def _seconds(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()
