"""Altimeter missions, spelled as in IMOS file names."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from swellmark.util.errors import InputError
from swellmark_models.altimetry import wind

_MAX_NAME_LENGTH = 32


@dataclass(frozen=True)
class Mission:
    """A satellite altimeter, and what sets its processing apart."""

    name: str
    launched: date | None = None
    """The day of its launch. A mission that is not declared has none, and its times are not checked."""
    ended: date | None = None
    """The day on which it was switched off or lost. None while it flies, or if that is not known."""
    band: Literal["KU", "KA"] = "KU"
    """The radar's main frequency band."""
    wind_limit: float | None = None
    """The highest valid wind speed in m/s, if the instrument's limit is below the general one."""
    aliases: tuple[str, ...] = ()
    """Other names that files give it."""
    sar_mode_is_suspect: bool = False
    """Whether records made in SAR mode are flagged as suspect."""

    @property
    def folder(self) -> str:
        """The name of its folder in a release."""
        return self.name.replace("-", "")

    @property
    def wind_model(self) -> wind.WindModel:
        """The model that gives wind speed from backscatter in its band."""
        return wind.KA if self.band == "KA" else wind.KU


LEVEL_3_PRODUCT = "CMEMS-L3"
"""The one product whose values come already calibrated, and are never fitted."""

# In order of launch. Where only the month of an end is published, its last day is taken.
MISSIONS = (
    Mission("GEOSAT", date(1985, 3, 12), date(1990, 1, 31)),
    Mission("ERS-1", date(1991, 7, 17), date(2000, 3, 10)),
    Mission("TOPEX", date(1992, 8, 10), date(2006, 1, 18), aliases=("TOPEX/Poseidon",)),
    Mission("ERS-2", date(1995, 4, 21), date(2011, 9, 5)),
    Mission("GFO", date(1998, 2, 10), date(2008, 10, 22), aliases=("GFO-1", "Geosat Follow-On")),
    Mission("JASON-1", date(2001, 12, 7), date(2013, 7, 3)),
    Mission("ENVISAT", date(2002, 3, 1), date(2012, 4, 8), aliases=("ENVISAT1",)),
    Mission("JASON-2", date(2008, 6, 20), date(2019, 10, 31), aliases=("OSTM/Jason-2",)),
    Mission("CRYOSAT-2", date(2010, 4, 8), sar_mode_is_suspect=True),
    Mission("HY-2", date(2011, 8, 15), aliases=("HY-2A", "HaiYang-2A")),
    Mission("SARAL", date(2013, 2, 25), band="KA", wind_limit=24.0, aliases=("SARAL/AltiKa", "AltiKa")),
    Mission("JASON-3", date(2016, 1, 17)),
    Mission("SENTINEL-3A", date(2016, 2, 16), aliases=("SNTNL-3A",)),
    Mission("SENTINEL-3B", date(2018, 4, 25), aliases=("SNTNL-3B",)),
    Mission("HY-2B", date(2018, 10, 24), aliases=("HaiYang-2B",)),
    Mission("CFOSAT", date(2018, 10, 29)),
    Mission("HY-2C", date(2020, 9, 21), aliases=("HaiYang-2C",)),
    Mission("SENTINEL-6A", date(2020, 11, 21), aliases=("SNTNL-6A", "Sentinel-6 Michael Freilich")),
    Mission("SWOT", date(2022, 12, 16), aliases=("SWOT Nadir",)),
)


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


_MISSION_BY_SPELLING = {
    _letters_and_digits(name): mission for mission in MISSIONS for name in (mission.name, *mission.aliases)
}
_LAUNCH_RANK = {mission.name: rank for rank, mission in enumerate(MISSIONS)}


def launch_order(name: str) -> tuple[int, str]:
    """Return a key that sorts missions by launch. Those that are not declared come last, by name."""
    return _LAUNCH_RANK.get(name, len(MISSIONS)), name


def find_mission(text: str) -> Mission:
    """Return the declared mission that `text` names in any spelling, or else a Ku-band mission of that name.

    Raise `InputError` if the text cannot be a mission's name.
    """
    name = re.sub(r"[\s_/-]+", "-", text.strip().upper())
    if not re.fullmatch(r"[A-Z0-9]+(-[A-Z0-9]+)*", name) or len(name) > _MAX_NAME_LENGTH:
        raise InputError(
            f"{text!r} cannot name a mission: use up to {_MAX_NAME_LENGTH} letters, digits and hyphens"
        )
    return _MISSION_BY_SPELLING.get(_letters_and_digits(name), Mission(name))


def find_stored_mission(name: str) -> Mission:
    """Return a mission under the name that its records bear. In an old release, that may be a former name."""
    return replace(find_mission(name), name=name)


def match_mission(text: str, stored_names: Collection[str]) -> list[str]:
    """Return those of a release's missions that `text` names, though either may be a former name.

    If the release has the mission under two names and `text` is one of them, only that one is returned.
    """
    name = find_mission(text).name
    same_mission = [stored for stored in stored_names if find_mission(stored).name == name]
    same_spelling = [
        stored for stored in same_mission if _letters_and_digits(stored) == _letters_and_digits(text)
    ]
    return same_spelling or same_mission
