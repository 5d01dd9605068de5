"""Ingest the files downloaded from the sources, in batches that a scheduler can share out."""

from collections.abc import Sequence
from pathlib import Path

from swellmark.config.sources import AnySource, FolderSource
from swellmark.db.operations import downloads
from swellmark.pipeline.ingest.file_transaction import IngestResult, PendingFile
from swellmark.pipeline.ingest.run import finish_ingest, ingest_files, printable_path
from swellmark.pipeline.workspace import Workspace
from swellmark.sources.protocols import folder
from swellmark.util.folders import decode_file_name
from swellmark.util.hashing import hash_values
from swellmark.util.storage import LocalStoragePath, StoragePath

FILES_IN_BATCH = 200


def ingest_downloads(workspace: Workspace, sources: Sequence[AnySource]) -> list[IngestResult]:
    """Ingest every download that waits, as one batch.

    Parameters
    ----------
    workspace : Workspace
        The home, its settings and its database.
    sources : sequence of sources
        Whose downloads to ingest, each with its own options.

    Returns
    -------
    list of IngestResult
        One for each file or member of an archive: loaded, unchanged, rejected or left out.
    """
    results: list[IngestResult] = []
    for batch in plan_batches(workspace, sources, max_batches=1):
        results += ingest_batch(workspace, sources, batch)
    return results + finish_ingest(workspace, results)


def plan_batches(workspace: Workspace, sources: Sequence[AnySource], max_batches: int) -> list[list[int]]:
    """Split the downloads that wait into batches, each given as its first and last arrival number.

    A rejected file waits too, and so is tried again by each run.
    """
    return downloads.plan_ingest_batches(workspace.db, _hash_options(sources), FILES_IN_BATCH, max_batches)


def ingest_batch(
    workspace: Workspace, sources: Sequence[AnySource], batch: Sequence[int]
) -> list[IngestResult]:
    """Ingest one batch from `plan_batches`, and record each download as ingested or rejected."""
    sources_by_label = {source.label: source for source in sources}
    option_digests = _hash_options(sources)
    rows = []
    pending_files = []
    for row in downloads.list_awaiting_ingest(workspace.db, option_digests, *batch):
        source = sources_by_label[row["source"]]
        location = _locate_download(workspace, source, row["key"])
        if source.includes_file(row["key"]) and location.exists():
            if _is_being_rewritten(source, location, row["version"]):
                continue
            rows.append(row)
            in_folder = isinstance(source, FolderSource) and not _locate_root(workspace, source).is_file()
            options = source.options
            if row["station"]:
                options = options.model_copy(update={"station": row["station"]})
            pending_files.append(
                PendingFile(location, options, row["arrival"], from_source=True, in_folder=in_folder)
            )
        else:  # if the source still lists it, the next fetch brings it again
            downloads.forget_download(workspace.db, row["arrival"], printable_path(location))

    results = []
    for row, file_results in zip(rows, ingest_files(workspace, pending_files), strict=True):
        rejection = next((result.reason for result in file_results if result.status == "rejected"), None)
        downloads.mark_ingested(workspace.db, row["arrival"], option_digests[row["source"]], rejection)
        results += file_results
    return results


def _is_being_rewritten(source: AnySource, location: StoragePath, listed_version: str) -> bool:
    """Tell whether a folder's file has changed since a fetch saw that it was whole, and so must wait."""
    return isinstance(source, FolderSource) and folder.read_version(Path(str(location))) != listed_version


def _hash_options(sources: Sequence[AnySource]) -> dict[str, str]:
    """Return a digest of each source's options, by label. When it changes, its files are read again."""
    return {source.label: hash_values(source.options.explicit_values()) for source in sources}


def _locate_download(workspace: Workspace, source: AnySource, key: str) -> StoragePath:
    """Return where a source's file is. Those of a folder are not copied, but read where they are."""
    if not isinstance(source, FolderSource):
        return workspace.downloads / source.label / key
    root = _locate_root(workspace, source)
    return LocalStoragePath(str(root if root.is_file() else root / decode_file_name(key)))


def _locate_root(workspace: Workspace, source: FolderSource) -> Path:
    return workspace.home.path / source.path.expanduser()
