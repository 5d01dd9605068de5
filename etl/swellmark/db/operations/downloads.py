"""Record what has been downloaded from each source, and the state of each source.

A download is a row of `store.delivery`. Its `arrival` is its place in the order of all input files, and also
identifies it.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from swellmark.config.sources import AnySource
from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import forget_rejections

# The downloads that have not been loaded with their source's present read options, or may be misread.
_FROM_AWAITING_INGEST = """from store.delivery as d
    join jsonb_each_text(%(options)s) as o on o.key = d.source
    where (
        d.ingested_with is distinct from o.value
        or d.arrival in (select arrival from store.possibly_misread_file)
    )"""


def begin_fetch(db: Database, source: AnySource) -> Row:
    """Record a source's present settings, and return its row of `store.source_state`."""
    # A source with an end date is expected to fall silent, and 0 means that it never goes stale.
    stale_days = 0 if getattr(source, "until", None) else source.stale_days
    (state,) = db.rows(
        """insert into store.source_state (name, kind, feeds, stale_days)
        values (%(name)s, %(kind)s, %(feeds)s, %(days)s)
        on conflict (name) do update
        set kind = excluded.kind, feeds = excluded.feeds, stale_days = excluded.stale_days
        returning *""",
        name=source.label,
        kind=source.kind,
        feeds=source.feed,
        days=stale_days,
    )
    return state


def end_fetch(db: Database, source: str, error: str | None, not_before: datetime | None) -> None:
    """Record how a fetch ended. `not_before` is set if the provider asked us to stay away until then."""
    db.execute(
        """update store.source_state set checked_at = now(), error = %(error)s, not_before = %(not_before)s
        where name = %(source)s""",
        source=source,
        error=error,
        not_before=not_before,
    )


def save_notes(db: Database, source: str, notes: dict[str, Any]) -> None:
    """Save what a source needs to remember from one fetch to the next."""
    db.execute(
        "update store.source_state set notes = %(notes)s where name = %(source)s", source=source, notes=notes
    )


def list_remote_buoy_positions(db: Database) -> list[list[float]]:
    """List the [lat, lon] of the buoys in the sources' notes, which may not have been ingested yet."""
    return db.column("select jsonb_array_elements(notes -> 'buoys') from store.source_state")


def find_downloads(db: Database, source: str, keys: Sequence[str]) -> dict[str, Row]:
    """Find those of a source's files that have been downloaded before, by key."""
    rows = db.rows(
        "select * from store.delivery where source = %(source)s and key = any(%(keys)s)",
        source=source,
        keys=list(keys),
    )
    return {row["key"]: row for row in rows}


def record_download(
    db: Database, source: str, key: str, version: str | None, sha256: str | None, size: int, is_data: bool
) -> None:
    """Record a download, which then awaits ingest.

    If only its version has changed, and not its bytes, it is not ingested again. Neither that nor a new
    version of a file that is not data counts as news from the source.
    """
    same_bytes = "excluded.sha256 = old.sha256"
    reset_unless_same = ", ".join(
        f"{name} = case when {same_bytes} then old.{name} else excluded.{name} end"
        for name in ("arrival", "ingested_with", "rejection")
    )
    db.execute(
        f"""insert into store.delivery as old (source, key, version, sha256, size, arrival)
        values (%(source)s, %(key)s, %(version)s, %(sha256)s, %(size)s, nextval('store.input_file_id_seq'))
        on conflict (source, key) do update
        set version = excluded.version, sha256 = excluded.sha256, size = excluded.size, {reset_unless_same},
            arrived_at = case when {same_bytes} or not %(is_data)s then old.arrived_at else now() end""",
        source=source,
        key=key,
        version=version,
        sha256=sha256,
        size=size,
        is_data=is_data,
    )


def plan_ingest_batches(
    db: Database, options: dict[str, str], min_batch_size: int, max_batches: int
) -> list[list[int]]:
    """Split the downloads that await ingest into batches, and return each batch's first and last arrival.

    `options` has, for each source to include, a digest of its read options.
    """
    rows = db.rows(
        f"""select min(arrival) as first, max(arrival) as last
        from (
            select arrival, (row_number() over (order by arrival) - 1)
                / greatest(%(min_size)s, ceil(count(*) over () / %(max_batches)s::float8))::integer as batch
            {_FROM_AWAITING_INGEST}
        ) as numbered
        group by batch
        order by batch""",
        options=options,
        min_size=min_batch_size,
        max_batches=max_batches,
    )
    return [[row["first"], row["last"]] for row in rows]


def list_awaiting_ingest(db: Database, options: dict[str, str], first: int, last: int) -> list[Row]:
    """List the downloads of one batch from `plan_ingest_batches` that still await ingest.

    `station` is the one that the source has named for a file, if any.
    """
    return db.rows(
        f"""select d.source, d.key, d.version, d.arrival,
            (select notes -> 'stations' ->> d.key from store.source_state where name = d.source) as station
        {_FROM_AWAITING_INGEST} and arrival between %(first)s and %(last)s
        order by arrival""",
        options=options,
        first=first,
        last=last,
    )


def mark_ingested(db: Database, arrival: int, options: str, rejection: str | None) -> None:
    """Record that a download was loaded with this digest of options, or why it was rejected.

    A rejected download still awaits ingest, so the next run tries it again.
    """
    db.execute(
        """update store.delivery
        set rejection = %(rejection)s, ingested_with = case when %(rejection)s is null then %(options)s end
        where arrival = %(arrival)s""",
        arrival=arrival,
        options=options,
        rejection=rejection,
    )


def forget_download(db: Database, arrival: int, path: str) -> None:
    """Forget a download that is gone or no longer wanted. What was loaded from it stays."""
    db.execute("delete from store.delivery where arrival = %(arrival)s", arrival=arrival)
    forget_rejections(db, path)


def get_source_states(db: Database) -> dict[str, Row]:
    """Return each source's row of `waves.source`, with the details that the public view leaves out."""
    rows = db.rows(
        """select v.*, h.error, h.stale, h.quiet_since, h.first_rejection
        from waves.source as v
        join store.source_health as h on h.name = v.source"""
    )
    return {row["source"]: row for row in rows}


def forget_sources_except(db: Database, sources: list[str]) -> None:
    """Forget the state of every other source, as those have left the settings.

    Their downloads stay recorded, in case they return.
    """
    db.execute("delete from store.source_state where name <> all(%(sources)s::text[])", sources=sources)
