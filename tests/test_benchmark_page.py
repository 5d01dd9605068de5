"""The benchmarks write their tables into the performance page."""

import re
from pathlib import Path

import pytest

from benchmarks.support import page

ROOT = Path(__file__).parents[1]
OLD_PAGE = (
    "a\n<!-- table: x -->\nold\n<!-- end of table -->\nb\n<!-- table: y -->\nkept\n<!-- end of table -->\n"
)


@pytest.fixture
def scratch_page(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "ROOT", tmp_path)
    monkeypatch.setattr(page, "IS_TRIAL", False)
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/performance.md").write_text(OLD_PAGE)
    return tmp_path / "docs/performance.md"


def test_the_page_has_a_place_for_each_table_and_no_other():
    scripts = "".join(path.read_text() for path in ROOT.glob("benchmarks/*.py"))
    written = set(re.findall(r'write_(?:growth_)?table\(\s*"(.+?)"', scripts))
    (manual_page,) = ROOT.glob("docs/**/performance.md")
    assert sorted(re.findall("<!-- table: (.+) -->", manual_page.read_text())) == sorted(written)


def test_a_script_rewrites_only_its_own_table(scratch_page):
    with page.write_table("x", *page.PEER_COLUMNS) as table:
        table.add_comparison("work", "a peer", 0.25, 2.0)
    header = "| work | beside | our time | theirs | ratio |\n|---|---|---|---|---|"
    expected = f"\n{header}\n| work | a peer | 250 ms | 2.0 s | 8.0 |\n"
    assert scratch_page.read_text() == OLD_PAGE.replace("old", expected)


def test_a_script_that_fails_leaves_its_old_table(scratch_page):
    with pytest.raises(ValueError, match="does not fit"), page.write_table("x", "work") as table:
        table.add("one cell", "too many")
    assert scratch_page.read_text() == OLD_PAGE
