import pytest


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "select 1"]])
def test_the_quick_commands_import_no_slow_library(swellmark, arguments, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    with swellmark.spawn(*arguments) as process:
        stderr = process.communicate()[1]
    assert process.returncode == 0, stderr
    imported = {line.rpartition("|")[2].strip() for line in stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"scipy", "pandas", "netCDF4", "sqlalchemy", "matplotlib"}
