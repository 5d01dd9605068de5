"""Ingest what the sources have delivered, in batches that a scheduler can share out."""

from collections.abc import Sequence

from swellmark.config.sources import AnySource, Folder
from swellmark.db.operations import downloads
from swellmark.pipeline.ingest import run as ingest
from swellmark.pipeline.ingest.file_transaction import Arrival, Outcome
from swellmark.pipeline.workspace import Workspace
from swellmark.util.folders import as_name
from swellmark.util.hashing import digest
from swellmark.util.storage import LocalPlace, Place

FILES_IN_BATCH = 200


def _options(sources: Sequence[AnySource]) -> dict[str, str]:
    """A change of a source's options has its files read again."""
    return {one.label: digest(one.options.given()) for one in sources}


def plan_batches(space: Workspace, sources: Sequence[AnySource], most: int) -> list[list[int]]:
    """A rejected file waits too, and so is tried again by each run."""
    return downloads.batch_edges(space.db, _options(sources), FILES_IN_BATCH, most)


def ingest_batch(space: Workspace, sources: Sequence[AnySource], batch: Sequence[int]) -> list[Outcome]:
    by_name, options = {one.label: one for one in sources}, _options(sources)
    rows, arrivals = [], []
    for row in downloads.waiting(space.db, options, *batch):
        source = by_name[row["source"]]
        place = _place(space, source, row["key"])
        if source.wants(row["key"]) and place.exists():
            rows.append(row)
            arrivals.append(Arrival(place, source.options, row["arrival"], from_source=True))
        else:  # if it is still offered, the next fetch brings it again
            downloads.forget(space.db, row["arrival"], ingest.printable_path(place))
    outcomes = []
    for row, members in zip(rows, ingest.ingest_each(space, arrivals), strict=True):
        reason = next((one.reason for one in members if one.reason), None)
        downloads.settle(space.db, row["arrival"], options[row["source"]], reason)
        outcomes += members
    return outcomes


def ingest_all(space: Workspace, sources: Sequence[AnySource]) -> list[Outcome]:
    outcomes = [
        one for batch in plan_batches(space, sources, 1) for one in ingest_batch(space, sources, batch)
    ]
    ingest.finish(space, outcomes)
    return outcomes


def _place(space: Workspace, source: AnySource, key: str) -> Place:
    if not isinstance(source, Folder):
        return space.downloads / source.label / key
    root = space.home.path / source.path.expanduser()
    return LocalPlace(str(root if root.is_file() else root / as_name(key)))
