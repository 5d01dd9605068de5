"""Record and list the files of a release, and read its CSV tables.

Each file belongs to a *part*, such as "altimeter/JASON-3", "hindcast/era5/<node>" or "manifest".
Only the files of cells, nodes and the like have a position.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from swellmark.db.connection import Database, Row
from swellmark.db.releases.versions import Release
from swellmark.domain.cells import TILE_DEGREES
from swellmark.domain.records import ReleaseFile


def add_files(db: Database, release: Release, part: str, state: str, files: Sequence[ReleaseFile]) -> None:
    """Record files of a pending release. `state` is a digest of all that their part was made from.

    For a published release this does nothing: a repair may write its files again, but its list never changes.
    """
    if release.state != "pending":
        return
    part_columns = {"release_id": release.id, "part": part, "part_state": state}
    with db.transaction():
        # An earlier attempt may have got this far.
        db.execute(
            "delete from store.release_file where release_id = %(id)s and path = any(%(paths)s)",
            id=release.id,
            paths=[file.path for file in files],
        )
        db.insert("store.release_file", [part_columns | vars(file) for file in files])


def list_files_of_part(
    db: Database, release: Release, part: str
) -> tuple[str | None, dict[str, ReleaseFile]]:
    """Return the digest of what a part was made from, or None if it has no files, and its files by path."""
    rows = db.rows(
        """select part_state, path, content, sha256, size, records,
            lat, lon, north, east, first_time, last_time
        from store.release_file
        where release_id = %(id)s and part = %(part)s""",
        id=release.id,
        part=part,
    )
    states = [row.pop("part_state") for row in rows]
    state = states[0] if states else None
    return state, {row["path"]: ReleaseFile(**row) for row in rows}


def stream_files(db: Database, release: Release, with_manifest: bool = False) -> Iterator[Row]:
    """Yield the path, size, checksum and records of each file of a release, in order of path.

    `bbox` is the west, south, east and north of a Parquet file's records, and None for other files.
    """
    return db.stream(
        """select path, size, sha256, records,
            case when part ^@ 'parquet/' and lat is not null then array[lon, lat, east, north] end as bbox
        from store.release_file
        where release_id = %(id)s and (part <> 'manifest' or %(all)s)
        order by path""",
        id=release.id,
        all=with_manifest,
    )


def stream_data_files(db: Database, release: Release) -> Iterator[Row]:
    """Yield the files that have a position, by mission or hindcast, and then by the 20° tile they lie in.

    A Parquet file may span many tiles, so its name stands for its tile.
    """
    # A tile is named by its south-west corner, as in 040S_140E.
    return db.stream(
        """select split_part(part, '/', 1) as kind, split_part(part, '/', 2) as name,
            path, lat, lon, north, east, first_time, last_time,
            coalesce(
                substring(path from '([^/]+)[.]parquet$'),
                to_char(abs(south), 'FM000') || case when south < 0 then 'S_' else 'N_' end
                    || to_char((west + 360) %% 360, 'FM000') || 'E'
            ) as tile
        from store.release_file,
        lateral (
            select (%(size)s * floor(lat / %(size)s))::int, (%(size)s * floor(lon / %(size)s))::int
        ) as t (south, west)
        where release_id = %(id)s and lat is not null
        order by 1, 2, tile, path""",
        id=release.id,
        size=TILE_DEGREES,
    )


def list_data_kinds(db: Database, release: Release) -> list[str]:
    """List the kinds of part that a release has, such as "altimeter" and "hindcast"."""
    return db.column(
        "select distinct split_part(part, '/', 1) from store.release_file where release_id = %(id)s",
        id=release.id,
    )


def count_data_files(db: Database, release: Release, previous: Release) -> Row:
    """Count a release's altimeter and hindcast files and records, and its data files that are unchanged.

    The Parquet files and the altimeters' climatology, which repeat or sum up the records, are left out.
    """
    counts = [
        f"""count(*) filter (where new.part ^@ '{kind}/') as {kind}_files,
        coalesce(sum(new.records) filter (where new.part ^@ '{kind}/'), 0)::bigint as {kind}_records"""
        for kind in ("altimeter", "hindcast")
    ]
    (totals,) = db.rows(
        f"""select {", ".join(counts)}, count(old.path) as unchanged_files
        from store.release_file as new
        left join store.release_file as old
            on old.release_id = %(previous)s and (old.path, old.sha256) = (new.path, new.sha256)
        where new.release_id = %(id)s and new.lat is not null
        and split_part(new.part, '/', 1) in ('altimeter', 'hindcast', 'climate', 'coastal')""",
        id=release.id,
        previous=previous.id,
    )
    return totals


def get_checksums(db: Database, release: Release) -> dict[str, str]:
    """Return the SHA-256 of every file of a release, by path."""
    return {row["path"]: row["sha256"] for row in stream_files(db, release, with_manifest=True)}


def get_content_digests(db: Database, release: Release) -> dict[str, str]:
    """Return a digest of the values in each file that is written from records, by path."""
    query = "select path, content from store.release_file where release_id = %(id)s and content <> ''"
    return {row["path"]: row["content"] for row in db.stream(query, id=release.id)}


def list_differing_files(db: Database, old: Release, new: Release) -> list[Row]:
    """List the paths at which two releases differ, each with whether the `old` and the `new` have a file."""
    return db.rows(
        """select path, a.sha256 is not null as old, b.sha256 is not null as new
        from (select * from store.release_file where release_id = %(old)s) as a
        full join (select * from store.release_file where release_id = %(new)s) as b using (path)
        where a.sha256 is distinct from b.sha256 and coalesce(a.part, b.part) <> 'manifest'
        order by path""",
        old=old.id,
        new=new.id,
    )


def find_identical_copies(db: Database, release: Release, paths: list[str]) -> list[tuple[str, str]]:
    """Find the other published releases that have the same bytes at these paths, as (path, version)."""
    rows = db.rows(
        """select path, r.version
        from store.release_file as own
        join store.release_file as other using (path, sha256)
        join store.release as r on r.id = other.release_id and r.state = 'published' and r.id <> %(id)s
        where own.release_id = %(id)s and path = any(%(paths)s)""",
        id=release.id,
        paths=paths,
    )
    return [(row["path"], row["version"]) for row in rows]


class CsvTable(NamedTuple):
    """The query behind one CSV file of a release."""

    view: str
    columns: str
    """Their names, separated by spaces."""
    sort_columns: int
    """How many of the first columns give the order of the rows."""


CSV_TABLES = {
    "calibration": CsvTable(
        "store.calibration_by_release",
        "mission source variable valid origin applied slope intercept sigma0_offset matchups stations "
        "held_out rmse_raw rmse_provider rmse_held_out fitted_from fitted_to bias_held_out crossovers chain "
        "drift_from drift_years drift tail_from tail uncertainty uncertainty_method note method slope_error "
        "intercept_error drift_error rmse_separate crossover_rmse_raw crossover_rmse_provider "
        "crossover_rmse_separate crossover_rmse_held_out",
        sort_columns=4,
    ),
    "station_bias": CsvTable(
        "store.station_bias_by_release",
        "station variable lat lon matchups mean_height bias low high slope slope_error",
        sort_columns=2,
    ),
    "matchup": CsvTable(
        "store.matchup_by_release",
        "mission source variable station time lat lon altimeter_value provider_value buoy_value points "
        "distance_km outlier sigma0 held_out_value",
        sort_columns=5,
    ),
    "cross_validation": CsvTable(
        "store.cross_validation_by_release",
        "mission reference variable crossovers bias rmse scatter_index correlation slope intercept "
        "used_in_fit uncalibrated",
        sort_columns=3,
    ),
    "correction": CsvTable(
        "store.correction_by_release",
        "hindcast node variable method chosen origin pairs rmse_raw rmse_held_out quantile_error "
        "rmse_raw_buoys rmse_held_out_buoys rmse_raw_altimeters rmse_held_out_altimeters "
        "altimeters_independent direction_bias note warnings",
        sort_columns=4,
    ),
}


def stream_csv_table(db: Database, release: Release, name: str) -> tuple[list[str], Iterator[Row]]:
    """Return the column names and the rows of one of a release's `CSV_TABLES`."""
    table = CSV_TABLES[name]
    columns = table.columns.split()
    order = ", ".join(str(position) for position in range(1, table.sort_columns + 1))
    query = f"select {', '.join(columns)} from {table.view} where release_id = {release.id} order by {order}"
    return columns, db.stream(query)
