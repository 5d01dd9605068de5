"""Keep the result of a long search until what it depends on changes."""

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
    """`keep` results of a topic stay stored, the newest among them."""
    key = {"topic": topic, "inputs": hash_values(software_version(), inputs)}
    stored = db.value(
        "select columns from store.found where topic = %(topic)s and inputs = %(inputs)s", **key
    )
    if stored is None:
        packed = io.BytesIO()
        columns = {
            str(name): one.to_numpy(str if one.dtype.kind == "O" else None) for name, one in search().items()
        }
        np.savez_compressed(packed, allow_pickle=False, **columns)
        stored = packed.getvalue()
        db.execute(
            """insert into store.found values (%(topic)s, %(inputs)s, %(columns)s) on conflict do nothing;
            delete from store.found where topic = %(topic)s and id not in (
                select id from store.found where topic = %(topic)s order by id desc limit %(keep)s
            )""",
            columns=stored,
            keep=keep,
            **key,
        )
    return pd.DataFrame(dict(np.load(io.BytesIO(stored))))
