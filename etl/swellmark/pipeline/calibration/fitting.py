"""Calibrate one variable of every altimeter product: against buoys, and then along chains of crossovers."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd

from swellmark.config.settings import CalibrationSettings, MissionSettings
from swellmark.db.fits.calibrations import AltimeterProduct
from swellmark.domain.missions import LEVEL_3_PRODUCT, find_mission
from swellmark.pipeline.calibration.crossovers import OTHER_PREFIX, select_product_crossovers
from swellmark.pipeline.calibration.results import (
    CalibrationResult,
    list_with_patches,
    select_period,
    to_matchups,
    to_measurements,
)
from swellmark_models.altimetry.calibration import (
    AcceptanceCriteria,
    CalibrationPeriod,
    apply_periods,
    calibrate_periods,
    make_unfitted_period,
)
from swellmark_models.altimetry.calibration_function import TAIL_FROM_M_S, CalibrationModel, fit_tail
from swellmark_models.altimetry.stability import BreakpointOverrides
from swellmark_models.arrays import DAY_S

MAX_CROSSOVERS_IN_FIT = 20_000
MIN_SHARE_WITH_SIGMA0 = 0.9  # of the pairs, for wind to be computed from backscatter


@dataclass(frozen=True)
class VariableCalibrator:
    """The matchups and crossovers of one variable, with the settings under which they are fitted."""

    variable: str
    matchups: pd.DataFrame
    crossovers: pd.DataFrame
    settings: CalibrationSettings
    mission_settings: dict[str, MissionSettings]

    def calibrate(self, products: list[AltimeterProduct]) -> dict[int, CalibrationResult]:
        """Calibrate each product, and return the results by the product's id."""
        results = {product.id: self._fit_to_buoys(product) for product in products}
        self._extend_chains(results)

        fitted = [result for result in results.values() if result.is_fitted]
        for result in results.values():
            if not result.reference and len(result.periods) > 1:
                # A mission cannot be calibrated against one that was calibrated through it.
                references = [other for other in fitted if result.product.mission not in other.chain]
                self._patch_periods(result, references)

        if self.variable == "wind":
            for result in list_with_patches(results):
                if result.is_fitted and find_mission(result.product.mission).band == "KA":
                    self._add_high_wind_tail(result, results)
        return results

    @property
    def criteria(self) -> AcceptanceCriteria:
        """What the settings ask of a fit before it is applied."""
        settings = self.settings
        return AcceptanceCriteria(
            settings.min_matchups, settings.min_stations, settings.min_weight, settings.max_loss
        )

    def _fit_periods(
        self, product: AltimeterProduct, pairs: pd.DataFrame, criteria: AcceptanceCriteria
    ) -> tuple[pd.DataFrame, list[CalibrationPeriod]]:
        """Fit a product to matchups or crossovers. Return the pairs that were used, and the periods."""
        has_sigma0 = pairs["sigma0"].notna()
        use_sigma0 = has_sigma0.mean() >= MIN_SHARE_WITH_SIGMA0
        pairs = pairs[has_sigma0] if use_sigma0 else pairs.assign(sigma0=np.nan)
        wind_model = find_mission(product.mission).wind_model if self.variable == "wind" else None
        overrides = self.breakpoint_overrides(product.mission)
        return pairs, calibrate_periods(to_matchups(pairs), CalibrationModel(wind_model), criteria, overrides)

    def breakpoint_overrides(self, mission: str) -> BreakpointOverrides:
        """Return the breaks that the settings set or forbid for a mission."""
        settings = getattr(self.mission_settings.get(mission, MissionSettings()), self.variable)
        breaks = tuple(_start_of_day_s(day) for day in settings.breaks)
        no_breaks = tuple(
            (_start_of_day_s(first), _start_of_day_s(last) + DAY_S) for first, last in settings.no_breaks
        )
        return BreakpointOverrides(breaks, no_breaks, settings.find_changes)

    def _fit_to_buoys(self, product: AltimeterProduct) -> CalibrationResult:
        matchups = self.matchups[self.matchups["source_id"] == product.id].sort_values(["time", "station"])
        matchups, periods = self._fit_periods(product, matchups, self.criteria)
        if product.name == LEVEL_3_PRODUCT:
            periods = [make_unfitted_period(to_matchups(matchups), "a Level 3 product is calibrated already")]
        return CalibrationResult(product, self.variable, periods, matchups)

    def _extend_chains(self, results: dict[int, CalibrationResult]) -> None:
        """Replace the results of products that lack buoys with fits to crossovers, where those are accepted.

        Each round goes one link farther from the buoys, so that every chain is as short as it can be.
        """
        references = [result for result in results.values() if result.is_fitted]
        while references:
            waiting = [result for result in results.values() if lacks_buoys(result)]
            attempts = [self._fit_to_crossovers(result, references) for result in waiting]
            references = [result for result in attempts if result]
            results.update({result.product.id: result for result in references})

    def _patch_periods(self, result: CalibrationResult, references: list[CalibrationResult]) -> None:
        """Fit each period that lacks buoys, as after a recent break, to its own crossovers."""
        if not references:
            return
        for period in [period for period in result.periods if period.validated_fit.lacks_pairs]:
            if patch := self._fit_to_crossovers(result, references, period):
                patch.periods = _clip_periods(patch.periods, period)
                result.periods = [other for other in result.periods if other is not period]
                result.patches.append(patch)

    def _fit_to_crossovers(
        self,
        result: CalibrationResult,
        references: list[CalibrationResult],
        within: CalibrationPeriod | None = None,
    ) -> CalibrationResult | None:
        """Fit a product to its crossovers with the calibrated reference that it meets most often.

        Return None if the crossovers are too few or the fit is refused. A refusal is noted in `result`.
        """
        crossovers = select_product_crossovers(self.crossovers, result.product.id)
        if within:
            crossovers = select_period(crossovers, within)
        choices = [(_pair_with_reference(crossovers, reference), reference) for reference in references]
        pairs, reference = max(choices, key=lambda choice: len(choice[0]))
        if len(pairs) < self.settings.min_matchups:
            return None

        # The reference takes the part of a single station.
        stride = 1 + len(pairs) // MAX_CROSSOVERS_IN_FIT
        pairs = pairs.iloc[::stride].assign(station=reference.product.mission, place=0)
        criteria = replace(self.criteria, min_stations=1, pair_kind="crossovers")
        pairs, periods = self._fit_periods(result.product, pairs, criteria)
        chained = CalibrationResult(result.product, self.variable, periods, result.matchups, pairs, reference)
        if not chained.is_fitted:
            result.remarks.append(f"through {reference.product.mission}, {periods[0].validated_fit.reason}")
            return None
        return chained

    def _add_high_wind_tail(self, result: CalibrationResult, results: dict[int, CalibrationResult]) -> None:
        """Add a quadratic for strong winds to a Ka-band calibration, as Ribal and Young (2019) do for SARAL.

        Buoys see too few strong winds, so it is fitted to every calibrated Ku-band altimeter that it meets.
        """
        crossovers = select_product_crossovers(self.crossovers, result.product.id)
        ku_wind = np.full(len(crossovers), np.nan)
        for other in results.values():
            if find_mission(other.product.mission).band == "KU":
                rows = (crossovers[OTHER_PREFIX + "source_id"] == other.product.id).to_numpy()
                ku_wind[rows] = other.calibrate(to_measurements(crossovers[rows], OTHER_PREFIX))
        ka_wind = apply_periods(result.periods, to_measurements(crossovers))
        has_both = ~np.isnan(ka_wind + ku_wind)
        tail = fit_tail(ka_wind[has_both], ku_wind[has_both])
        if tail is None:
            result.remarks.append(f"too few crossovers above {TAIL_FROM_M_S:g} m/s for the quadratic")
            return

        result.remarks.append(f"the scores leave out the quadratic above {TAIL_FROM_M_S:g} m/s")
        for index, period in enumerate(result.periods):
            fit = period.validated_fit
            if fit.applied and fit.function:
                function = replace(fit.function, tail_from=TAIL_FROM_M_S, tail=tail)
                result.periods[index] = replace(period, validated_fit=replace(fit, function=function))


def lacks_buoys(result: CalibrationResult) -> bool:
    """Return whether a product had too few matchups in every period.

    One that had enough and failed validation is not tried again with crossovers.
    """
    if result.product.name == LEVEL_3_PRODUCT:
        return False
    return all(period.validated_fit.lacks_pairs for period in result.periods)


def _pair_with_reference(crossovers: pd.DataFrame, reference: CalibrationResult) -> pd.DataFrame:
    """Select the crossovers with a reference where its fit applies, with its calibrated value as `target`."""
    pairs = crossovers[crossovers[OTHER_PREFIX + "source_id"] == reference.product.id]
    target = apply_periods(reference.periods, to_measurements(pairs, OTHER_PREFIX))
    return pairs.assign(target=target).dropna(subset="target")


def _clip_periods(periods: list[CalibrationPeriod], bounds: CalibrationPeriod) -> list[CalibrationPeriod]:
    """Cut periods down to the time of `bounds`, and drop those that lie outside it."""
    return [
        replace(period, start_s=max(period.start_s, bounds.start_s), stop_s=min(period.stop_s, bounds.stop_s))
        for period in periods
        if period.start_s < bounds.stop_s and bounds.start_s < period.stop_s
    ]


def _start_of_day_s(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()
