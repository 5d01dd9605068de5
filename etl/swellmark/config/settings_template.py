"""Write the commented settings file, and set its region."""

import json
import re
import tomllib
from pathlib import Path

from swellmark.config.read_options import StrictModel
from swellmark.config.settings import HindcastSettings, Settings, load_settings, read_toml_text
from swellmark.domain.region import Region
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError

OPEN_SOURCES = ("ndbc", "aodn")
_EXAMPLES = """
# Steps in a mission's wave height (hs) or wind: those to make, where to make none, whether to search.
# [missions.TOPEX.hs]
# breaks = [1999-01-30]
# no_breaks = [[2001-01-01, 2001-12-31]]
# find_changes = true

# What `swellmark update` fetches and ingests. The manual lists the kinds of source.
# A folder takes the options of `swellmark ingest`, and its path starts from this file's folder.
# [[sources]]
# kind = "folder"
# path = "incoming/bilbao"
# station = "bilbao"
# lat = 43.64
# lon = -3.05
"""


def render_commented_settings(section: StrictModel) -> list[str]:
    """Each of its settings that has a description, commented out at its value."""
    text = []
    for name, about in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, StrictModel):
            text += ["", f"# {type(value).__doc__}", f"[{name}]", *render_commented_settings(value)]
        elif about.description:
            mark = "" if name == "format_version" else "# "
            text += ["", f"# {about.description}", f"{mark}{name} = {json.dumps(value)}"]
    return text


def render_settings_template() -> str:
    example = HindcastSettings(assimilates_altimeters=True, spatial=True)
    hindcast = [
        "",
        f"# {HindcastSettings.__doc__}",
        "# [hindcasts.era5]",
        *render_commented_settings(example),
    ]
    return "\n".join(
        ["# Settings of swellmark.", *render_commented_settings(Settings()), *hindcast, _EXAMPLES]
    )


def set_region(file: Path, region: Region) -> None:
    """Also adds the open sources that the file lacks. All else stays as written."""
    kinds = {one.kind for one in load_settings(file).sources}
    added = [kind for kind in OPEN_SOURCES if kind not in kinds]
    text, line = read_toml_text(file), f"region = {json.dumps(region)}"
    text, found = re.subn(r"^[ \t]*region[ \t]*=[ \t]*\[[^]]*\]", line, text, count=1, flags=re.M)
    if not found:
        text = f"# West, south, east and north, in degrees.\n{line}\n\n{text}"
    text += "".join(f'\n[[sources]]\nkind = "{kind}"\n' for kind in added)
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise InputError(f"{file}: it cannot be extended; write its sources as [[sources]] tables") from None
    write_atomically(file, lambda path: write_privately(path, text))


def write_privately(path: Path, text: str) -> None:
    """It may come to hold a webhook's secret URL."""
    path.touch(0o600)
    path.write_text(text, encoding="utf-8")
