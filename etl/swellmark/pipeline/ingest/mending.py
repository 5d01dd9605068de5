"""Mend what earlier readers stored, when the same bytes are ingested again.

Such a file is *outdated*. It is loaded in place of its earlier reading, and if that changes no record, the
load is undone. If it is now refused, the earlier reading stays in use and is flagged, as the refusal may only
ask for an option.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from swellmark.db.connection import Database, Row
from swellmark.db.records import input_files, rereading
from swellmark.db.records.input_files import InputFile, Load
from swellmark.pipeline.ingest.withdrawal import withdraw_file
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_unprintable


class StillLoadedError(InputError):
    """A file is refused, but stays in use as earlier readers read it."""


class SameReadingError(Exception):
    """Undoes the load of an outdated file that has changed no record."""

    def __init__(self, stored_file_id: int) -> None:
        self.stored_file_id = stored_file_id


def is_outdated_reading(duplicate: Row, file: InputFile) -> bool:
    """Tell whether a loaded file of the same bytes is what earlier readers made of the same options."""
    return rereading.is_outdated(duplicate) and duplicate["options_given"] == file.options_given


@contextmanager
def undoing_if_same(db: Database, load: Load, subject: str, outdated_id: int | None) -> Iterator[None]:
    """Raise `SameReadingError` if the block replaces the records of the outdated file by the same ones."""
    if outdated_id is None:
        yield
        return
    nodes_before = rereading.describe_nodes(db, subject)
    yield
    has_same_nodes = rereading.describe_nodes(db, subject) == nodes_before
    if has_same_nodes and not rereading.has_changed_records(db, load, subject, outdated_id):
        raise SameReadingError(outdated_id)


def flag_refused_file(db: Database, file: InputFile, duplicates: list[Row], error: InputError) -> InputError:
    """Record a refusal against the file's outdated readings, if it has any. Return the error to raise.

    Under other options than theirs, the refusal may be the options' fault, and says nothing against them.
    """
    outdated_ids = [row["id"] for row in duplicates if is_outdated_reading(row, file)]
    if not outdated_ids:
        return error
    rereading.record_refusal(db, outdated_ids, escape_unprintable(str(error)))
    return StillLoadedError(str(error))


def withdraw_mistaken_readings(db: Database, file: InputFile, reason: str) -> list[str]:
    """Withdraw what earlier readers took for data in a file that is none. Return a warning for each."""
    warnings = []
    for row in input_files.find_by_sha256(db, file.sha256) if file.sha256 else []:
        if row["name"] == file.name and rereading.is_outdated(row):
            withdraw_file(db, row["subject"], row["id"], reason)
            warnings.append(f"what an earlier swellmark read from it, as {row['subject']}, is withdrawn")
    return warnings
