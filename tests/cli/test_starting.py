import os
import subprocess

import pytest

from tests.harness import PROGRAM


@pytest.mark.parametrize("words", [["--help"], ["sql", "select 1"]])
def test_the_quick_commands_import_no_slow_library(swellmark, words):
    environment = os.environ | swellmark.environment | {"PYTHONPROFILEIMPORTTIME": "1"}
    said = subprocess.run([PROGRAM, *words], env=environment, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in said.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"scipy", "pandas", "netCDF4", "sqlalchemy", "matplotlib"}
