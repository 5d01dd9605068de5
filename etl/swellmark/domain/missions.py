"""Altimeter missions, spelled as in IMOS file names."""

import re
from dataclasses import dataclass
from typing import Literal

from swellmark.util.errors import InputError
from swellmark_models.altimetry import wind


@dataclass(frozen=True)
class Mission:
    name: str
    band: Literal["KU", "KA"] = "KU"
    wind_limit: float | None = None
    """In m/s, where the instrument's limit is below the general one."""
    aliases: tuple[str, ...] = ()
    sar_mode_is_suspect: bool = False

    @property
    def folder(self) -> str:
        return self.name.replace("-", "")

    @property
    def wind_model(self) -> wind.WindModel:
        return wind.KA if self.band == "KA" else wind.KU


LEVEL_3_PRODUCT = "CMEMS-L3"
"""The one source whose values come already calibrated, and are never fitted."""

# In order of launch.
MISSIONS = (
    Mission("GEOSAT"),
    Mission("ERS-1"),
    Mission("TOPEX", aliases=("TOPEX/Poseidon",)),
    Mission("ERS-2"),
    Mission("GFO", aliases=("GFO-1", "Geosat Follow-On")),
    Mission("JASON-1"),
    Mission("ENVISAT", aliases=("ENVISAT1",)),
    Mission("JASON-2", aliases=("OSTM/Jason-2",)),
    Mission("CRYOSAT-2", sar_mode_is_suspect=True),
    Mission("HY-2", aliases=("HY-2A",)),
    Mission("SARAL", band="KA", wind_limit=24.0, aliases=("SARAL/AltiKa", "AltiKa")),
    Mission("JASON-3"),
    Mission("SENTINEL-3A", aliases=("SNTNL-3A",)),
    Mission("SENTINEL-3B", aliases=("SNTNL-3B",)),
    Mission("HY-2B"),
    Mission("CFOSAT"),
    Mission("SENTINEL-6A", aliases=("SNTNL-6A", "Sentinel-6 Michael Freilich")),
)


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


_BY_LETTERS = {_letters(name): one for one in MISSIONS for name in (one.name, *one.aliases)}


def launch_order(name: str) -> tuple[int, str]:
    """A mission that is not declared comes last."""
    return next((place for place, one in enumerate(MISSIONS) if one.name == name), len(MISSIONS)), name


def find_mission(text: str) -> Mission:
    """The declared mission in any spelling, or else a Ku-band mission of that name."""
    name = re.sub(r"[\s_/-]+", "-", text.strip().upper())
    if not re.fullmatch(r"[A-Z0-9]+(-[A-Z0-9]+)*", name) or len(name) > 32:
        raise InputError(f"{text!r} cannot name a mission: use up to 32 letters, digits and hyphens")
    return _BY_LETTERS.get(_letters(name), Mission(name))
