"""The ledger of input files, and the loads that they make."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swellmark.db.connection import Database, Row, visible_sql
from swellmark.domain.records import WIND_ONLY_SUFFIX, ParsedFile

CANDIDATE = 0
"""The id of the release row to which the steps write their fits."""
ALL_LOADS = 2**31 - 1
"""A as_of_load beyond every load."""
ARCHIVE_SEPARATOR = "!/"
"""In a path, between an archive and its member."""


def file_rank_sql(file: str) -> str:
    """SQL that orders files: the more final wins, then the later produced, then the later loaded.

    The members of an archive arrive together, and go by their names.
    """
    produced = f"coalesce({file}.produced, '-infinity')"
    return f'({file}.finality, {produced}, {file}.arrival, {file}.path collate "C", {file}.id)'


@dataclass(frozen=True)
class InputFile:
    id: int
    name: str
    path: str
    sha256: str | None
    options_given: dict[str, Any]


@dataclass(frozen=True)
class Load:
    id: int
    file_id: int


@dataclass(frozen=True)
class OverlapCounts:
    """What became of values that two files both gave."""

    replaced: int = 0
    outranked: int = 0


def reserve_ids(db: Database, how_many: int) -> list[int]:
    """Before the work is shared out, so that a tie between files goes by their order and not by a race."""
    return sorted(
        db.column("select nextval('store.input_file_id_seq') from generate_series(1, %(n)s)", n=how_many)
    )


def find_by_sha256(db: Database, sha256: str) -> list[Row]:
    return db.rows(
        """select id, name, path, format, subject, options_given, options_used, arrival, incomplete
        from store.input_file where sha256 = %(sha256)s and status = 'loaded' order by id""",
        sha256=sha256,
    )


def block_snapshots(db: Database) -> None:
    """No as_of_load is pinned until the transaction ends."""
    db.lock("as_of_load", shared=True)


def open_load(db: Database, file_id: int) -> Load:
    """Inside the load's transaction."""
    block_snapshots(db)
    return Load(
        db.value("insert into store.load (file_id) values (%(id)s) returning id", id=file_id), file_id
    )


def begin_load(db: Database, file: InputFile, reading: ParsedFile, qc: dict[str, Any], arrival: int) -> Load:
    load = open_load(db, file.id)
    understood = {
        "status": "loaded",
        "format": reading.format,
        "subject": reading.subject,
        "options_used": reading.options,
        "qc": qc,
        "finality": int(reading.finality),
        "produced": reading.produced,
        "period_kind": getattr(reading.content, "period_kind", None),
        "added_in": load.id,
        "arrival": arrival,
    }
    db.insert("store.input_file", [vars(file) | understood])
    return load


def finish_load(db: Database, file: InputFile, records: int, warnings: list[str]) -> None:
    db.execute(
        """update store.input_file
        set records = %(records)s, warnings = %(warnings)s where id = %(id)s;
        delete from store.input_file
        where status = 'rejected' and (sha256 = %(sha256)s or path = %(path)s)""",
        records=records,
        warnings=warnings,
        **vars(file),
    )


def record_displacements(db: Database, winners_and_losers: set[tuple[int, int]]) -> None:
    db.insert(
        "store.displacement", [{"winner": winner, "loser": loser} for winner, loser in winners_and_losers]
    )


def list_earlier_versions(db: Database, load: Load) -> list[int]:
    """The files of the same path and subject that this one outranks."""
    return db.column(
        f"""select theirs.id from store.input_file as ours
        join store.input_file as theirs using (path, subject)
        where ours.id = %(file)s and theirs.status = 'loaded' and {file_rank_sql("theirs")} < {file_rank_sql("ours")}""",
        file=load.file_id,
    )


def list_later_versions(db: Database, path: str, twin: Row) -> list[Row]:
    """What this path has held since it had the twin's bytes."""
    return db.rows(
        """select id, produced from store.input_file
        where path = %(path)s and subject = %(subject)s and status = 'loaded' and arrival > %(arrival)s
        and id <> %(id)s order by arrival""",
        path=path,
        subject=twin["subject"],
        arrival=twin["arrival"],
        id=twin["id"],
    )


def list_wind_only_files(db: Database, hindcast: str) -> list[int]:
    return db.column(
        """select id from store.input_file
        where subject = %(subject)s and status = 'loaded' and right(format, length(%(end)s)) = %(end)s""",
        subject=f"hindcast {hindcast}",
        end=WIND_ONLY_SUFFIX,
    )


def mark_incomplete(db: Database, file_ids: list[int]) -> None:
    db.execute("update store.input_file set incomplete = true where id = any(%(ids)s)", ids=file_ids)


def list_files_of_subject(db: Database, subject: str) -> list[Row]:
    return db.rows(
        """select id, name, path from store.input_file
        where subject = %(subject)s and status = 'loaded' order by id""",
        subject=subject,
    )


def find_last_load(db: Database, as_of_load: int, kinds: list[str]) -> int:
    """That touched a file whose subject starts with one of these words."""
    return int(
        db.value(
            """select coalesce(max(l.id), 0) from store.load as l join store.input_file as f on f.id =
            l.file_id
            where l.id <= %(as_of_load)s and split_part(f.subject, ' ', 1) = any(%(kinds)s)""",
            as_of_load=as_of_load,
            kinds=kinds,
        )
    )


def list_subjects(db: Database) -> list[str]:
    return db.column("select distinct subject from store.input_file where status = 'loaded' order by 1")


def mark_withdrawn(db: Database, file_id: int, load: Load, reason: str) -> None:
    db.execute(
        """update store.input_file set status = 'withdrawn', reason = %(reason)s, retired_in = %(load)s
        where id = %(id)s;
        update store.input_file set incomplete = true
        where id in (select loser from store.displacement where winner = %(id)s)""",
        id=file_id,
        load=load.id,
        reason=reason,
    )


def list_incomplete_files(db: Database) -> list[Row]:
    return db.rows(
        """select id, path, sha256, options_given from store.input_file
        where incomplete and status = 'loaded' order by arrival desc"""
    )


def forget_rejections(db: Database, path: str) -> None:
    """Of a file, and of its members."""
    db.execute(
        """delete from store.input_file
        where status = 'rejected' and (path = %(path)s or starts_with(path, %(path)s || %(inside)s))""",
        path=path,
        inside=ARCHIVE_SEPARATOR,
    )


def record_rejection(db: Database, file: InputFile, reason: str) -> None:
    """Only the latest refusal of a path is kept, and none of content that is stored already."""
    with db.transaction():
        db.execute(
            "delete from store.input_file where status = 'rejected' and path = %(path)s", path=file.path
        )
        if not (file.sha256 and find_by_sha256(db, file.sha256)):
            db.insert("store.input_file", [vars(file) | {"status": "rejected", "reason": reason}])


def snapshot_loads(db: Database) -> int:
    """The last load, once every load that has begun has ended: so none below it can appear later."""
    with db.transaction():
        db.lock("as_of_load")
        return int(
            db.value(
                """update store.release set as_of_load = (select coalesce(max(id), 0) from store.load)
                where id = %(candidate)s returning as_of_load""",
                candidate=CANDIDATE,
            )
        )


def list_formats_and_subjects(db: Database, as_of_load: int) -> list[Row]:
    return db.rows(
        f"select distinct format, subject from store.input_file as f where {visible_sql('f')}",
        as_of_load=as_of_load,
    )


def stream_input_files(db: Database, as_of_load: int) -> Iterator[Row]:
    return db.stream(
        f"""select name, sha256, format, subject, records, options_used as options, qc
        from store.input_file as f where {visible_sql("f")} order by name, sha256, id""",
        as_of_load=as_of_load,
    )
