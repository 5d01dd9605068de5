"""Name the stored files that an earlier swellmark misread, or may have."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from swellmark.db.admin import health
from swellmark.db.connection import Row
from swellmark.db.records import rereading
from swellmark.pipeline.ingest.run import reread_file
from swellmark.pipeline.ingest.withdrawal import describe_withdrawal
from swellmark.pipeline.maintenance.findings import Finding
from swellmark.pipeline.workspace import Workspace
from swellmark.readers.files import ancillary
from swellmark.util.formatting import escape_unprintable, format_count

_MAX_FILES_TRIED = 100
_MAX_RECORDS_TRIED = 2_000_000
_MAX_PATHS_SHOWN = 10
_INGEST_AGAIN = (
    "`swellmark ingest` it again, which keeps its options; `swellmark update` does so for a source"
)


def check_stored_files(workspace: Workspace, quick: bool) -> Iterator[Finding]:
    """Warn of each file that is now read otherwise or refused, and list those that could not be tried.

    Unless `quick` is set, the series that are still in their place are read again, up to a limit.
    """
    files = rereading.list_possibly_misread_files(workspace.db)
    may_try = files and not quick and not health.describe_server(workspace.db)["read_only"]
    files_left, records_left = (_MAX_FILES_TRIED if may_try else 0), _MAX_RECORDS_TRIED
    untried = []
    for file in files:
        if file["reason"]:
            yield _describe_refusal(file, file["reason"])
        elif reason := ancillary.explain_by_name(file["name"]):
            yield _describe_refusal(file, reason)
        # A track is not tried: its product tells enough, and loading one can make tables.
        elif files_left and file["records"] <= records_left and not file["subject"].startswith("mission "):
            files_left -= 1
            records_left -= file["records"]
            findings = _try_reading(workspace, file)
            if findings is None:
                untried.append(file)
            yield from findings or ()
        else:
            untried.append(file)
    yield from _list_untried(untried)


def _try_reading(workspace: Workspace, file: Row) -> list[Finding] | None:
    """Ingest a file again, undo that, and say what is wrong with it. Return None if it has moved."""
    with workspace.db.trial():
        results = reread_file(workspace, file)
    if not results:
        return None
    result = results[0]
    if result.status == "unchanged":
        return []
    if result.status == "loaded":
        return [Finding("warning", f"{_name_file(file)} was misread by an earlier swellmark", _INGEST_AGAIN)]
    return [_describe_refusal(file, result.reason or "")]


def _describe_refusal(file: Row, reason: str) -> Finding:
    found = f"{_name_file(file)} is in use as an earlier swellmark read it, but is now refused: {reason}"
    fix = f"ingest it again as that says, or run `{describe_withdrawal(file)}`"
    return Finding("warning", escape_unprintable(found), escape_unprintable(fix))


def _list_untried(files: list[Row]) -> Iterator[Finding]:
    by_format = itemgetter("format")
    for file_format, group in groupby(sorted(files, key=by_format), by_format):
        names = [_name_file(file) for file in group]
        found = (
            f"an earlier swellmark may have misread {format_count(len(names), 'file')} of the format "
            f"{file_format}: {', '.join(names[:_MAX_PATHS_SHOWN])}"
        )
        if len(names) > _MAX_PATHS_SHOWN:
            found += ", and the others for which waves.input_file has possibly_misread"
        yield Finding("warning", found, f"for each, {_INGEST_AGAIN}")


def _name_file(file: Row) -> str:
    return escape_unprintable(f"{file['path']} ({file['subject']})")
