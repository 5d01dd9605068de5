import re

import pytest

from swellmark.config.settings import Settings, load_settings
from swellmark.config.settings_template import render_settings_template
from swellmark.util.errors import InputError


def load(folder, text):
    (folder / "swellmark.toml").write_text(text, encoding="utf-8")
    return load_settings(folder / "swellmark.toml")


def test_the_template_shows_the_true_defaults_and_a_working_source(tmp_path):
    assert load(tmp_path, render_settings_template()) == Settings()
    uncommented = load(tmp_path, re.sub(r"^# (?=\w+ = |\[)", "", render_settings_template(), flags=re.M))
    assert uncommented.sources[0].station == "bilbao"
    assert uncommented.model_copy(update={"sources": (), "hindcasts": {}, "missions": {}}) == Settings()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[calibration]\nradius = 5", "calibration.radius: no such setting"),
        ("[calibration]\nradius_km = -5", "greater than 0"),
        ("[calibration", "not valid TOML"),
        ("format_version = 99", "later swellmark"),
    ],
)
def test_a_mistake_names_the_file_and_the_setting(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"swellmark\.toml: .*{cause}"):
        load(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    path = tmp_path / "swellmark.toml"
    path.write_bytes("# Gijón\r\nworkers = 3\r\n".encode(encoding))
    assert load_settings(path).workers == 3


@pytest.mark.parametrize(
    ("line", "remedy"), [('path = "Gijón"', "save it as UTF-8"), (r'path = "C:\Users"', "single quotes")]
)
def test_a_path_that_could_be_misread_gets_its_remedy(tmp_path, line, remedy):
    path = tmp_path / "swellmark.toml"
    path.write_bytes(line.encode("cp1252"))
    with pytest.raises(InputError, match=remedy):
        load_settings(path)
