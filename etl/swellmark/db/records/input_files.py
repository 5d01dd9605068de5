"""Record each input file, and the loads that add and retire its records.

A *load* is one numbered transaction that ingests a file, withdraws it, or flags its records again.

A load does not overwrite records. Each row of altimeter, buoy or hindcast data names the load that brought
it (`added_in`) and, once it has been replaced or withdrawn, the load that did so (`retired_in`). One load
number, `as_of_load`, therefore fixes a whole state of the archive: the rows with

    added_in <= as_of_load and (retired_in is null or retired_in > as_of_load)

`visible_sql` writes that condition. An update takes the number once, with `snapshot_loads`, and all its steps
read as of it while later files go on arriving. A release keeps the number, and so keeps its records. A row
whose `retired_in` is NULL is called *live*.

A file's *subject* says whose data it holds, as in "mission JASON-3" or "station 44014". Where two files give
the same time of a subject, the one of higher *rank* wins: see `file_rank_sql`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swellmark.db.connection import Database, Row, visible_sql
from swellmark.domain.records import WIND_ONLY_SUFFIX, ParsedFile

CANDIDATE = 0
"""The id of the candidate: the row of `store.release` that stands for the next release.

The steps attach their fits to it, and publishing copies it to a new row.
"""
ALL_LOADS = 2**31 - 1
"""An `as_of_load` later than every load, which sees the live records."""
READER_VERSION = 2
"""Stored with each file, so that one which earlier readers read is read anew: see `rereading`."""
ARCHIVE_SEPARATOR = "!/"
"""Separates an archive from its member in a path, as in `data.zip!/buoy.csv`."""

# Loads share this lock, and a snapshot takes it alone. Its name is the first release's, so that a snapshot
# also waits for a load that began before an upgrade.
_SNAPSHOT_LOCK = "horizon"


def file_rank_sql(file: str) -> str:
    """Return an SQL row value that is greater for the file that wins. `file` is an alias of `input_file`.

    The more final file wins, then the full over the reduced (see `ParsedFile.precedence`), then the later
    produced, then the later to arrive. The members of an archive arrive together, and go by their names.
    """
    produced = f"coalesce({file}.produced, '-infinity')"
    return f'({file}.finality, {produced}, {file}.arrival, {file}.path collate "C", {file}.id)'


@dataclass(frozen=True)
class InputFile:
    """What is known of an input file before it is read. The fields are columns of `store.input_file`."""

    id: int
    name: str
    path: str
    sha256: str | None
    """None if its bytes could not be read."""
    options_given: dict[str, Any]
    """The read options that the user gave with it."""


@dataclass(frozen=True)
class Load:
    """A load's number, and the file whose records it adds or retires."""

    id: int
    file_id: int


@dataclass(frozen=True)
class OverlapCounts:
    """What became of the records that both a new file and a stored file gave."""

    replaced: int = 0
    """Stored records that the new file replaced."""
    outranked: int = 0
    """Records of the new file that lost to a stored file of higher rank."""


def reserve_ids(db: Database, how_many: int) -> list[int]:
    """Reserve rising ids for files that are about to be loaded.

    Call this before sharing the files among workers, so that their order breaks ties, and not a race.
    """
    ids = db.column("select nextval('store.input_file_id_seq') from generate_series(1, %(n)s)", n=how_many)
    return sorted(ids)


def find_by_sha256(db: Database, sha256: str) -> list[Row]:
    """Find the loaded files that have these very bytes, oldest first."""
    return db.rows(
        """select id, name, path, format, subject, options_given, options_used, arrival, incomplete,
            reader_version
        from store.input_file
        where sha256 = %(sha256)s and status = 'loaded'
        order by id""",
        sha256=sha256,
    )


def snapshot_loads(db: Database) -> int:
    """Wait for all running loads to end, and return the last load's number, to be used as `as_of_load`.

    Without the wait, a load with a lower number could commit later, and change what that number sees. The
    number is also stored on the candidate, so that later loads delete no row that it sees.
    """
    with db.transaction():
        db.lock(_SNAPSHOT_LOCK)
        as_of_load: int = db.value(
            """update store.release
            set as_of_load = (select coalesce(max(id), 0) from store.load)
            where id = %(candidate)s
            returning as_of_load""",
            candidate=CANDIDATE,
        )
    return as_of_load


def block_snapshots(db: Database) -> None:
    """Make `snapshot_loads` wait until this transaction ends."""
    db.lock(_SNAPSHOT_LOCK, shared=True)


def open_load(db: Database, file_id: int) -> Load:
    """Give the current transaction the next load number."""
    block_snapshots(db)
    load_id = db.value("insert into store.load (file_id) values (%(id)s) returning id", id=file_id)
    return Load(load_id, file_id)


def begin_load(db: Database, file: InputFile, parsed: ParsedFile, qc: dict[str, Any], arrival: int) -> Load:
    """Open the load of a new file in the current transaction, and record the file.

    `qc` holds the QC settings in force. `arrival` is the file's place in the order that breaks ties of rank.
    """
    load = open_load(db, file.id)
    details = {
        "status": "loaded",
        "format": parsed.format,
        "subject": parsed.subject,
        "options_used": parsed.options,
        "qc": qc,
        "finality": parsed.precedence,
        "produced": parsed.produced,
        "period_kind": getattr(parsed.content, "period_kind", None),
        "averaging_window_s": list(getattr(parsed.content, "averaging_window_s", None) or ()) or None,
        "added_in": load.id,
        "arrival": arrival,
        "reader_version": READER_VERSION,
    }
    db.insert("store.input_file", [vars(file) | details])
    return load


def finish_load(db: Database, file: InputFile, records: int, warnings: list[str]) -> None:
    """Record a file's count of records and its warnings, and forget earlier rejections of it."""
    db.execute(
        """update store.input_file set records = %(records)s, warnings = %(warnings)s
        where id = %(id)s;

        delete from store.input_file
        where status = 'rejected' and (sha256 = %(sha256)s or path = %(path)s)""",
        records=records,
        warnings=warnings,
        **vars(file),
    )


def record_displacements(db: Database, winners_and_losers: set[tuple[int, int]]) -> None:
    """Record which files lost values to which, so that a loser is read again if its winner is withdrawn."""
    rows = [{"winner": winner, "loser": loser} for winner, loser in winners_and_losers]
    db.insert("store.displacement", rows)


def list_earlier_versions(db: Database, load: Load) -> list[int]:
    """List the ids of the files of the same path and subject that the load's file outranks."""
    return db.column(
        f"""select theirs.id
        from store.input_file as ours
        join store.input_file as theirs using (path, subject)
        where ours.id = %(file)s and theirs.status = 'loaded'
        and {file_rank_sql("theirs")} < {file_rank_sql("ours")}""",
        file=load.file_id,
    )


def list_later_versions(db: Database, path: str, stored_file: Row) -> list[Row]:
    """List the versions that were loaded from this path after `stored_file`, a row of `find_by_sha256`.

    If there are any, and the path has that file's bytes again, then the file has been rolled back.
    """
    return db.rows(
        """select id, produced
        from store.input_file
        where path = %(path)s and subject = %(subject)s and status = 'loaded'
        and arrival > %(arrival)s and id <> %(id)s
        order by arrival""",
        path=path,
        subject=stored_file["subject"],
        arrival=stored_file["arrival"],
        id=stored_file["id"],
    )


def list_wind_only_files(db: Database, hindcast: str) -> list[int]:
    """List the ids of a hindcast's files that have wind and no waves."""
    return db.column(
        """select id
        from store.input_file
        where subject = %(subject)s and status = 'loaded' and right(format, length(%(end)s)) = %(end)s""",
        subject=f"hindcast {hindcast}",
        end=WIND_ONLY_SUFFIX,
    )


def mark_incomplete(db: Database, file_ids: list[int]) -> None:
    """Mark files that hold values which the database now lacks, so that they are read again."""
    db.execute("update store.input_file set incomplete = true where id = any(%(ids)s)", ids=file_ids)


def list_incomplete_files(db: Database) -> list[Row]:
    """List the files that must be read again, the latest to arrive first."""
    return db.rows(
        """select id, path, sha256, options_given
        from store.input_file
        where incomplete and status = 'loaded'
        order by arrival desc"""
    )


def list_subjects(db: Database) -> list[str]:
    """List the subjects of the loaded files."""
    return db.column("select distinct subject from store.input_file where status = 'loaded' order by 1")


def has_loaded_files(db: Database, subject: str) -> bool:
    """Tell whether any loaded file is of this subject."""
    query = "select true from store.input_file where subject = %(subject)s and status = 'loaded' limit 1"
    return bool(db.value(query, subject=subject))


def list_hindcasts(db: Database, without_file_id: int | None = None) -> list[str]:
    """List the names of the hindcasts that have a loaded file, other than the one given."""
    subjects = db.column(
        """select distinct subject
        from store.input_file
        where status = 'loaded' and starts_with(subject, 'hindcast ') and id is distinct from %(id)s""",
        id=without_file_id,
    )
    return [subject.removeprefix("hindcast ") for subject in subjects]


def list_files_of_subject(db: Database, subject: str) -> list[Row]:
    """List a subject's loaded files, oldest first."""
    return db.rows(
        """select id, name, path
        from store.input_file
        where subject = %(subject)s and status = 'loaded'
        order by id""",
        subject=subject,
    )


def find_last_load(db: Database, as_of_load: int, kinds: list[str]) -> int:
    """Find the last load, up to `as_of_load`, of a file of one of these kinds. Return 0 if there is none.

    A kind is the first word of a subject, such as "station".
    """
    last_load: int = db.value(
        """select coalesce(max(l.id), 0)
        from store.load as l
        join store.input_file as f on f.id = l.file_id
        where l.id <= %(as_of_load)s and split_part(f.subject, ' ', 1) = any(%(kinds)s)""",
        as_of_load=as_of_load,
        kinds=kinds,
    )
    return last_load


def mark_withdrawn(db: Database, file_id: int, load: Load, reason: str) -> None:
    """Mark a file as withdrawn, and the files that had lost values to it as incomplete."""
    db.execute(
        """update store.input_file set status = 'withdrawn', reason = %(reason)s, retired_in = %(load)s
        where id = %(id)s;

        update store.input_file set incomplete = true
        where id in (select loser from store.displacement where winner = %(id)s)""",
        id=file_id,
        load=load.id,
        reason=reason,
    )


def record_rejection(db: Database, file: InputFile, reason: str) -> None:
    """Record why a file was rejected.

    Only the latest rejection of a path is kept, and none is kept of bytes that are loaded already.
    """
    with db.transaction():
        db.execute(
            "delete from store.input_file where status = 'rejected' and path = %(path)s", path=file.path
        )
        is_loaded = file.sha256 and find_by_sha256(db, file.sha256)
        if not is_loaded:
            db.insert("store.input_file", [vars(file) | {"status": "rejected", "reason": reason}])


def forget_rejections(db: Database, path: str) -> None:
    """Forget the rejection of a file and, if it is an archive, those of its members."""
    db.execute(
        """delete from store.input_file
        where status = 'rejected' and (path = %(path)s or starts_with(path, %(path)s || %(separator)s))""",
        path=path,
        separator=ARCHIVE_SEPARATOR,
    )


def list_formats_and_subjects(db: Database, as_of_load: int) -> list[Row]:
    """List each pair of format and subject among the files that are seen as of a load."""
    return db.rows(
        f"select distinct format, subject from store.input_file as f where {visible_sql('f')}",
        as_of_load=as_of_load,
    )


def stream_input_files(db: Database, as_of_load: int) -> Iterator[Row]:
    """Yield the files that are seen as of a load, as a release's manifest lists them."""
    return db.stream(
        f"""select name, sha256, format, subject, records, options_used as options, qc
        from store.input_file as f
        where {visible_sql("f")}
        order by name, sha256, id""",
        as_of_load=as_of_load,
    )
