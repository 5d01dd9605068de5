"""Programs keep working: nothing that was once public may vanish or change."""

from contextlib import closing

import pytest

from scripts import reference
from swellmark.db.connection import Database
from tests import json_keys
from tests.harness import Swellmark


@pytest.fixture(scope="module")
def public(new_home):
    with closing(Database(new_home().url)) as db:
        return reference.surface(db)


@pytest.fixture
def promised():
    return {line for line in reference.PROMISES.read_text().splitlines() if json_keys.MARK not in line}


def test_every_promise_is_kept(public, promised):
    assert sorted(promised - reference.promises(public)) == []


def test_all_that_is_public_is_promised_and_in_the_reference(public, promised):
    assert sorted(reference.promises(public) - promised) == [], "run `make docs`"
    assert [path.name for path, text in reference.pages(public) if path.read_text() != text] == [], (
        "run `make docs`"
    )


def test_every_command_prints_its_promised_json_keys(promised, private, tmp_path):
    other_home = Swellmark(tmp_path / "other")
    try:
        printed = json_keys.run_every_command(private, other_home, tmp_path)
    finally:
        other_home("db", "stop")
    commands = {line.partition(" | ")[0].removeprefix("swellmark ") for line in promised if "--json" in line}
    assert commands == {*printed, *json_keys.CHECKED_ELSEWHERE}
    printed_lines, promised_lines = set().union(*printed.values()), json_keys.promised_lines(*printed)
    assert sorted(promised_lines - printed_lines) == []
    assert sorted(printed_lines - promised_lines) == [], "run `make docs`"
