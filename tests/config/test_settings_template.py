import subprocess
import sys
import tomllib

import pytest
import tomlkit

from swellmark.config.settings import ReleaseSettings, Settings, load_settings
from swellmark.config.settings_template import (
    is_unedited_template,
    render_commented_settings,
    render_settings_template,
    set_region,
)
from swellmark.domain.region import Region
from swellmark.util.errors import InputError

BISCAY = Region(-10.0, 43.0, -1.5, 48.0)
REGION_LINE = "region = [-10.0, 43.0, -1.5, 48.0]\n"
NEW_TOP = f"# West, south, east and north, in degrees.\n{REGION_LINE}\n"
NDBC = '\n[[sources]]\nkind = "ndbc"\n'
AODN = '\n[[sources]]\nkind = "aodn"\n'
FOLDER_WITH_REGION = "[[sources]]\nkind = 'folder'\npath = 'in'\nregion = [1, 2, 3, 4]\n"
REGION_IN_TEXT = '# region = [1, 2, 3, 4]\n[release]\ncomment = """\nregion = [1, 2, 3, 4]\n"""\n'
SPLIT_SOURCES = """\
[[sources]]
kind = 'ndbc'

# About QC.
[qc]
coastal_km = 30

[[sources]]
kind = 'aodn'
# The end.
"""

EDITS = {
    "one line": (
        "workers = 1\n  region=[1, 2, 3, 4]  # mine\n",
        f"workers = 1\n  region=[-10.0, 43.0, -1.5, 48.0]  # mine\n{NDBC}{AODN}",
    ),
    "several lines, with a bracket in a comment": (
        "region = [\n  1,  # west [deg]\n  2,\n  3, 4,\n]\n",
        f"region = [\n  -10.0,  # west [deg]\n  43.0,\n  -1.5, 48.0,\n]\n{NDBC}{AODN}",
    ),
    "key in double quotes": (
        '"region" = [1, 2, 3, 4]\n',
        f'"region" = [-10.0, 43.0, -1.5, 48.0]\n{NDBC}{AODN}',
    ),
    "key in single quotes": (
        "'region' = [1, 2, 3, 4]\n",
        f"'region' = [-10.0, 43.0, -1.5, 48.0]\n{NDBC}{AODN}",
    ),
    "key with an escape": (
        '"regio\\u006E" = [1, 2, 3, 4]\n',
        f'"regio\\u006E" = [-10.0, 43.0, -1.5, 48.0]\n{NDBC}{AODN}',
    ),
    "inline table": (
        "region = { north = 4, west = 1, south = 2, east = 3 }\n",
        f"region = {{ north = 48.0, west = -10.0, south = 43.0, east = -1.5 }}\n{NDBC}{AODN}",
    ),
    "dotted keys": (
        "region.west = 1\nregion.south = 2\nworkers = 1\nregion.east = 3  # mine\nregion.north = 4\n",
        "region.west = -10.0\nregion.south = 43.0\nworkers = 1\nregion.east = -1.5  # mine\n"
        f"region.north = 48.0\n{NDBC}{AODN}",
    ),
    "table": (
        "[region]\nwest = 1\nsouth = 2\neast = 3\nnorth = 4\n\n# About QC.\n[qc]\n",
        f"[region]\nwest = -10.0\nsouth = 43.0\neast = -1.5\nnorth = 48.0\n\n# About QC.\n[qc]\n{NDBC}{AODN}",
    ),
    "only a source has a region": (FOLDER_WITH_REGION, NEW_TOP + FOLDER_WITH_REGION + NDBC + AODN),
    "a source has a region too": (
        "region = [5, 6, 7, 8]\n" + FOLDER_WITH_REGION,
        REGION_LINE + FOLDER_WITH_REGION + NDBC + AODN,
    ),
    "only a comment and a string have a region": (REGION_IN_TEXT, NEW_TOP + REGION_IN_TEXT + NDBC + AODN),
    "empty file": ("", NEW_TOP + NDBC + AODN),
    "last line is a comment with no ending": (
        "[[sources]]\nkind = 'ndbc'\n# The end.",
        f"{NEW_TOP}[[sources]]\nkind = 'ndbc'\n# The end.{AODN}",
    ),
    "sources as an inline array": (
        "sources = [\n  { kind = 'ndbc' },  # mine\n]\n",
        f"{NEW_TOP}sources = [\n  {{ kind = 'ndbc' }},  # mine\n  {{kind = \"aodn\"}},\n]\n",
    ),
    "another table between the sources": (
        "region = [1, 2, 3, 4]\n" + SPLIT_SOURCES,
        REGION_LINE + SPLIT_SOURCES,
    ),
}


@pytest.fixture
def settings_file(tmp_path):
    return tmp_path / "swellmark.toml"


@pytest.mark.parametrize("newline", ["\n", "\r\n"], ids=["LF", "CRLF"])
@pytest.mark.parametrize(("before", "after"), EDITS.values(), ids=EDITS)
def test_setting_the_region_changes_nothing_else(settings_file, before, after, newline):
    settings_file.write_bytes(before.replace("\n", newline).encode())
    expected = after.replace("\n", newline) if before else after

    set_region(settings_file, BISCAY)
    assert settings_file.read_bytes().decode() == expected
    assert load_settings(settings_file).region == BISCAY

    set_region(settings_file, BISCAY)
    assert settings_file.read_bytes().decode() == expected


def test_a_region_table_after_split_sources_keeps_every_setting_and_comment(settings_file):
    settings_file.write_text(SPLIT_SOURCES + "[region]\nwest = 1\nsouth = 2\neast = 3\nnorth = 4\n")
    before = load_settings(settings_file)
    set_region(settings_file, BISCAY)
    assert load_settings(settings_file) == before.model_copy(update={"region": BISCAY})
    assert "# About QC." in settings_file.read_text()
    assert "# The end." in settings_file.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_is_saved_privately_as_utf8(settings_file, encoding):
    settings_file.write_bytes("# Gijón\r\nregion = [1, 2, 3, 4]\r\n".encode(encoding))
    set_region(settings_file, BISCAY)
    assert settings_file.read_bytes() == f"# Gijón\n{REGION_LINE}{NDBC}{AODN}".replace("\n", "\r\n").encode()
    assert settings_file.stat().st_mode & 0o777 == 0o600


def test_an_edit_that_would_lose_a_setting_is_not_saved(settings_file, monkeypatch):
    text = "workers = 1\nregion = [1, 2, 3, 4]\n"
    settings_file.write_text(text)
    parse = tomlkit.parse

    def parse_and_forget_the_region(text):
        document = parse(text)
        del document["region"]
        return document

    monkeypatch.setattr(tomlkit, "parse", parse_and_forget_the_region)
    with pytest.raises(InputError, match=r"swellmark\.toml: it cannot be edited safely.*region = \[-10\.0,"):
        set_region(settings_file, BISCAY)
    assert settings_file.read_text() == text


def test_the_template_is_unedited_until_it_gets_a_region(settings_file):
    settings_file.write_text(render_settings_template(), encoding="utf-8")
    assert is_unedited_template(settings_file)
    set_region(settings_file, BISCAY)
    assert not is_unedited_template(settings_file)
    assert settings_file.read_text(encoding="utf-8") == NEW_TOP + render_settings_template() + NDBC + AODN


def test_commented_values_are_toml_whatever_their_characters():
    release = ReleaseSettings(institution='Puertos "🌊" \\ \x7f', credits=("a", "b\nc"))
    lines = render_commented_settings(Settings(release=release))
    assignments = [
        line.removeprefix("# ") for line in lines if line.startswith(("# institution", "# credits"))
    ]
    assert ReleaseSettings(**tomllib.loads("\n".join(assignments))) == release


def test_reading_settings_does_not_import_the_toml_editor():
    modules = "swellmark.cli.main, swellmark.config.study, swellmark.pipeline.workspace"
    program = f"import sys, {modules}; print('tomlkit' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
