import pytest


@pytest.mark.parametrize("words", [["--help"], ["sql", "select 1"]])
def test_the_quick_commands_import_no_slow_library(swellmark, words, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    with swellmark.spawn(*words) as process:
        said = process.communicate()[1]
    assert process.returncode == 0, said
    imported = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "typer" in imported
    assert not imported & {"scipy", "pandas", "netCDF4", "sqlalchemy", "matplotlib"}
