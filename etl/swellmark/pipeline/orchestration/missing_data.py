"""Tell a user whose step found no data how to get some."""

from swellmark.db.operations import status
from swellmark.pipeline.ingest import downloaded_files
from swellmark.pipeline.workspace import Workspace
from swellmark.util.formatting import format_count


def suggest_how_to_get_data(workspace: Workspace, ingest_command: str = "swellmark ingest PATH") -> str:
    """Return a sentence or two on the next thing to do, given the home's sources and rejected files."""
    sources = workspace.settings.sources
    if rejections := status.list_rejections(workspace.db):
        files = format_count(len(rejections), "file")
        return f"Ingest has rejected {files}; `swellmark status` says why. Add data with `{ingest_command}`."
    if downloaded_files.plan_batches(workspace, sources, max_batches=1):
        return "Files have been fetched and not yet ingested; run `swellmark update`."
    return f"Add data with `{ingest_command}`, or with a source in the settings and `swellmark update`."
