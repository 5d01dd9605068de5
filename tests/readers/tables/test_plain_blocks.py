"""Plain lines and numbers are read a block at a time, to the same result as one at a time."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.readers.tables import layout, numbers
from swellmark.readers.tables.columns import TableColumn
from swellmark.util.errors import InputError

RECORDS = ["2020-01-01 00:00,1.5,8", "2020-01-01 01:00, 2 ,", "2020-01-01 02:00,,9"]
OTHER_LINES = [
    "",
    "# a note",
    "time,tp,hs",
    "2020-01-01 03:00,1",
    '2020-01-01 04:00,"1',
    "2020,1,2,3",
    "The end",
]


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except InputError as error:
        return str(error)


def describe_table(text):
    table = layout.find_table(text, {})
    return vars(table) | {"columns": [column.cells for column in table.columns]}


@pytest.mark.parametrize("delimiter", [",", "\t"])
@given(
    st.lists(st.sampled_from(4 * RECORDS + OTHER_LINES), min_size=1, max_size=9), st.sampled_from(["", "\n"])
)
def test_lines_are_split_as_one_at_a_time(delimiter, lines, ending):
    text = ("\n".join(["time,hs,tp", *lines]) + ending).replace(",", delimiter)
    with mock.patch.object(layout, "_CELLS_IN_BLOCK", 7):
        in_blocks = outcome(describe_table, text)
    with mock.patch.object(layout, "_find_plain_ending", lambda lines, _: range(len(lines), len(lines))):
        assert in_blocks == outcome(describe_table, text)


@given(st.lists(st.text("0123456789.eE+-", max_size=4), min_size=1, max_size=4))
def test_numbers_are_parsed_as_one_at_a_time(cells):
    arguments = TableColumn("hs", "hs", "", ["\0".join(cells)]), range(len(cells))
    in_blocks = outcome(numbers.parse_numbers, *arguments)
    with mock.patch.object(numbers, "_parse_plain_numbers", return_value=None):
        np.testing.assert_equal(in_blocks, outcome(numbers.parse_numbers, *arguments))
