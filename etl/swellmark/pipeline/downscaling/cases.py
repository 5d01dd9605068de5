"""Choose a study's cases, run those that its library lacks, and gather their results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.domain.coastal_records import CaseResults
from swellmark.pipeline.downscaling.case_library import CaseLibrary, CasePlan, SelectedCase
from swellmark.pipeline.downscaling.forcing import Forcing
from swellmark.pipeline.downscaling.wave_models import WaveModel
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log
from swellmark_models.arrays import Floats
from swellmark_models.downscaling.principal_components import PrincipalComponents
from swellmark_models.downscaling.rbf import min_case_count
from swellmark_models.downscaling.selection import select_additional_cases, select_cases

FIRST_ROUND = 25
GROWTH = 1.4


@dataclass(frozen=True)
class CollectedCases:
    results: CaseResults
    used: list[SelectedCase]
    failed: dict[SelectedCase, str]
    """With the model's message."""
    unconverged: int


@dataclass(frozen=True)
class CaseRunner:
    model: WaveModel
    library: CaseLibrary
    runs_folder: Path
    workers: int

    @property
    def forcing(self) -> Forcing:
        return self.model.forcing

    @cached_property
    def pca(self) -> PrincipalComponents:
        told = self.model.study.cases
        return self.forcing.fit_components(
            told.variance, {str(name): one for name, one in told.max_error.items()}
        )

    @cached_property
    def components(self) -> Floats:
        return self.pca.transform(self.forcing.values)

    @cached_property
    def candidates(self) -> Floats:
        """The components of the sea states that can be cases, and NaN at the others."""
        if self.model.spectra is None:
            return self.components
        if not (
            has_spectra := np.isin(self.forcing.time, self.model.spectra.times) & self.forcing.is_complete
        ).any():
            raise InputError("the spectra and the forcing share no time; check their periods and time zones")
        return np.where(has_spectra[:, None], self.components, np.nan)

    def plan_first_round(self) -> CasePlan:
        told, least = self.model.study.cases, min_case_count(self.pca.count)
        if told.count < least:
            raise InputError(f"{self.pca.count} components need at least {least} cases; raise `count`")
        before = max(self.library.load_plan().asked, FIRST_ROUND, 2 * least)
        return self.plan_cases(min(before, told.count) if told.tolerance_m else told.count)

    def plan_cases(self, count: int) -> CasePlan:
        """The cases that there are, then more up to the count, then any that a changed forcing calls for."""
        before, heights = self.library.load_plan(), self.forcing.offshore_hs()
        cases = list(before.cases[: count if count < before.asked else None])
        if spectra := self.model.spectra:  # which may have been revised since
            cases = [
                self._named(one.time, np.array(one.forcing)) for one in cases if spectra.has_time(one.time)
            ]
        known = self.pca.transform(self._rows(cases)) if cases else None
        cases += map(self._case, select_cases(self.candidates, count - len(cases), heights, known))
        if known is not None:
            rows = self._rows(cases)
            highest = float(self.forcing.offshore_hs(rows).max())
            cases += map(
                self._case,
                select_additional_cases(self.candidates, heights, self.pca.transform(rows), highest, count),
            )
        if (plan := CasePlan(count, tuple(cases))) != before:
            self.library.save_plan(plan)
        return plan

    def _case(self, row: int) -> SelectedCase:
        return self._named(f"{self.forcing.time[row].astype('datetime64[s]')}Z", self.forcing.values[row])

    def _named(self, time: str, values: Floats) -> SelectedCase:
        spectra = [self.model.spectra.read_at(time).density] if self.model.spectra else []
        return SelectedCase(hash_values(values, *spectra)[:12], time, tuple(values.tolist()))

    @staticmethod
    def _rows(cases: Sequence[SelectedCase]) -> Floats:
        return np.array([one.forcing for one in cases])

    def list_pending_cases(self, plan: CasePlan, retry: bool = True) -> list[SelectedCase]:
        return [
            one
            for one in plan.cases
            if not self.library.has_arrays(one.id) and (retry or not self.library.load_failure(one.id))
        ]

    def run_cases(self, cases: Sequence[SelectedCase]) -> None:
        self.model.run_cases(cases, self.library, self.runs_folder, self.workers)

    def run_to_completion(
        self, error_of: Callable[[CaseResults], float], retry: bool
    ) -> tuple[CollectedCases, int]:
        """With a tolerance, in rounds. Also gives the number of cases that were run now."""
        told, plan, ran = self.model.study.cases, self.plan_first_round(), 0
        while True:
            self.run_cases(lacking := self.list_pending_cases(plan, retry))
            gathered, ran, retry = self.collect_results(plan), ran + len(lacking), False
            at_limit = plan.asked >= told.count or len(plan.cases) < plan.asked
            if not told.tolerance_m or at_limit or (error := error_of(gathered.results)) <= told.tolerance_m:
                return gathered, ran
            log.info("%d cases leave an error of %.3f m; adding more", len(gathered.used), error)
            plan = self.plan_cases(min(math.ceil(GROWTH * plan.asked), told.count))

    def collect_results(self, plan: CasePlan) -> CollectedCases:
        used = [one for one in plan.cases if self.library.has_arrays(one.id)]
        failed = {
            one: self.library.load_failure(one.id) or "it was not run"
            for one in plan.cases
            if one not in used
        }
        if len(used) < (least := min_case_count(self.pca.count)):
            if failed:
                raise ServiceError(
                    f"{len(failed)} of {len(plan.cases)} cases failed, which leaves too few. The first: "
                    f"{next(iter(failed.values()))}. Their folders are in {self.runs_folder}"
                )
            raise InputError(f"the forcing has {len(used)} different sea states; give at least {least}")
        saved, rows = [self.library.load_arrays(one.id) for one in used], self._rows(used)
        results = CaseResults(
            self.forcing.time,
            self.components,
            self.forcing.offshore_hs(),
            self.pca.transform(rows),
            self.forcing.offshore_hs(rows),
            np.stack([one["waves"] for one in saved], axis=1),
        )
        return CollectedCases(results, used, failed, sum(not one["converged"] for one in saved))
