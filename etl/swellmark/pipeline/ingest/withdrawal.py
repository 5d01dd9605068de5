"""Take a file's records out of use. Releases that hold them keep them."""

import shlex
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from swellmark.db.connection import Database, Row
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.hindcasts import HindcastLoad
from swellmark.db.records.input_files import ARCHIVE_SEPARATOR, Load
from swellmark.pipeline.ingest.hindcast_merging import remove_file_values
from swellmark.pipeline.ingest.record_loading import update_deployments
from swellmark.util.errors import InputError
from swellmark.util.progress import show_progress

SUBJECT_KINDS = ("station", "hindcast", "mission")
"""The first word of a file's subject, as in `station 44014`."""
_NODE_YEARS_IN_BATCH = 50
_MAX_SUBJECTS_SHOWN = 20


def withdraw_files(db: Database, subject: str, names: Sequence[str]) -> list[str]:
    """Withdraw loaded files, each in a transaction of its own.

    Parameters
    ----------
    db : Database
        The home's database.
    subject : str
        Whose files they are, as in `station 44014`.
    names : sequence of str
        The files' names or paths, or the path of their archive. If empty, all of the subject's files.

    Returns
    -------
    list of str
        The paths of the withdrawn files.

    Raises
    ------
    InputError
        If the subject has no loaded file, or none of one of the names. Nothing is then withdrawn.
    """
    files = _select_files(db, subject, names)
    for file in show_progress(files, "withdrawing files", len(files)):
        withdraw_file(db, subject, file["id"], "withdrawn by the user")
    return [file["path"] for file in files]


def withdraw_file(db: Database, subject: str, file_id: int, reason: str) -> None:
    """Withdraw one loaded file, in a load of its own."""
    with db.transaction():
        load = input_files.open_load(db, file_id)
        retire_file_records(db, load, subject, file_id, reason)


def describe_withdrawal(file: Row) -> str:
    """Return the command that withdraws a loaded file, which has a `subject` and a `path`."""
    kind, _, name = file["subject"].partition(" ")
    return shlex.join(["swellmark", "withdraw", f"--{kind}", name, file["path"]])


def retire_file_records(db: Database, load: Load, subject: str, file_id: int, reason: str) -> None:
    """Retire a file's records and mark it as withdrawn, inside the transaction of `load`."""
    kind, _, name = subject.partition(" ")
    if kind == "mission":
        tracks.retire_file_records(db, load, name, file_id)
    elif kind == "station":
        buoys.lock_stations(db)
        buoys.retire_file_records(db, load, name, file_id)
    else:
        _remove_hindcast_values(HindcastLoad(db, load, name), file_id)
    input_files.mark_withdrawn(db, file_id, load, reason)
    if kind == "station":  # only now has the file's position ceased to count
        update_deployments(db, load, name)


def _select_files(db: Database, subject: str, names: Sequence[str]) -> list[Row]:
    loaded = input_files.list_files_of_subject(db, subject)
    if not loaded:
        kind = subject.split()[0]
        same_kind = [other for other in input_files.list_subjects(db) if other.split()[0] == kind]
        listing = ", ".join(same_kind[:_MAX_SUBJECTS_SHOWN]) or "none"
        raise InputError(f"no file of {subject} is loaded; there are: {listing}")
    if not names:
        return loaded
    files_by_id: dict[int, Row] = {}
    for name in names:
        matches = {file["id"]: file for file in loaded if _is_named(file, name)}
        if not matches:
            raise InputError(f"{subject} has no file {name}; waves.input_file lists its files")
        files_by_id |= matches
    return list(files_by_id.values())


def _is_named(file: Row, name: str) -> bool:
    """Return whether `name` is the file's name, its path, or the path of its archive."""
    archive_path = file["path"].partition(ARCHIVE_SEPARATOR)[0]
    return name == file["name"] or str(Path(name).absolute()) in (file["path"], archive_path)


def _remove_hindcast_values(target: HindcastLoad, file_id: int) -> None:
    node_years = target.find_years_with_values_from(file_id)
    while keys := list(islice(node_years, _NODE_YEARS_IN_BATCH)):
        remaining = {
            key: remove_file_values(year, [file_id], year.time, year.values)
            for key, year in target.read_years(keys).items()
        }
        target.replace_years(remaining)
