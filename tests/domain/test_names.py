"""Names that become paths, and names in other scripts."""

import warnings

import pytest

from swellmark.reports.figure_style import render_png
from tests.synthetic import AT_OPEN_SEA, cell, table, times


def test_a_hindcast_or_a_release_that_differs_only_in_case_is_refused(swellmark, tmp_path):
    first, second = (table(tmp_path / f"{hs}.csv", times(f"202{hs}-01-01", 3), hs=hs) for hs in (1, 2))
    swellmark("ingest", first, "--hindcast", "Öresund", *AT_OPEN_SEA)
    said = swellmark("ingest", second, "--hindcast", "öresund", *AT_OPEN_SEA, status=2).err
    assert "differs only in case from 'Öresund'" in said
    swellmark("ingest", second, "--hindcast", "Öresund", *AT_OPEN_SEA)

    swellmark("publish", "--version", "v1")
    swellmark("ingest", cell(tmp_path, 2))
    assert "differs only in case from 'v1'" in swellmark("publish", "--version", "V1", status=2).err


def test_sources_that_differ_only_in_case_are_refused(swellmark):
    swellmark.configure(
        "".join(f"[[sources]]\nkind = 'folder'\npath = '.'\nname = '{name}'\n" for name in "aA")
    )
    assert "differs only in case" in swellmark("status", status=2).err


@pytest.mark.parametrize("name", ["釧路港", "मुंबई"])
def test_a_name_in_another_script_is_drawn_without_a_warning(name):
    with warnings.catch_warnings(action="error"):
        assert render_png(lambda figure: figure.suptitle(name), 1, 50).startswith(b"\x89PNG")
