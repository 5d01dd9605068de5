"""What has come from each source, and how each source is doing."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from swellmark.config.sources import AnySource
from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import forget_rejections


def begin_fetch(db: Database, source: AnySource) -> Row:
    return db.rows(
        """insert into store.source_state (name, kind, feeds, stale_days)
        values (%(name)s, %(kind)s, %(feeds)s, %(days)s) on conflict (name) do update
        set kind = excluded.kind, feeds = excluded.feeds, stale_days = excluded.stale_days returning *""",
        name=source.label,
        kind=source.kind,
        feeds=source.feed,
        days=0 if getattr(source, "until", None) else source.stale_days,
    )[0]


def end_fetch(db: Database, source: str, error: str | None, not_before: datetime | None) -> None:
    db.execute(
        """update store.source_state set checked_at = now(), error = %(error)s, not_before = %(not_before)s
        where name = %(source)s""",
        source=source,
        error=error,
        not_before=not_before,
    )


def save_notes(db: Database, source: str, notes: dict[str, Any]) -> None:
    db.execute(
        "update store.source_state set notes = %(notes)s where name = %(source)s", source=source, notes=notes
    )


def list_remote_buoy_positions(db: Database) -> list[list[float]]:
    return db.column("select jsonb_array_elements(notes -> 'buoys') from store.source_state")


def find_downloads(db: Database, source: str, keys: Sequence[str]) -> dict[str, Row]:
    rows = db.rows(
        "select * from store.delivery where source = %(source)s and key = any(%(keys)s)",
        source=source,
        keys=list(keys),
    )
    return {row["key"]: row for row in rows}


def record_download(
    db: Database, source: str, key: str, version: str | None, sha256: str | None, size: int, is_data: bool
) -> None:
    """The same bytes under another version are no news."""
    same = "excluded.sha256 = old.sha256"
    kept = ", ".join(
        f"{name} = case when {same} then old.{name} else excluded.{name} end"
        for name in ("arrival", "ingested_with", "rejection")
    )
    db.execute(
        f"""insert into store.delivery as old (source, key, version, sha256, size, arrival)
        values (%(source)s, %(key)s, %(version)s, %(sha256)s, %(size)s, nextval('store.input_file_id_seq'))
        on conflict (source, key) do update
        set version = excluded.version, sha256 = excluded.sha256, size = excluded.size, {kept},
            arrived_at = case when {same} or not %(is_data)s then old.arrived_at else now() end""",
        source=source,
        key=key,
        version=version,
        sha256=sha256,
        size=size,
        is_data=is_data,
    )


_WAITING = """from store.delivery as d join jsonb_each_text(%(options)s) as o on o.key = d.source
    where d.ingested_with is distinct from o.value"""


def plan_ingest_batches(
    db: Database, options: dict[str, str], min_batch_size: int, max_batches: int
) -> list[list[int]]:
    """The first and last arrival of each batch of files that are not loaded under their source's options."""
    rows = db.rows(
        f"""select min(arrival) as first, max(arrival) as last from (
            select arrival, (row_number() over (order by arrival) - 1)
                / greatest(%(least)s, ceil(count(*) over () / %(most)s::float8))::integer as batch
            {_WAITING}
        ) as numbered group by batch order by batch""",
        options=options,
        least=min_batch_size,
        most=max_batches,
    )
    return [[row["first"], row["last"]] for row in rows]


def list_awaiting_ingest(db: Database, options: dict[str, str], first: int, last: int) -> list[Row]:
    return db.rows(
        f"select d.source, d.key, d.arrival {_WAITING} and arrival between %(first)s and %(last)s order by "
        "arrival",
        options=options,
        first=first,
        last=last,
    )


def mark_ingested(db: Database, arrival: int, options: str, rejection: str | None) -> None:
    db.execute(
        """update store.delivery set rejection = %(rejection)s,
            ingested_with = case when %(rejection)s is null then %(options)s end
        where arrival = %(arrival)s""",
        arrival=arrival,
        options=options,
        rejection=rejection,
    )


def forget_download(db: Database, arrival: int, path: str) -> None:
    """A file that is gone or no longer wanted. What was loaded from it stays."""
    db.execute("delete from store.delivery where arrival = %(arrival)s", arrival=arrival)
    forget_rejections(db, path)


def get_source_states(db: Database) -> dict[str, Row]:
    rows = db.rows(
        """select v.*, h.error, h.stale, h.quiet_since, h.first_rejection
        from waves.source as v join store.source_health as h on h.name = v.source"""
    )
    return {row["source"]: row for row in rows}


def forget_sources_except(db: Database, sources: list[str]) -> None:
    """A source that has left the settings has no state.

    What came from it is still known, should it return.
    """
    db.execute("delete from store.source_state where name <> all(%(sources)s::text[])", sources=sources)
