"""Cache the result of a long search, such as for matchups, until its inputs change.

The cache is the table `store.found`. Any of its rows may be deleted.
"""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd

from swellmark.db.connection import Database
from swellmark.util.hashing import hash_values
from swellmark.util.installation import software_version


def cached_search(
    db: Database, topic: str, inputs: object, search: Callable[[], pd.DataFrame], keep: int = 1
) -> pd.DataFrame:
    """Return the cached result for these inputs, and call `search` to make it if there is none.

    `topic` names the search, and `inputs` is all that its result depends on, in a form that JSON can hold.
    Another version of swellmark searches again. Only the newest `keep` results of a topic stay cached.
    """
    key = _build_key(topic, inputs)
    packed = db.value(
        "select columns from store.found where topic = %(topic)s and inputs = %(inputs)s", **key
    )
    if packed is None:
        packed = _pack_table(search())
        db.execute(
            """insert into store.found values (%(topic)s, %(inputs)s, %(columns)s) on conflict do nothing;

            delete from store.found
            where topic = %(topic)s and id not in (
                select id from store.found where topic = %(topic)s order by id desc limit %(keep)s
            )""",
            columns=packed,
            keep=keep,
            **key,
        )
    # A new result is unpacked too, so that it has the same types as a cached one.
    return pd.DataFrame(dict(np.load(io.BytesIO(packed))))


def is_cached(db: Database, topic: str, inputs: object) -> bool:
    """Tell whether `cached_search` has a result for these inputs."""
    query = "select true from store.found where topic = %(topic)s and inputs = %(inputs)s"
    return bool(db.value(query, **_build_key(topic, inputs)))


def _build_key(topic: str, inputs: object) -> dict[str, str]:
    return {"topic": topic, "inputs": hash_values(software_version(), inputs)}


def _pack_table(table: pd.DataFrame) -> bytes:
    """Pack a table's columns as an .npz file. Columns of objects become text, so that no pickle is needed."""
    columns = {}
    for name, column in table.items():
        columns[str(name)] = column.to_numpy(str if column.dtype.kind == "O" else None)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **columns)
    return buffer.getvalue()
