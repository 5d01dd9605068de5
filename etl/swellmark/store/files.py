"""The ledger of input files, and the loads that they make."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from swellmark.shared.records import Reading
from swellmark.store.database import Database, Row, visible

CANDIDATE = 0
"""The id of the release row to which the steps write their fits."""
LIVE = 2**31 - 1
"""A horizon beyond every load."""


def rank(file: str) -> str:
    """SQL that orders files: the more final wins, then the later produced, then the later loaded."""
    return f"({file}.finality, coalesce({file}.produced, '-infinity'), {file}.id)"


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
class Overlap:
    """What became of values that two files both gave."""

    replaced: int = 0
    outranked: int = 0


def reserve_ids(db: Database, how_many: int) -> list[int]:
    """Before the work is shared out, so that a tie between files goes by their order and not by a race."""
    return sorted(
        db.column("select nextval('store.input_file_id_seq') from generate_series(1, %(n)s)", n=how_many)
    )


def same_content(db: Database, sha256: str) -> list[Row]:
    return db.rows(
        """select id, name, format, subject, options_given, options_used, displaced_others, added_in
        from store.input_file where sha256 = %(sha256)s and status = 'loaded' order by id""",
        sha256=sha256,
    )


def begin_load(db: Database, file: InputFile, reading: Reading, qc: dict[str, Any]) -> Load:
    """Inside the load's transaction. No horizon is pinned while it is open."""
    db.lock("horizon", shared=True)
    load_id = db.value("insert into store.load (file_id) values (%(id)s) returning id", id=file.id)
    understood = {
        "status": "loaded",
        "format": reading.format,
        "subject": reading.subject,
        "options_used": reading.options,
        "qc": qc,
        "finality": int(reading.finality),
        "produced": reading.produced,
        "period_kind": getattr(reading.content, "period_kind", None),
        "added_in": load_id,
    }
    db.insert("store.input_file", [vars(file) | understood])
    return Load(load_id, file.id)


def finish_load(db: Database, file: InputFile, records: int, overlap: Overlap, warnings: list[str]) -> None:
    db.execute(
        """update store.input_file
        set records = %(records)s, warnings = %(warnings)s,
            displaced_others = displaced_others or %(displaced)s
        where id = %(id)s;
        delete from store.input_file
        where status = 'rejected' and (sha256 = %(sha256)s or path = %(path)s)""",
        records=records,
        warnings=warnings,
        displaced=overlap.replaced > 0,
        **vars(file),
    )


def note_displacement(db: Database, winners: list[int]) -> None:
    """These files kept a newcomer's values out."""
    db.execute("update store.input_file set displaced_others = true where id = any(%(ids)s)", ids=winners)


def withdraw(db: Database, file_id: int, load: Load) -> None:
    db.execute(
        """update store.input_file
        set status = 'withdrawn', reason = 'read again with other options', retired_in = %(load)s
        where id = %(id)s""",
        id=file_id,
        load=load.id,
    )


def reject(db: Database, file: InputFile, reason: str) -> None:
    """Only the latest refusal of a path is kept, and none of content that is stored already."""
    with db.transaction():
        db.execute(
            "delete from store.input_file where status = 'rejected' and path = %(path)s", path=file.path
        )
        if not (file.sha256 and same_content(db, file.sha256)):
            db.insert("store.input_file", [vars(file) | {"status": "rejected", "reason": reason}])


def pin_horizon(db: Database) -> int:
    """The last load, once every load that has begun has ended: so none below it can appear later."""
    with db.transaction():
        db.lock("horizon")
        return int(
            db.value(
                """update store.release set horizon = (select coalesce(max(id), 0) from store.load)
                where id = %(candidate)s returning horizon""",
                candidate=CANDIDATE,
            )
        )


def inputs_at(db: Database, horizon: int) -> Iterator[Row]:
    return db.stream(
        f"""select name, sha256, format, subject, records, options_used as options, qc
        from store.input_file as f where {visible("f")} order by name, sha256, id""",
        horizon=horizon,
    )
