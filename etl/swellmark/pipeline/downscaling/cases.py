"""Choose a study's cases, run those that its library lacks, and gather their results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.domain.coastal_records import CaseResults
from swellmark.pipeline.downscaling.case_library import Library, Plan, Selected
from swellmark.pipeline.downscaling.forcing import Forcing
from swellmark.pipeline.downscaling.wave_models import WaveModel
from swellmark.util.errors import EnvironmentFault, InputError
from swellmark.util.hashing import digest
from swellmark.util.progress import log
from swellmark_models.arrays import Floats
from swellmark_models.downscaling.principal_components import Reduction
from swellmark_models.downscaling.rbf import least_cases
from swellmark_models.downscaling.selection import cases_to_add, select_cases

FIRST_ROUND = 25
GROWTH = 1.4


@dataclass(frozen=True)
class Gathered:
    results: CaseResults
    used: list[Selected]
    failed: dict[Selected, str]
    """With the model's message."""
    unconverged: int


@dataclass(frozen=True)
class Casework:
    model: WaveModel
    library: Library
    runs: Path
    workers: int

    @property
    def forcing(self) -> Forcing:
        return self.model.forcing

    @cached_property
    def reduction(self) -> Reduction:
        told = self.model.study.cases
        return self.forcing.reduced(told.variance, {str(name): one for name, one in told.max_error.items()})

    @cached_property
    def components(self) -> Floats:
        return self.reduction.transform(self.forcing.values)

    @cached_property
    def candidates(self) -> Floats:
        """The components of the sea states that can be cases, and NaN at the others."""
        if self.model.spectra is None:
            return self.components
        if not (
            has_spectra := np.isin(self.forcing.time, self.model.spectra.times) & self.forcing.whole
        ).any():
            raise InputError("the spectra and the forcing share no time; check their periods and time zones")
        return np.where(has_spectra[:, None], self.components, np.nan)

    def first_plan(self) -> Plan:
        told, least = self.model.study.cases, least_cases(self.reduction.count)
        if told.count < least:
            raise InputError(f"{self.reduction.count} components need at least {least} cases; raise `count`")
        before = max(self.library.plan().asked, FIRST_ROUND, 2 * least)
        return self.plan(min(before, told.count) if told.tolerance_m else told.count)

    def plan(self, count: int) -> Plan:
        """The cases that there are, then more up to the count, then any that a changed forcing calls for."""
        before, heights = self.library.plan(), self.forcing.offshore_hs()
        cases = list(before.cases[: count if count < before.asked else None])
        if spectra := self.model.spectra:  # which may have been revised since
            cases = [self._named(one.time, np.array(one.forcing)) for one in cases if spectra.has(one.time)]
        known = self.reduction.transform(self._rows(cases)) if cases else None
        cases += map(self._case, select_cases(self.candidates, count - len(cases), heights, known))
        if known is not None:
            rows = self._rows(cases)
            highest = float(self.forcing.offshore_hs(rows).max())
            cases += map(
                self._case,
                cases_to_add(self.candidates, heights, self.reduction.transform(rows), highest, count),
            )
        if (plan := Plan(count, tuple(cases))) != before:
            self.library.keep_plan(plan)
        return plan

    def _case(self, row: int) -> Selected:
        return self._named(f"{self.forcing.time[row].astype('datetime64[s]')}Z", self.forcing.values[row])

    def _named(self, time: str, values: Floats) -> Selected:
        spectra = [self.model.spectra.at(time).density] if self.model.spectra else []
        return Selected(digest(values, *spectra)[:12], time, tuple(values.tolist()))

    @staticmethod
    def _rows(cases: Sequence[Selected]) -> Floats:
        return np.array([one.forcing for one in cases])

    def lacking(self, plan: Plan, retry: bool = True) -> list[Selected]:
        return [
            one
            for one in plan.cases
            if not self.library.has(one.id) and (retry or not self.library.failure(one.id))
        ]

    def run(self, cases: Sequence[Selected]) -> None:
        self.model.run(cases, self.library, self.runs, self.workers)

    def complete(self, error_of: Callable[[CaseResults], float], retry: bool) -> tuple[Gathered, int]:
        """With a tolerance, in rounds. Also gives the number of cases that were run now."""
        told, plan, ran = self.model.study.cases, self.first_plan(), 0
        while True:
            self.run(lacking := self.lacking(plan, retry))
            gathered, ran, retry = self.gather(plan), ran + len(lacking), False
            at_limit = plan.asked >= told.count or len(plan.cases) < plan.asked
            if not told.tolerance_m or at_limit or (error := error_of(gathered.results)) <= told.tolerance_m:
                return gathered, ran
            log.info("%d cases leave an error of %.3f m; adding more", len(gathered.used), error)
            plan = self.plan(min(math.ceil(GROWTH * plan.asked), told.count))

    def gather(self, plan: Plan) -> Gathered:
        used = [one for one in plan.cases if self.library.has(one.id)]
        failed = {
            one: self.library.failure(one.id) or "it was not run" for one in plan.cases if one not in used
        }
        if len(used) < (least := least_cases(self.reduction.count)):
            if failed:
                raise EnvironmentFault(
                    f"{len(failed)} of {len(plan.cases)} cases failed, which leaves too few. The first: "
                    f"{next(iter(failed.values()))}. Their folders are in {self.runs}"
                )
            raise InputError(f"the forcing has {len(used)} different sea states; give at least {least}")
        saved, rows = [self.library.load(one.id) for one in used], self._rows(used)
        results = CaseResults(
            self.forcing.time,
            self.components,
            self.forcing.offshore_hs(),
            self.reduction.transform(rows),
            self.forcing.offshore_hs(rows),
            np.stack([one["waves"] for one in saved], axis=1),
        )
        return Gathered(results, used, failed, sum(not one["converged"] for one in saved))
