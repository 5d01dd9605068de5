"""Write the commented settings file, and set the region in one that a user has edited."""

import hashlib
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from swellmark.config.read_options import StrictModel
from swellmark.config.settings import HindcastSettings, Settings, load_settings
from swellmark.config.toml_text import decode_toml, read_toml_text
from swellmark.domain.region import Region
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError

OPEN_SOURCES = ("ndbc", "aodn")
"""The kinds of source that need only a region, and no login."""
_EARLIER_TEMPLATE_SHA256 = ("0883af444b021c81419ea1f7441760e24bdd949d4294590ec5694ec4e333af69",)
"""The templates that earlier releases wrote, where their comments differ from today's."""
_EXAMPLES = """
# Breakpoints in the calibration of a mission's wave height (hs) or wind: the days of known ones, the
# periods that may have none, and whether to search for others.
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


def render_settings_template() -> str:
    """Return the text of a new settings file, in which the defaults are explained and commented out."""
    example_hindcast = HindcastSettings(assimilates_altimeters=True, spatial=True)
    lines = [
        "# Settings of swellmark.",
        *render_commented_settings(Settings()),
        "",
        f"# {HindcastSettings.__doc__}",
        "# [hindcasts.era5]",
        *render_commented_settings(example_hindcast),
        _EXAMPLES,
    ]
    return "\n".join(lines)


def render_commented_settings(section: StrictModel) -> list[str]:
    """Return lines of TOML that show each setting under its description, commented out at its value.

    A setting with no description is left out. So is one that is None, which TOML cannot write.
    """
    lines = []
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, StrictModel):
            lines += ["", f"# {type(value).__doc__}", f"[{name}]", *render_commented_settings(value)]
        elif field.description and value is not None:
            assignment = f"{name} = {tomlkit.item(value).as_string()}"
            # The version is stated, so that a later swellmark knows how to read the file.
            is_stated = name == "format_version"
            lines += ["", f"# {field.description}", assignment if is_stated else f"# {assignment}"]
    return lines


def is_unedited_template(file: Path) -> bool:
    """Tell whether a settings file is still exactly as `init` wrote it, in this release or an earlier one."""
    content = file.read_bytes()
    is_current_template = content == render_settings_template().encode()
    return is_current_template or hashlib.sha256(content).hexdigest() in _EARLIER_TEMPLATE_SHA256


def write_privately(path: Path, text: str) -> None:
    """Write a new file that only its owner can read, as settings may come to hold a webhook's secret URL."""
    path.touch(0o600)
    path.write_text(text, encoding="utf-8")


def set_region(file: Path, region: Region) -> None:
    """Set the region in a settings file, and add those of the `OPEN_SOURCES` that it lacks.

    Comments, layout and line endings stay as they were written. The file is saved as UTF-8.
    """
    present_kinds = {source.kind for source in load_settings(file).sources}
    new_sources = [{"kind": kind} for kind in OPEN_SOURCES if kind not in present_kinds]
    text = read_toml_text(file)
    try:
        edited = _edit_settings(text, region, new_sources)
        is_as_intended = _has_only_these_changes(text, edited, region, new_sources)
    except (TOMLKitError, tomllib.TOMLDecodeError):
        is_as_intended = False
    if not is_as_intended:
        raise InputError(
            f"{file}: it cannot be edited safely, and is left as it was; "
            f"write `region = {list(region)}` at its top, and add its [[sources]] by hand"
        )
    if "\r\n" in decode_toml(file.read_bytes()):
        edited = edited.replace("\n", "\r\n")
    write_atomically(file, lambda path: write_privately(path, edited))


def _edit_settings(text: str, region: Region, new_sources: Sequence[dict[str, str]]) -> str:
    document = tomlkit.parse(text)
    unedited = document.as_string()

    # Values are replaced one by one, which keeps the comments between them.
    old_region = document.get("region")
    if isinstance(old_region, list):
        for index, degrees in enumerate(region):
            old_region[index] = degrees
    elif old_region is not None:  # a table of west, south, east and north
        for edge, degrees in region._asdict().items():
            old_region[edge] = degrees
    sources = document.get("sources")
    if isinstance(sources, Array):  # `sources = [...]`, to which no [[sources]] table may be added
        sources.extend(new_sources)
    edited = _restore_table_order(text, unedited, document.as_string())

    # What is new goes at the very top and the very end, where it parts no comment from its setting.
    if old_region is None:
        region_line = tomlkit.dumps({"region": list(region)})
        edited = f"# West, south, east and north, in degrees.\n{region_line}\n{edited}"
    if not isinstance(sources, Array):
        edited += "".join("\n" + tomlkit.dumps({"sources": [source]}) for source in new_sources)
    return edited


def _restore_table_order(original: str, unedited: str, edited: str) -> str:
    """Undo tomlkit's gathering of [[sources]] tables that other tables stand between.

    `unedited` and `edited` are what tomlkit writes before and after our changes. From where `unedited`
    departs from the `original`, the original text is put back, unless a change lies in that part.
    """
    faithful_length = len(os.path.commonprefix([original, unedited]))  # noqa: RUF071 (text, not paths)
    reordered_part = unedited[faithful_length:]
    if not edited.endswith(reordered_part):
        return edited
    return edited.removesuffix(reordered_part) + original[faithful_length:]


def _has_only_these_changes(
    original: str, edited: str, region: Region, new_sources: Sequence[dict[str, str]]
) -> bool:
    """Check the edited text with the parser that reads the settings."""
    expected: dict[str, Any] = tomllib.loads(original)
    expected["region"] = region._asdict() if isinstance(expected.get("region"), dict) else list(region)
    expected["sources"] = [*expected.get("sources", []), *new_sources]
    return tomllib.loads(edited) == expected
