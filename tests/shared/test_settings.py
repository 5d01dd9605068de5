import re

import pytest

from swellmark.shared.errors import InputError
from swellmark.shared.settings import Settings, load_settings
from swellmark.shared.settings_file import settings_template


def load(folder, text):
    (folder / "swellmark.toml").write_text(text, encoding="utf-8")
    return load_settings(folder / "swellmark.toml")


def test_the_template_shows_the_true_defaults_and_a_working_source(tmp_path):
    assert load(tmp_path, settings_template()) == Settings()
    uncommented = load(tmp_path, re.sub(r"^# (?=\w+ = |\[)", "", settings_template(), flags=re.M))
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
