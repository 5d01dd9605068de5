"""The results of coastal studies: their files as they were written, and their series for SQL."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swellmark.db import binary_copy
from swellmark.db.connection import Database, Row, visible_sql
from swellmark.db.records.input_files import CANDIDATE
from swellmark.domain.coastal_records import COASTAL_VARIABLES, StudyFile
from swellmark.domain.records import Node
from swellmark.domain.region import Region
from swellmark.util.hashing import hash_file, hash_values
from swellmark_models.arrays import Floats, Times, calendar_years

_PIECE_BYTES = 8 << 20
_OF_A_POINT = ("point", "lat", "lon", "depth_m", "hs_error", "tp_error", "dir_error", "lee_share")
# What the corrected series of some nodes are made from, under a release's pins.
_FORCING = f"""(
    select md5(string_agg(part, ' ' order by part)) from (
        select 'y' || y.id from store.node_year as y where y.node_id = any({{nodes}}) and {visible_sql("y")}
        union all select 'c' || c.id from store.pinned_correction as c
        where c.release_id = %(release)s and c.node_id = any({{nodes}}) and c.method <> 'none'
    ) as parts (part)
)"""


def save_study(
    db: Database,
    folder: Path,
    files: Sequence[StudyFile],
    summary: Row,
    series: Iterable[tuple[Row, Times, dict[str, Floats]]],
) -> int:
    """The same files as before are the same row."""
    key, find = (
        hash_values([(one.name, hash_file(folder / one.name)) for one in files]),
        "select id from store.study where digest = %(key)s",
    )
    with db.transaction():
        db.lock("calibrations")
        if (known := db.value(find, key=key)) is not None:
            return int(known)
        db.insert("store.study", [{"digest": key, "name": summary["study"], "summary": summary}])
        study = {"study_id": np.int32(db.value(find, key=key))}
        for one in files:
            _save_file(db, int(study["study_id"]), one, folder / one.name)
        for point, time, values in series:
            db.insert(
                "store.coastal_point",
                [{"study_id": int(study["study_id"])} | {name: point[name] for name in _OF_A_POINT}],
            )
            for year in np.unique(of_step := calendar_years(time)):
                rows = of_step == year
                columns = {name: values[name][rows] for name in COASTAL_VARIABLES}
                about = {"point": point["point"], "year": np.int16(year), "times": time[rows]}
                binary_copy.write_rows(
                    db,
                    "store.coastal_year",
                    [study | about | columns | {"outside": values["outside"][rows].astype(bool)}],
                )
        return int(study["study_id"])


def _save_file(db: Database, study_id: int, file: StudyFile, path: Path) -> None:
    about = {
        "records": file.records,
        "box": file.box and list(file.box),
        "period": None if file.period is None else file.period.astype(str).tolist(),
    }
    db.insert("store.study_file", [{"study_id": study_id, "name": file.name, "about": about}])
    with path.open("rb") as stream:
        for number, piece in enumerate(iter(lambda: stream.read(_PIECE_BYTES), b"")):
            row = {
                "study_id": np.int32(study_id),
                "name": file.name,
                "number": np.int32(number),
                "content": piece,
            }
            binary_copy.write_rows(db, "store.study_piece", [row])


def add_to_candidate(
    db: Database, configured_path: str, study_id: int, nodes: Sequence[Node], as_of_load: int
) -> None:
    """`named` is its path in the settings, and `nodes` are those of its forcing."""
    db.execute(
        f"""delete from store.release_study as pin using store.study as old, store.study as new
        where release_id = {CANDIDATE} and old.id = pin.study_id and new.id = %(id)s
        and (pin.named = %(named)s or old.name = new.name);
        insert into store.release_study
        values ({CANDIDATE}, %(id)s, %(named)s, %(nodes)s::int[],
        {_FORCING.format(nodes="%(nodes)s::int[]")})""",
        id=study_id,
        named=configured_path,
        nodes=sorted({one.id for one in nodes}),
        release=CANDIDATE,
        as_of_load=as_of_load,
    )


def list_outdated(db: Database, release_id: int, as_of_load: int) -> list[str]:
    """The studies whose nodes have gained steps or other corrections since they ran."""
    return db.column(
        f"""select s.name from store.release_study as pin join store.study as s on s.id = pin.study_id
        where release_id = %(release)s and pin.forcing is distinct
        from {_FORCING.format(nodes="pin.nodes")} order by 1""",
        release=release_id,
        as_of_load=as_of_load,
    )


def remove_from_candidate_except(db: Database, named: list[str]) -> None:
    db.execute(
        f"delete from store.release_study where release_id = {CANDIDATE} and named <> all(%(named)s::text[])",
        named=named,
    )


def for_release(db: Database, release_id: int) -> dict[str, int]:
    """Their ids, by name."""
    rows = db.rows(
        """select name, id from store.release_study join store.study on id = study_id
        where release_id = %(id)s order by name collate "C" """,
        id=release_id,
    )
    return {row["name"]: row["id"] for row in rows}


def get_summary(db: Database, study_id: int) -> Row:
    found: Row = db.value("select summary from store.study where id = %(id)s", id=study_id)
    return found


def list_files(db: Database, study_id: int) -> list[StudyFile]:
    rows = db.rows(
        "select name, about from store.study_file where study_id = %(id)s order by name", id=study_id
    )
    return [
        StudyFile(
            name,
            about["records"],
            about["box"] and Region(*about["box"]),
            about["period"] and np.array(about["period"], "datetime64[us]"),
        )
        for name, about in (row.values() for row in rows)
    ]


def restore_file(db: Database, study_id: int, name: str, target: Path) -> None:
    own = "from store.study_piece where study_id = %(id)s and name = %(name)s"
    with target.open("wb") as stream:
        for number in range(db.value(f"select count(*) {own}", id=study_id, name=name)):
            stream.write(db.value(f"select content {own} and number = {number}", id=study_id, name=name))
