"""Ingest what the sources have delivered, in batches that a scheduler can share out."""

from collections.abc import Sequence

from swellmark.config.sources import AnySource, FolderSource
from swellmark.db.operations import downloads
from swellmark.pipeline.ingest import run as ingest
from swellmark.pipeline.ingest.file_transaction import IngestResult, PendingFile
from swellmark.pipeline.workspace import Workspace
from swellmark.util.folders import decode_file_name
from swellmark.util.hashing import hash_values
from swellmark.util.storage import LocalStoragePath, StoragePath

FILES_IN_BATCH = 200


def _options(sources: Sequence[AnySource]) -> dict[str, str]:
    """A change of a source's options has its files read again."""
    return {one.label: hash_values(one.options.explicit_values()) for one in sources}


def plan_batches(workspace: Workspace, sources: Sequence[AnySource], max_batches: int) -> list[list[int]]:
    """A rejected file waits too, and so is tried again by each run."""
    return downloads.plan_ingest_batches(workspace.db, _options(sources), FILES_IN_BATCH, max_batches)


def ingest_batch(
    workspace: Workspace, sources: Sequence[AnySource], batch: Sequence[int]
) -> list[IngestResult]:
    by_name, options = {one.label: one for one in sources}, _options(sources)
    rows, arrivals = [], []
    for row in downloads.list_awaiting_ingest(workspace.db, options, *batch):
        source = by_name[row["source"]]
        place = _place(workspace, source, row["key"])
        if source.includes_file(row["key"]) and place.exists():
            rows.append(row)
            arrivals.append(PendingFile(place, source.options, row["arrival"], from_source=True))
        else:  # if it is still offered, the next fetch brings it again
            downloads.forget_download(workspace.db, row["arrival"], ingest.printable_path(place))
    outcomes = []
    for row, members in zip(rows, ingest.ingest_files(workspace, arrivals), strict=True):
        reason = next((one.reason for one in members if one.reason), None)
        downloads.mark_ingested(workspace.db, row["arrival"], options[row["source"]], reason)
        outcomes += members
    return outcomes


def ingest_downloads(workspace: Workspace, sources: Sequence[AnySource]) -> list[IngestResult]:
    outcomes = [
        one
        for batch in plan_batches(workspace, sources, 1)
        for one in ingest_batch(workspace, sources, batch)
    ]
    ingest.finish_ingest(workspace, outcomes)
    return outcomes


def _place(workspace: Workspace, source: AnySource, key: str) -> StoragePath:
    if not isinstance(source, FolderSource):
        return workspace.downloads / source.label / key
    root = workspace.home.path / source.path.expanduser()
    return LocalStoragePath(str(root if root.is_file() else root / decode_file_name(key)))
