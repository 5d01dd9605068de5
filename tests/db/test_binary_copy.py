from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.db import binary_copy
from swellmark.db.connection import Database


@pytest.fixture(scope="module")
def db(new_home):
    with closing(Database(new_home().url)) as db:
        db.execute("create temporary table t (n serial, time timestamptz, x real, name text)")
        yield db


@given(st.lists(st.tuples(st.integers(-(5 * 10**15), 7 * 10**15), st.floats(width=32)), min_size=1))
def test_columns_survive_postgresql_and_nan_becomes_null(db, rows):
    time = np.array([microseconds for microseconds, _ in rows], "M8[us]")
    x = np.array([value for _, value in rows], "f4")
    db.execute("truncate t")
    binary_copy.write_columns(db, "t", {"time": time, "x": x, "name": "Ñ'\\"}, time.size)
    back = binary_copy.read_records(
        db, "select time, coalesce(x, 'NaN') from t order by n", [("time", "M8[us]"), ("x", "f4")]
    )
    np.testing.assert_array_equal(back["time"], time)
    np.testing.assert_array_equal(back["x"], x)
    assert db.column("select x is null from t order by n") == np.isnan(x).tolist()
    assert db.column("select distinct name from t") == ["Ñ'\\"]


def test_rows_that_straddle_blocks_are_whole(db, monkeypatch):
    monkeypatch.setattr(binary_copy, "_BLOCK_BYTES", 101)
    records = binary_copy.read_records(db, "select generate_series(1, 999)", [("n", "i4")])
    assert records["n"].tolist() == list(range(1, 1000))


@pytest.mark.parametrize("query", ["select null::int from generate_series(1, 9)", "select 1::bigint"])
def test_an_unexpected_column_is_never_misread(db, query):
    with pytest.raises(ValueError, match="not of"):
        binary_copy.read_records(db, query, [("n", "i4")])
