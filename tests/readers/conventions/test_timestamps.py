from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.config.read_options import ReadOptions
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.timestamps import parse_times
from swellmark.util.errors import InputError

START = datetime.fromisoformat("1900-01-01")
MOMENTS = st.integers(0, 200 * 365 * 86_400).map(lambda seconds: START + timedelta(seconds=seconds))
PLAIN = (
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y/%m/%d %H:%M:%S",
    "%Y%m%d%H%M%S",
    "%d-%b-%Y %H:%M:%S",
    "%b %d, %Y %I:%M:%S %p",
)
ORDERS = {"dmy": "%d/%m/%Y %H:%M:%S", "mdy": "%m/%d/%Y %H:%M:%S"}


def parse(stamps, **options):
    context = ReadContext(Path(), "", ReadOptions(**options))
    return parse_times(stamps, range(1, len(stamps) + 1), "", context).tolist()


@given(st.lists(st.tuples(MOMENTS, st.sampled_from(PLAIN)), min_size=1, max_size=6))
def test_spellings_may_be_mixed(rows):
    assert parse([moment.strftime(pattern) for moment, pattern in rows]) == [moment for moment, _ in rows]


@given(MOMENTS, st.integers(-48, 56))
def test_an_offset_in_the_file_and_as_an_option_agree(moment, quarters):
    offset = timedelta(minutes=15 * quarters)
    stamp = (moment + offset).replace(tzinfo=timezone(offset)).isoformat()
    assert parse([stamp]) == parse([stamp[:-6]], timezone=stamp[-6:]) == [moment]


@given(st.lists(MOMENTS, min_size=1, max_size=3), st.sampled_from(list(ORDERS)))
def test_the_order_of_day_and_month_is_proved_or_asked_for(moments, order):
    stamps = [moment.strftime(ORDERS[order]) for moment in moments]
    assert parse(stamps, date_order=order) == moments
    if any(moment.day > 12 for moment in moments) or all(moment.day == moment.month for moment in moments):
        assert parse(stamps) == moments
    else:
        with pytest.raises(InputError, match="--date-order"):
            parse(stamps)


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(InputError, match="swapped day and month"):
        parse(["2020-10-01", "2020-11-01", "2020-12-01", "13/01/2020", "14/01/2020"])
