import gzip

import pytest

from swellmark.config.read_options import ReadOptions
from swellmark.readers.coastal.case_results import read_case_results
from swellmark.readers.context import ReadContext
from swellmark.util.errors import InputError

TABLE = "time;point;hs;tp;dir\n2020-01-01;mouth;1,5;9;N\n2020-01-02;mouth;2;9;10\n"


def read_results(folder, content):
    (folder / "results").write_bytes(content)
    return read_case_results(ReadContext(folder / "results", "results", ReadOptions()))


def test_results_may_be_saved_as_any_table_is(tmp_path):
    points, _, waves = read_results(tmp_path, gzip.compress(TABLE.encode("utf-16")))
    assert points == ["mouth"]
    assert waves[..., 0].tolist() == [[1.5, 2], [9, 9], [0, 10]]


def test_a_point_in_two_spellings_is_not_taken_for_two_points(tmp_path):
    with pytest.raises(InputError, match="'Mouth' and 'mouth'"):
        read_results(tmp_path, TABLE.replace("mouth", "Mouth", 1).encode())
