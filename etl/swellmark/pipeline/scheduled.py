"""The steps as a scheduler calls them: on the environment's home, with values that JSON can carry."""

from collections import Counter
from collections.abc import Callable
from math import ceil
from typing import Any

from swellmark.pipeline import calibrate as calibrating
from swellmark.pipeline import correct as correcting
from swellmark.pipeline import publish as publishing
from swellmark.pipeline import update
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_searches
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.correction.batches import Batch, fit_batch, lend_to_batch
from swellmark.pipeline.qc import rerun_qc
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.shared.progress import log
from swellmark.store.database import Row

# A task costs seconds to start, and Airflow maps over at most 1,024.
MOST_TASKS = 128


def ingest() -> dict[str, int]:
    """A rejected file is logged and recorded, and does not hold up the release."""
    with open_workspace() as space:
        outcomes = update.ingest_sources(space)
    for one in outcomes:
        if one.status == "rejected":
            log.warning("rejected %s: %s", one.path, one.reason)
    return {str(status): files for status, files in Counter(one.status for one in outcomes).items()}


def qc() -> list[Row]:
    with open_workspace() as space:
        return rerun_qc(space)


def pin() -> int:
    with open_workspace() as space:
        return update.pin(space)


def missions(horizon: int) -> list[str]:
    with open_workspace() as space:
        return calibrating.missions(space, horizon)


def match(horizon: int, mission: str) -> None:
    with open_workspace() as space:
        find_matchups(space, MatchupSearch(mission, horizon, space.settings.calibration))


def crossover_years(horizon: int) -> list[int]:
    with open_workspace() as space:
        return [one.year for one in plan_searches(space, horizon, space.settings.calibration)]


def cross(horizon: int, year: int) -> None:
    with open_workspace() as space:
        (search,) = (
            one for one in plan_searches(space, horizon, space.settings.calibration) if one.year == year
        )
        find_crossovers(space, search)


def calibrate(horizon: int) -> None:
    with open_workspace() as space:
        for one in calibrating.calibrate(space, horizon, space.settings.calibration).calibrations:
            log.info("%s (%s) %s: %s", one["mission"], one["source"], one["variable"], one["note"])


def node_groups(horizon: int) -> list[list[int]]:
    """Each is a start and a stop in the list of batches of nodes."""
    with open_workspace() as space:
        correcting.prepare(space, horizon, space.settings.correction)
        batches = len(correcting.plan_batches(space, horizon, space.settings.correction))
    size = max(1, ceil(batches / MOST_TASKS))
    return [[start, min(start + size, batches)] for start in range(0, batches, size)]


def correct(horizon: int, group: list[int]) -> None:
    _on_group(fit_batch, horizon, group)


def borrow(horizon: int, group: list[int]) -> None:
    _on_group(lend_to_batch, horizon, group)


def _on_group(work: Callable[[Workspace, Batch], list[Row]], horizon: int, group: list[int]) -> None:
    with open_workspace() as space:
        for batch in correcting.plan_batches(space, horizon, space.settings.correction)[slice(*group)]:
            for one in work(space, batch):
                subject = "{hindcast} at {node}, {variable}".format(**one)
                log.info("%s: %s (%s)", subject, one["method"], one["note"])
                for warning in filter(None, [*one["warnings"], one["fault"]]):
                    log.warning("%s: %s", subject, warning)


def publish(horizon: int) -> dict[str, Any]:
    with open_workspace() as space:
        return publishing.publish(space, horizon=horizon)
