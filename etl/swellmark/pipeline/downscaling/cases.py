"""Select a study's cases, run those that its library lacks, and collect their results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.domain.coastal_series import CaseResults
from swellmark.pipeline.downscaling.case_library import (
    DIGEST_LENGTH,
    CaseLibrary,
    CasePlan,
    SelectedCase,
    stack_forcing,
)
from swellmark.pipeline.downscaling.forcing import Forcing
from swellmark.pipeline.downscaling.wave_models import WaveModel
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log
from swellmark_models.arrays import Floats
from swellmark_models.downscaling.principal_components import PrincipalComponents
from swellmark_models.downscaling.rbf import min_case_count
from swellmark_models.downscaling.selection import select_additional_cases, select_cases

# With a tolerance, cases are run in rounds, and each round raises their count by a factor.
FIRST_ROUND_CASES = 25
ROUND_GROWTH = 1.4


@dataclass(frozen=True)
class CollectedCases:
    """The results of a plan's cases."""

    plan: CasePlan
    results: CaseResults
    used: list[SelectedCase]
    """The cases that have a result, in the order of `results`."""
    failed: dict[SelectedCase, str]
    """The others, each with the model's message."""
    unconverged: int
    """The number of used cases in which SWAN stopped at its limit of iterations."""


@dataclass(frozen=True)
class CaseRunner:
    """A study's wave model and its library of cases."""

    model: WaveModel
    library: CaseLibrary
    runs_folder: Path
    """Where SWAN works."""
    workers: int

    @property
    def forcing(self) -> Forcing:
        return self.model.forcing

    @cached_property
    def pca(self) -> PrincipalComponents:
        """The principal components of the forcing."""
        settings = self.model.study.cases
        max_error = {str(variable): limit for variable, limit in settings.max_error.items()}
        return self.forcing.fit_components(settings.variance, max_error)

    @cached_property
    def components(self) -> Floats:
        """Sea states × components, for the whole forcing."""
        return self.pca.transform(self.forcing.values)

    @cached_property
    def eligible_components(self) -> Floats:
        """The components of the sea states that can be cases, and NaN at those that have no spectra."""
        if self.model.spectra is None:
            return self.components
        has_spectra = np.isin(self.forcing.time, self.model.spectra.times) & self.forcing.is_complete
        if not has_spectra.any():
            raise InputError("the spectra and the forcing share no time; check their periods and time zones")
        return np.where(has_spectra[:, None], self.components, np.nan)

    @cached_property
    def case_limit(self) -> int:
        """The count at which a study with a tolerance stops adding cases.

        If the library has results beyond the default count, its plan is kept whole, as dropping cases would
        change the series. Only a count that the study states cuts a plan down.
        """
        settings = self.model.study.cases
        if settings.has_explicit_count:
            return settings.count
        stored_plan = self.library.load_plan()
        if any(self.library.has_arrays(case.id) for case in stored_plan.cases[settings.count :]):
            return max(settings.count, stored_plan.asked)
        return settings.count

    def plan_first_round(self) -> CasePlan:
        """Plan all the cases, or with a tolerance the first round, which resumes where the library is."""
        settings = self.model.study.cases
        min_count = min_case_count(self.pca.count)
        if settings.count < min_count:
            raise InputError(f"{self.pca.count} components need at least {min_count} cases; raise `count`")
        if not settings.tolerance_m:
            return self.plan_cases(settings.count)
        first_count = max(self.library.load_plan().asked, FIRST_ROUND_CASES, 2 * min_count)
        return self.plan_cases(min(first_count, self.case_limit))

    def plan_cases(self, count: int) -> CasePlan:
        """Plan `count` cases, and store the plan.

        It keeps the library's cases, selects more up to the count, and adds any that a changed forcing needs.
        """
        stored_plan = self.library.load_plan()
        cases = list(stored_plan.cases)
        if count < stored_plan.asked:
            cases = cases[:count]
        if spectra := self.model.spectra:
            # The spectra may have been revised, and a case's id depends on them.
            cases = [
                self._build_case(case.time, np.array(case.forcing))
                for case in cases
                if spectra.has_time(case.time)
            ]

        offshore_hs = self.forcing.offshore_hs()
        earlier_components = self.pca.transform(stack_forcing(cases)) if cases else None
        new_rows = select_cases(self.eligible_components, count - len(cases), offshore_hs, earlier_components)
        cases += [self._case_at(row) for row in new_rows]
        if earlier_components is not None:
            case_forcing = stack_forcing(cases)
            highest = float(self.forcing.offshore_hs(case_forcing).max())
            extra_rows = select_additional_cases(
                self.eligible_components, offshore_hs, self.pca.transform(case_forcing), highest, count
            )
            cases += [self._case_at(row) for row in extra_rows]

        plan = CasePlan(count, tuple(cases))
        if plan != stored_plan:
            self.library.save_plan(plan)
        return plan

    def _case_at(self, row: int) -> SelectedCase:
        time = f"{self.forcing.time[row].astype('datetime64[s]')}Z"
        return self._build_case(time, self.forcing.values[row])

    def _build_case(self, time: str, values: Floats) -> SelectedCase:
        inputs = [values]
        if self.model.spectra:
            inputs.append(self.model.spectra.read_at(time).density)
        return SelectedCase(hash_values(*inputs)[:DIGEST_LENGTH], time, tuple(values.tolist()))

    def list_pending_cases(self, plan: CasePlan, retry: bool = True) -> list[SelectedCase]:
        """List the cases that have no result. Those that have failed are listed only with `retry`."""
        pending = [case for case in plan.cases if not self.library.has_arrays(case.id)]
        if retry:
            return pending
        return [case for case in pending if not self.library.load_failure(case.id)]

    def run_cases(self, cases: Sequence[SelectedCase]) -> None:
        """Run cases through the wave model, and store their results or failures in the library."""
        self.model.run_cases(cases, self.library, self.runs_folder, self.workers)

    def run_to_completion(
        self, error_of: Callable[[CaseResults], float], retry: bool
    ) -> tuple[CollectedCases, int]:
        """Run every pending case. Return the results, and the number of cases that were run now.

        With a tolerance, rounds of cases are added until `error_of` the results, in metres, meets it, or
        until the count or the forcing allows no more.
        """
        tolerance_m = self.model.study.cases.tolerance_m
        plan = self.plan_first_round()
        run_count = 0
        while True:
            pending = self.list_pending_cases(plan, retry)
            self.run_cases(pending)
            run_count += len(pending)
            retry = False  # a failed case is not tried again in every round
            collected = self.collect_results(plan)
            if not tolerance_m or plan.asked >= self.case_limit or plan.has_every_sea_state:
                return collected, run_count
            error = error_of(collected.results)
            if error <= tolerance_m:
                return collected, run_count
            log.info("%d cases leave an error of %.3f m; adding more", len(collected.used), error)
            plan = self.plan_cases(min(math.ceil(ROUND_GROWTH * plan.asked), self.case_limit))

    def collect_results(self, plan: CasePlan) -> CollectedCases:
        """Read the results of a plan's cases, and refuse too few for a reconstruction."""
        used: list[SelectedCase] = []
        failed: dict[SelectedCase, str] = {}
        for case in plan.cases:
            if self.library.has_arrays(case.id):
                used.append(case)
            else:
                failed[case] = self.library.load_failure(case.id) or "it was not run"
        min_count = min_case_count(self.pca.count)
        if len(used) < min_count:
            if failed:
                raise ServiceError(
                    f"{len(failed)} of {len(plan.cases)} cases failed, which leaves too few. The first: "
                    f"{next(iter(failed.values()))}. Their folders are in {self.runs_folder}"
                )
            raise InputError(f"the forcing has {len(used)} different sea states; give at least {min_count}")

        stored_results = [self.library.load_arrays(case.id) for case in used]
        case_forcing = stack_forcing(used)
        results = CaseResults(
            time=self.forcing.time,
            components=self.components,
            offshore_hs=self.forcing.offshore_hs(),
            case_components=self.pca.transform(case_forcing),
            case_offshore_hs=self.forcing.offshore_hs(case_forcing),
            waves=np.stack([result["waves"] for result in stored_results], axis=1),
            boundary=self.forcing.boundary,
            hs_slopes=self.forcing.compute_hs_slopes(self.pca),
            breaking_hs=self.model.breaking_hs,
            rays=self.model.load_point_rays(self.library, self.workers),
        )
        unconverged = sum(not result["converged"] for result in stored_results)
        return CollectedCases(plan, results, used, failed, unconverged)
