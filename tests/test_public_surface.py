"""Programs keep working: nothing that was once public may vanish or change."""

from contextlib import closing

import pytest

from scripts import reference
from swellmark.db.connection import Database


@pytest.fixture(scope="module")
def public(new_home):
    with closing(Database(new_home().url)) as db:
        return reference.surface(db)


@pytest.fixture
def promised():
    return set(reference.PROMISES.read_text().splitlines())


def test_every_promise_is_kept(public, promised):
    assert sorted(promised - reference.promises(public)) == []


def test_all_that_is_public_is_promised_and_in_the_reference(public, promised):
    assert sorted(reference.promises(public) - promised) == [], "run `make docs`"
    assert [path.name for path, text in reference.pages(public) if path.read_text() != text] == [], (
        "run `make docs`"
    )
