"""The steps as a scheduler calls them: on the environment's home, with values that JSON can carry."""

from collections import Counter
from math import ceil
from typing import Any

from swellmark.pipeline import calibrate as calibrating
from swellmark.pipeline import correct as correcting
from swellmark.pipeline import publish as publishing
from swellmark.pipeline import update
from swellmark.pipeline.workspace import open_workspace
from swellmark.shared.progress import log

# A task costs seconds to start, and Airflow maps over at most 1,024.
LEAST_BATCH = 50
MOST_BATCHES = 256


def ingest() -> dict[str, int]:
    """A rejected file is logged and recorded, and does not hold up the release."""
    with open_workspace() as space:
        outcomes = update.ingest_sources(space)
    for one in outcomes:
        if one.status == "rejected":
            log.warning("rejected %s: %s", one.path, one.reason)
    return {str(status): files for status, files in Counter(one.status for one in outcomes).items()}


def pin() -> int:
    with open_workspace() as space:
        return update.pin(space)


def missions(horizon: int) -> list[str]:
    with open_workspace() as space:
        return calibrating.missions(space, horizon)


def calibrate(horizon: int, mission: str) -> None:
    with open_workspace() as space:
        for one in calibrating.calibrate(space, horizon, space.settings.calibration, [mission]):
            log.info("%s (%s): %s", one["mission"], one["source"], one["note"])


def node_batches(horizon: int) -> list[list[int]]:
    """Each is a start and a stop in the list of nodes, which the horizon fixes."""
    with open_workspace() as space:
        nodes = len(correcting.find_nodes(space, horizon))
    size = max(LEAST_BATCH, ceil(nodes / MOST_BATCHES))
    return [[start, min(start + size, nodes)] for start in range(0, nodes, size)]


def correct(horizon: int, batch: list[int]) -> None:
    """In one process, as the scheduler runs the batches side by side."""
    with open_workspace(workers=1) as space:
        nodes = correcting.find_nodes(space, horizon)[slice(*batch)]
        for one in correcting.correct(space, horizon, space.settings.correction, nodes):
            log.info("%s at %s: %s (%s)", one["hindcast"], one["node"], one["method"], one["note"])


def publish(horizon: int) -> dict[str, Any]:
    with open_workspace() as space:
        return publishing.publish(space, horizon=horizon)
