"""The steps as a scheduler calls them: on the environment's home, with values that JSON can carry."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from math import ceil
from typing import Any

from swellmark.config.home import Home
from swellmark.config.settings import CalibrationSettings, load_settings, with_flags
from swellmark.config.sources import AnySource, Feed
from swellmark.db.connection import Row
from swellmark.db.operations import failures
from swellmark.db.operations import lock_lease as leases
from swellmark.db.releases import versions
from swellmark.pipeline import update_lock
from swellmark.pipeline.calibration import run as calibrate
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_searches
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.correction import run as correct
from swellmark.pipeline.correction.batches import Batch, fit_batch, lend_to_batch
from swellmark.pipeline.downscaling import configured_studies as studies
from swellmark.pipeline.ingest import downloaded_files, fetch
from swellmark.pipeline.ingest import run as ingest
from swellmark.pipeline.orchestration import alerts, update
from swellmark.pipeline.orchestration.alerts import UPDATE, Alert
from swellmark.pipeline.qc import run as qc
from swellmark.pipeline.release import run as publish
from swellmark.pipeline.release.data_files import Cells, plan_parts, write_part
from swellmark.pipeline.spatial import run as spatial
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import EnvironmentFault
from swellmark.util.progress import log
from swellmark.util.redaction import without_secrets

# A task costs seconds to start, and Airflow maps over at most 1,024.
MOST_TASKS = 128
NODES_IN_TASK = 32
CAN_PASS = (EnvironmentFault, OSError)
"""The faults for which another try is worth it."""


class Reported(Exception):
    """The task must show as failed, for a cause that has an alert of its own."""


class SourceDown(Reported, EnvironmentFault):
    pass


class NothingToDo(Exception):
    pass


@dataclass(frozen=True)
class Call:
    job: str
    run: str
    task: str
    params: dict[str, Any]


@contextmanager
def open_steps(call: Call, step: str) -> Iterator["Steps"]:
    with open_workspace() as space:
        # The scheduler shares the cores out.
        space = replace(space, settings=space.settings.model_copy(update={"workers": 1}))
        in_turn = call.job == UPDATE and step not in ("take_turn", "alerts")
        if in_turn and failures.has_failed(space.db, call.job, call.run, "take_turn"):
            raise NothingToDo("this run did not get its turn")
        with update_lock.task_turn(space, call.run) if in_turn else nullcontext():
            failures.clear_step(space.db, call.job, call.run, call.task)
            yield Steps(space, call)


def report_failure(call: Call, error: object) -> None:
    try:
        with open_workspace() as space:
            update.report_failure(space, call.job, call.run, call.task, error)
    except EnvironmentFault:
        alert = Alert("failed", call.job, without_secrets(f"{call.task}: {error}"))
        alerts.call_webhook(load_settings(Home.from_environment().settings_file), [alert])


def _groups(items: int, least: int = 1, start: int = 0) -> list[list[int]]:
    """Each is a start and a stop in a list."""
    size = max(least, ceil((items - start) / MOST_TASKS))
    return [[first, min(first + size, items)] for first in range(start, items, size)]


@dataclass(frozen=True)
class Steps:
    """A method in the plural lists the parts over which the next one is mapped."""

    space: Workspace
    call: Call

    @property
    def _sources(self) -> list[AnySource]:
        feed: Any = None if self.call.job == UPDATE else self.call.job.removeprefix("ingest_")
        return fetch.chosen(self.space, self.call.params.get("sources") or (), feed)

    @property
    def _calibration(self) -> CalibrationSettings:
        given = {name: self.call.params.get(name) for name in CalibrationSettings.model_fields}
        return with_flags(self.space.settings.calibration, **given)

    def take_turn(self) -> bool:
        """Bad parameters are refused first, and not after hours of work."""
        _ = self._calibration
        publish.check_reason(self.call.params.get("force"))
        if self.call.params.get("version"):
            publish.check_version(self.space, self.call.params["version"])
        return update_lock.begin_run(self.space, self.call.run)

    def sources(self, feeds: list[Feed]) -> list[str]:
        return [
            one.label for one in self._sources if one.feed in feeds and self.call.params.get("fetch", True)
        ]

    def fetch(self, name: str) -> Row:
        since, until = (self.call.params.get(end) for end in ("since", "until"))
        wish = fetch.Wish([name], since and date.fromisoformat(since), until and date.fromisoformat(until))
        (done,) = fetch.fetch(self.space, wish)
        if done.error:
            raise SourceDown(done.error) if done.can_pass else Reported(done.error)
        return vars(done)

    def file_batches(self) -> list[list[int]]:
        return downloaded_files.plan_batches(self.space, self._sources, MOST_TASKS)

    def ingest(self, batch: list[int]) -> dict[str, int]:
        """A rejected file is an alert, and holds nothing up."""
        outcomes = downloaded_files.ingest_batch(self.space, self._sources, batch)
        ingest.finish(self.space, outcomes)
        for one in (one for one in outcomes if one.status == "rejected"):
            log.warning("rejected %s: %s", one.path, one.reason)
        return {str(status): files for status, files in Counter(one.status for one in outcomes).items()}

    def qc_batches(self) -> list[list[int]]:
        stale = qc.stale_ids(self.space)
        return [
            [stale[first], stale[stop - 1]]
            for first, stop in _groups(len(stale), downloaded_files.FILES_IN_BATCH)
        ]

    def qc(self, batch: list[int]) -> list[Row]:
        return qc.rerun_qc(self.space, range(batch[0], batch[1] + 1))

    def pin(self) -> int:
        return update.pin(self.space)

    def missions(self, horizon: int) -> list[str]:
        return calibrate.missions(self.space, horizon)

    def match(self, horizon: int, mission: str) -> None:
        find_matchups(self.space, MatchupSearch(mission, horizon, self._calibration))

    def years(self, horizon: int) -> list[list[int]]:
        return _groups(len(plan_searches(self.space, horizon, self._calibration)), 3)

    def cross(self, horizon: int, group: list[int]) -> None:
        for search in plan_searches(self.space, horizon, self._calibration)[slice(*group)]:
            find_crossovers(self.space, search)

    def calibrate(self, horizon: int) -> None:
        for one in calibrate.calibrate(self.space, horizon, self._calibration).calibrations:
            log.info("%s (%s) %s: %s", one["mission"], one["source"], one["variable"], one["note"])

    def node_batches(self, horizon: int) -> list[list[int]]:
        correct.prepare(self.space, horizon, self.space.settings.correction)
        return _groups(len(correct.plan_batches(self.space, horizon, self.space.settings.correction)))

    def correct(self, horizon: int, group: list[int]) -> None:
        self._on_nodes(fit_batch, horizon, group)

    def borrow(self, horizon: int, group: list[int]) -> None:
        self._on_nodes(lend_to_batch, horizon, group)

    def _on_nodes(
        self, work: Callable[[Workspace, Batch], list[Row]], horizon: int, group: list[int]
    ) -> None:
        batches = correct.plan_batches(self.space, horizon, self.space.settings.correction)[slice(*group)]
        decided = [one for batch in batches for one in work(self.space, batch)]
        for one in decided:
            subject = "{hindcast} at {node}, {variable}".format(**one)
            log.info("%s: %s (%s)", subject, one["method"], one["note"])
            for warning in filter(None, [*one["warnings"], one["fault"]]):
                log.warning("%s: %s", subject, warning)
        update.note_failed_nodes(self.space, self.call.run, self.call.task, decided)

    def climates(self, horizon: int) -> list[str]:
        return spatial.due(self.space, horizon)

    def spatial(self, horizon: int, hindcast: str) -> None:
        self._note([spatial.in_an_update(self.space, horizon, hindcast)])

    def case_batches(self, horizon: int) -> list[tuple[str, list[str]]]:
        return studies.plan_batches(self.space, horizon, MOST_TASKS)

    def propagate(self, horizon: int, batch: tuple[str, list[str]]) -> None:
        studies.propagate_batch(self.space, horizon, *batch)

    def studies(self) -> list[str]:
        return studies.due(self.space)

    def downscale(self, horizon: int, study: str) -> None:
        self._note([studies.in_an_update(self.space, horizon, study, retry=False)])

    def _note(self, outcomes: list[Row]) -> None:
        update.note_faults(self.space, self.call.run, self.call.task, outcomes)

    def gate(self, horizon: int) -> int:
        version, force = (self.call.params.get(name) or None for name in ("version", "force"))
        admitted = publish.admit(self.space, version, horizon, force)
        if isinstance(admitted, versions.Release):
            return admitted.id
        if "held" in admitted:
            raise Reported(f"the gate holds the candidate: {'; '.join(admitted['held'])}")
        raise NothingToDo(admitted["reason"])

    def release_parts(self, release_id: int) -> list[list[int]]:
        """A task for each mission's share of cells, and for each batch of nodes."""
        parts = plan_parts(self.space, versions.by_id(self.space.db, release_id))
        shares = sum(isinstance(one.subject, Cells) for one in parts)
        return _groups(shares) + _groups(len(parts), NODES_IN_TASK, shares)

    def write(self, release_id: int, group: list[int]) -> None:
        if (release := versions.by_id(self.space.db, release_id)).state == "pending":
            for part in plan_parts(self.space, release)[slice(*group)]:
                write_part(self.space, part)

    def publish(self, release_id: int) -> Row:
        return publish.switch(self.space, versions.by_id(self.space.db, release_id))

    def alerts(self) -> None:
        """The last task of every run, however the others ended."""
        db, call = self.space.db, self.call
        if call.job == UPDATE:
            leases.end(db, call.run)
        failures.clear_other_runs(db, call.job, call.run)
        own = {call.job, *(one.label for one in self._sources)} | (
            {"release"} if call.job == UPDATE else set()
        )
        if standing := [str(one) for one in alerts.announce(self.space) if one.subject in own]:
            raise Reported("; ".join(standing))
