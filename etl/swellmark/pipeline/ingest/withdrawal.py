"""Take a file's records out of use. Releases that hold them keep them."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from swellmark.db.connection import Database, Row
from swellmark.db.records import buoys, input_files, tracks
from swellmark.db.records.hindcasts import HindcastLoad
from swellmark.db.records.input_files import Load
from swellmark.pipeline.ingest import hindcast_merging, record_loading
from swellmark.util.errors import InputError
from swellmark.util.progress import show_progress

SUBJECT_KINDS = ("station", "hindcast", "mission")
_YEARS_AT_ONCE = 50


def withdraw_files(db: Database, subject: str, chosen: Sequence[str]) -> list[str]:
    """All of a subject's files, or those chosen by name or path. Gives their paths."""
    loaded = input_files.list_files_of_subject(db, subject)
    if not loaded:
        alike = [one for one in input_files.list_subjects(db) if one.split()[0] == subject.split()[0]]
        raise InputError(f"no file of {subject} is loaded; there are: {', '.join(alike[:20]) or 'none'}")
    wanted: dict[int, Row] = {}
    for text in chosen:
        found = {
            one["id"]: one
            for one in loaded
            if text == one["name"]
            or str(Path(text).absolute())
            in (one["path"], one["path"].partition(input_files.ARCHIVE_SEPARATOR)[0])
        }
        if not found:
            raise InputError(f"{subject} has no file {text}; waves.input_file lists its files")
        wanted |= found
    loaded = list(wanted.values()) or loaded
    for one in show_progress(loaded, "withdrawing files", len(loaded)):
        with db.transaction():
            retire_file_records(
                db, input_files.open_load(db, one["id"]), subject, one["id"], "withdrawn by the user"
            )
    return [one["path"] for one in loaded]


def retire_file_records(db: Database, load: Load, subject: str, file_id: int, reason: str) -> None:
    kind, _, name = subject.partition(" ")
    if kind == "mission":
        tracks.retire_file_records(db, load, name, file_id)
    elif kind == "station":
        buoys.lock_stations(db)
        buoys.retire_file_records(db, load, name, file_id)
    else:
        target = HindcastLoad(db, load, name)
        held = target.find_years_with_values_from(file_id)
        while keys := list(islice(held, _YEARS_AT_ONCE)):
            years = target.read_years(keys)
            target.replace_years(
                {
                    key: hindcast_merging.remove_file_values(one, [file_id], one.time, one.values)
                    for key, one in years.items()
                }
            )
    input_files.mark_withdrawn(db, file_id, load, reason)
    if kind == "station":
        record_loading.update_deployments(db, load, name)
