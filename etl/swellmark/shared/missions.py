"""Altimeter missions, spelled as in IMOS file names."""

import re
from dataclasses import dataclass
from typing import Literal

from swellmark.shared.errors import InputError
from swellmark_models.altimetry import wind


@dataclass(frozen=True)
class Mission:
    name: str
    band: Literal["KU", "KA"] = "KU"
    wind_limit: float | None = None
    """In m/s, where the instrument's limit is below the general one."""
    aliases: tuple[str, ...] = ()

    @property
    def folder(self) -> str:
        return self.name.replace("-", "")

    @property
    def wind_model(self) -> wind.WindModel:
        return wind.KA if self.band == "KA" else wind.KU


MISSIONS = (
    Mission("GEOSAT"),
    Mission("ERS-1"),
    Mission("TOPEX", aliases=("TOPEX/Poseidon",)),
    Mission("ERS-2"),
    Mission("GFO"),
    Mission("JASON-1"),
    Mission("ENVISAT"),
    Mission("JASON-2", aliases=("OSTM/Jason-2",)),
    Mission("CRYOSAT-2"),
    Mission("HY-2", aliases=("HY-2A",)),
    Mission("SARAL", band="KA", wind_limit=24.0, aliases=("SARAL/AltiKa", "AltiKa")),
    Mission("JASON-3"),
    Mission("SENTINEL-3A"),
    Mission("SENTINEL-3B"),
    Mission("SENTINEL-6A"),
    Mission("HY-2B"),
    Mission("CFOSAT"),
)


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


_BY_LETTERS = {_letters(name): one for one in MISSIONS for name in (one.name, *one.aliases)}


def find_mission(text: str) -> Mission:
    """The declared mission in any spelling, or else a Ku-band mission of that name."""
    name = re.sub(r"[\s_/-]+", "-", text.strip().upper())
    if not re.fullmatch(r"[A-Z0-9]+(-[A-Z0-9]+)*", name) or len(name) > 32:
        raise InputError(f"{text!r} cannot name a mission: use up to 32 letters, digits and hyphens")
    return _BY_LETTERS.get(_letters(name), Mission(name))
