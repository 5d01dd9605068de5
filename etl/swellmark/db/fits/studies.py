"""Store and read the results of coastal studies: their files as written, and their series for SQL."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.db.releases.versions import lock_fits
from swellmark.domain.coastal_records import COASTAL_VARIABLES, FORCING_MARKS, INTERVAL_ENDS, StudyFile
from swellmark.domain.records import Node
from swellmark.domain.region import Region
from swellmark.util.hashing import hash_file, hash_values
from swellmark_models.arrays import Floats, Times, calendar_years

_PIECE_BYTES = 8 << 20
_POINT_COLUMNS = ("point", "lat", "lon", "depth_m", "hs_error", "tp_error", "dir_error", "lee_share")


def save_study(
    db: Database,
    folder: Path,
    files: Sequence[StudyFile],
    summary: Row,
    series: Iterable[tuple[Row, Times, dict[str, Floats]]],
) -> int:
    """Store a study's results, unless the same files are stored already, and return its id.

    `files` are in `folder`. `series` gives each coastal point's description, times, and values by variable.
    """
    digest = hash_values([(file.name, hash_file(folder / file.name)) for file in files])
    find_id = "select id from store.study where digest = %(digest)s"
    with db.transaction():
        lock_fits(db)
        study_id = db.value(find_id, digest=digest)
        if study_id is None:
            db.insert("store.study", [{"digest": digest, "name": summary["study"], "summary": summary}])
            study_id = db.value(find_id, digest=digest)
            for file in files:
                _save_file(db, study_id, file, folder / file.name)
            for point, time, values in series:
                _save_point(db, study_id, point, summary)
                _save_series(db, study_id, point["point"], time, values)
        return int(study_id)


def _save_file(db: Database, study_id: int, file: StudyFile, path: Path) -> None:
    """Store a file's description, and its bytes in numbered pieces."""
    description = {
        "records": file.records,
        "box": None if file.box is None else list(file.box),
        "period": None if file.period is None else file.period.astype(str).tolist(),
    }
    db.insert("store.study_file", [{"study_id": study_id, "name": file.name, "about": description}])
    with path.open("rb") as stream:
        pieces = iter(lambda: stream.read(_PIECE_BYTES), b"")
        for number, piece in enumerate(pieces):
            row = {
                "study_id": np.int32(study_id),
                "name": file.name,
                "number": np.int32(number),
                "content": piece,
            }
            binary_copy.write_rows(db, "store.study_piece", [row])


def _save_point(db: Database, study_id: int, point: Row, summary: Row) -> None:
    """Store a coastal point, with what the study says of its forcing."""
    forcing = summary["forcing"]
    row = {
        "study_id": study_id,
        **{name: point[name] for name in _POINT_COLUMNS},
        "forcing_corrected": forcing["corrected"],
        "hs_unfit_tail": forcing["hs_unfit_tail"],
        "direction_bias": forcing["direction_bias"],
        "warnings": summary["warnings"],
    }
    db.insert("store.coastal_point", [row])


def _save_series(db: Database, study_id: int, point: str, time: Times, values: dict[str, Floats]) -> None:
    """Store a point's series as a row for each year. An interval that it lacks is left null."""
    numbers = [*COASTAL_VARIABLES, *(name for name in INTERVAL_ENDS if np.isfinite(values[name]).any())]
    year_of_step = calendar_years(time)
    for year in np.unique(year_of_step):
        in_year = year_of_step == year
        row = {
            "study_id": np.int32(study_id),
            "point": point,
            "year": np.int16(year),
            "times": time[in_year],
            **{name: values[name][in_year] for name in numbers},
            **{name: values[name][in_year].astype(bool) for name in ("outside", *FORCING_MARKS)},
        }
        binary_copy.write_rows(db, "store.coastal_year", [row])


def _forcing_digest_sql(node_ids: str) -> str:
    """Return SQL for a digest of some nodes' stored years and corrections, which changes with their series.

    `node_ids` is SQL for an array. The query must have the parameters `release` and `as_of_load`.
    """
    return f"""(
        select md5(string_agg(part, ' ' order by part))
        from (
            select 'y' || y.id
            from store.node_year as y
            where y.node_id = any({node_ids}) and {visible_sql("y")}
            union all
            select 'c' || c.id
            from store.pinned_correction as c
            where c.release_id = %(release)s and c.node_id = any({node_ids}) and c.method <> 'none'
        ) as parts (part)
    )"""


def add_to_candidate(
    db: Database, configured_path: str, study_id: int, nodes: Sequence[Node], as_of_load: int
) -> None:
    """Add a stored study to the candidate, in place of any with the same name or path.

    `configured_path` is the study file's path as the settings give it, and `nodes` are those that force it.
    """
    db.execute(
        f"""delete from store.release_study as pin
        using store.study as old, store.study as new
        where release_id = {CANDIDATE} and old.id = pin.study_id and new.id = %(id)s
        and (pin.named = %(named)s or old.name = new.name);

        insert into store.release_study
        values ({CANDIDATE}, %(id)s, %(named)s, %(nodes)s::int[],
            {_forcing_digest_sql("%(nodes)s::int[]")})""",
        id=study_id,
        named=configured_path,
        nodes=sorted({node.id for node in nodes}),
        release=CANDIDATE,
        as_of_load=as_of_load,
    )


def list_outdated(db: Database, release_id: int, as_of_load: int) -> list[str]:
    """List the names of a release's studies whose nodes' data or corrections have changed since they ran."""
    return db.column(
        f"""select s.name
        from store.release_study as pin
        join store.study as s on s.id = pin.study_id
        where release_id = %(release)s and pin.forcing is distinct from {_forcing_digest_sql("pin.nodes")}
        order by 1""",
        release=release_id,
        as_of_load=as_of_load,
    )


def remove_from_candidate_except(db: Database, configured_paths: list[str]) -> None:
    """Remove from the candidate the studies that the settings no longer list."""
    db.execute(
        f"delete from store.release_study where release_id = {CANDIDATE} and named <> all(%(named)s::text[])",
        named=configured_paths,
    )


def for_release(db: Database, release_id: int) -> dict[str, int]:
    """Return the ids of a release's studies, by name."""
    rows = db.rows(
        """select name, id
        from store.release_study
        join store.study on id = study_id
        where release_id = %(id)s
        order by name collate "C" """,
        id=release_id,
    )
    return {row["name"]: row["id"] for row in rows}


def get_summary(db: Database, study_id: int) -> Row:
    """Return the summary that was saved with a study."""
    summary: Row = db.value("select summary from store.study where id = %(id)s", id=study_id)
    return summary


def list_files(db: Database, study_id: int) -> list[StudyFile]:
    """List a study's stored files, in order of name."""
    rows = db.rows(
        "select name, about from store.study_file where study_id = %(id)s order by name", id=study_id
    )
    files = []
    for row in rows:
        description = row["about"]
        box = Region(*description["box"]) if description["box"] else None
        period = np.array(description["period"], "datetime64[us]") if description["period"] else None
        files.append(StudyFile(row["name"], description["records"], box, period))
    return files


def restore_file(db: Database, study_id: int, name: str, target: Path) -> None:
    """Write one of a study's stored files to `target`, a piece at a time."""
    from_pieces = "from store.study_piece where study_id = %(id)s and name = %(name)s"
    with target.open("wb") as stream:
        piece_count = db.value(f"select count(*) {from_pieces}", id=study_id, name=name)
        for number in range(piece_count):
            piece = db.value(f"select content {from_pieces} and number = {number}", id=study_id, name=name)
            stream.write(piece)
