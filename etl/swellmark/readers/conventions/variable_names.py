"""Recognise the names and units that producers give our variables, in tables and in NetCDF.

A *role* is what a column or variable is read as: `time`, `lat`, `hs`, `wind_east` and so on.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from swellmark.config.read_options import COLUMN_ROLES
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError

# `derive_series_variables` turns the last three into variables of a series.
MEASURED_ROLES = (*SERIES_VARIABLES, "fp", "wind_east", "wind_north")
ROLES = ("time", "lat", "lon", *MEASURED_ROLES)
FLAGGED_ROLES = ("hs", "wind")
"""Those that are stored with a quality flag. A bad value of any other is dropped."""
WIND_COMPONENTS = ("wind_east", "wind_north")


class NameMeaning(NamedTuple):
    """The role that a name denotes, and how good a choice it is for that role."""

    role: str
    tier: int
    """The lowest wins, if a file has several names for one role."""


# For each role, its tiers of names, spelt as `normalise_name` gives them. Names of one tier are equally
# good, and an earlier tier wins: a mean direction over a peak one.
_NAMES_BY_ROLE = {
    "time": [
        "time datetime timestamp validtime dateandtime timeutc datetimeutc utctime timegmt timestamputc"
        " timeindex epoch epochtime unixtime fecha fechahora fechayhora zeit zeitstempel dateheure",
    ],
    "lat": ["lat lats latitude latitud"],
    "lon": ["lon lons long lng longitude longitud"],
    "hs": [
        "hs hm0 hmo swh hsig hsign wvht vhm0 vavh vghs whth wssh h13 htsgw significantwaveheight"
        " sigwaveheight significantheight waveheightsignificant seasurfacewavesignificantheight"
        " significantheightofcombinedwindwavesandswell waveheight wavehs alturasignifdeloleaje"
        " alturasignificante alturasignificativa hauteursignificative signifikantewellenhohe sigheight"
        " sigwaveht significantwaveht swvht"
    ],
    "tp": [
        "tp dpd pp1d vtpk wppe tp1 tpeak rtpeak perpw wavetp peakperiod peakwaveperiod wavepeakperiod"
        " dominantwpd dominantperiod dominantwaveperiod periododepico"
        " seasurfacewavepeakperiod seasurfacewaveperiodatvariancespectraldensitymaximum"
    ],
    "fp": ["fp peakfrequency seasurfacewavepeakfrequency"],
    "tm": [
        "tm tmean meanperiod meanwaveperiod wavemeanperiod averageperiod averagewaveperiod periodomedio"
        " seasurfacewavemeanperiod",
        "tm02 t02 tm2 tz apd mp2 vtm02 vtza wpmh wavetz averagewpd zerocrossingperiod meanzerocrossingperiod"
        " periodomediotm02 seasurfacewavezeroupcrossingperiod"
        " seasurfacewavemeanperiodfromvariancespectraldensitysecondfrequencymoment",
        "tm01 t01 tm1 mp1 wpfm meanabsoluteperiod"
        " seasurfacewavemeanperiodfromvariancespectraldensityfirstfrequencymoment",
        "te tm10 t0m1 mwp vtm10 energyperiod"
        " seasurfacewavemeanperiodfromvariancespectraldensityinversefrequencymoment",
    ],
    "dir": [
        "dir mwd vmdr sswmd thq dirm dmd dm mdir direction wavedir wvdir wavedirection meandir"
        " meandirection meanwavedir meanwavedirection wdirbuoy direccmediadeproced"
        " seasurfacewavefromdirection",
        "dp dirp pdir vped wpdi dirpw wavedp peakdir peakdirection peakwavedirection direccdepicodeproced"
        " seasurfacewavefromdirectionatvariancespectraldensitymaximum",
    ],
    "wind": ["wind wspd wnd windspd windspeed windspeed10m si10 ws ws10 velv velocidaddelviento"],
    "wind_dir": [
        "winddir wnddir winddirection winddirection10m windfromdirection dwi dirv direccdeproceddelviento"
        " direcdeproceddelviento"
    ],
    "wind_east": ["u10 uwnd eastwardwind"],
    "wind_north": ["v10 vwnd northwardwind"],
    "sigma0": ["sigma0 sig0"],
}
_MEANINGS = {
    name: NameMeaning(role, tier)
    for role, tiers in _NAMES_BY_ROLE.items()
    for tier, names in enumerate(tiers)
    for name in names.split()
}
_MAX_NAME_LENGTH = max(map(len, _MEANINGS))
_LAST_TIER = 9
# What may follow a variable's name: an ending of a corrected series' column, or a unit in brackets.
_NAME_ENDING = re.compile(r"_(raw|low|high)$|(?<=\w) ?[(\[].*")
# The kind of mean period that each tier of the names of tm denotes.
_PERIOD_KINDS = (None, "tm02", "tm01", "te")

# For each of our units, the factors that convert other units to it, and the spellings of those.
_SPEED_UNITS = {
    1.0: "m/s ms-1 m/sec mps meters/second metres/second meterspersecond metrespersecond",
    1852 / 3600: "kn kt kts knot knots nudos noeuds nœuds knoten knopen nodi knop",
    1 / 3.6: "km/h km/hr kmh kph kmh-1 kilometersperhour kilometresperhour",
    0.44704: "mph mi/h milesperhour",
    0.3048: "ft/s fts-1 fps feet/second feetpersecond",
    0.01: "cm/s cms-1",
}
_ANGLE_UNITS = {
    1.0: "° °t °n deg degs degr degt degn dege degree degrees degreet degreetrue degreestrue degtrue deg,tn"
    " degreesnorth degreenorth degreeseast degreeeast degreesn degreese °e 0=n,90=e"
    " grados graus degres grad graden gradi grader",
    10.0: "decadegrees tensofdegrees",
    57.29577951308232: "rad radian radians radianes radianti radialen",
}
_UNITS = {
    "m": {
        1.0: "m meter meters metre metres metros metern metri",
        0.1: "dm decimeter decimeters decimetre decimetres dezimeter dezimetern decimetros decimetri",
        0.01: "cm centimeter centimeters centimetre centimetres centimetros centimetri zentimeter"
        " zentimetern centimetern centimeteres centimetro sentimeter",
        0.001: "mm millimeter millimeters millimetre millimetres milimetros millimetri millimetern",
        0.3048: "ft foot feet pies pieds piedi voet fuss",
        0.0254: "inch inches",
    },
    "s": {1.0: "s sec secs second seconds seg segundos secondes sekunden seconden secondi sekunder"},
    "degree": _ANGLE_UNITS,
    "degree_north": _ANGLE_UNITS | {-1.0: "°s degsouth degreess degreesouth degreessouth"},
    "degree_east": _ANGLE_UNITS | {-1.0: "°w degw degwest degreesw degreewest degreeswest"},
    "m s-1": _SPEED_UNITS,
    "dB": {1.0: "db"},
    "Hz": {1.0: "hz s-1 1/s"},
}
_UNIT_OF_ROLE = {name: variable.units for name, variable in SERIES_VARIABLES.items()} | {
    "lat": "degree_north",
    "lon": "degree_east",
    "wind_east": "m s-1",
    "wind_north": "m s-1",
    "sigma0": "dB",
    "fp": "Hz",
}
_SUGGESTED_UNITS = {
    "m": "m, cm or ft",
    "s": "s or 0.1s",
    "degree": "deg or rad",
    "degree_north": "degN or degSouth",
    "degree_east": "degE or degW",
    "m s-1": "m/s, knots, km/h or mph",
}


def normalise_name(name: str) -> str:
    """Return a name in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def find_role(name: str) -> NameMeaning | None:
    """Look up what the name of a column or variable denotes. Return None for an unknown name."""
    normalised = normalise_name(name)
    if normalised in _MEANINGS:
        return _MEANINGS[normalised]
    without_suffix = re.sub(r"(buoy|obs|observed|model)$", "", normalised)
    if without_suffix in _MEANINGS:
        return _MEANINGS[without_suffix]
    # Two names for one thing, as in `Peak period Tp`. The later tier is the more exact.
    for cut in range(2, min(len(normalised) - 1, _MAX_NAME_LENGTH)):
        first = _MEANINGS.get(normalised[:cut])
        second = _MEANINGS.get(normalised[cut:]) if first else None
        if first and second:
            return max(first, second) if first.role == second.role else None
    return None


def check_name_fits(name: object, variable: str) -> None:
    """Refuse a Series or a DataArray whose name denotes a variable other than the one that is wanted."""
    bare_name = _NAME_ENDING.sub("", str(name))
    meaning = find_role(bare_name)
    if meaning is None or meaning.role in (variable, "time", "lat", "lon"):
        return
    # U10 is also the usual symbol of the wind speed, and `1 / fp` keeps the name of the frequency.
    if (normalise_name(bare_name), variable) in (("u10", "wind"), ("fp", "tp")):
        return
    raise InputError(
        f"it has no {variable}: its name, {name!r}, says that it holds {meaning.role}; "
        f'give the series of {variable} or, if this is it, use .rename("{variable}")'
    )


def find_period_kind(*names: str) -> str | None:
    """Return which mean period a variable is, such as `tm02`, by the first of its names that says."""
    return next(filter(None, (get_period_kind(find_role(name)) for name in names)), None)


def get_period_kind(meaning: NameMeaning | None) -> str | None:
    """Return which mean period a name denotes, or None if it does not say."""
    return _PERIOD_KINDS[meaning.tier] if meaning and meaning.role == "tm" else None


def assign_roles(
    meanings: Mapping[str, NameMeaning | None], chosen: Mapping[str, str], roles: Collection[str]
) -> dict[str, str]:
    """Return the name to read for each of `roles` that the file has.

    `meanings` has every name in the file. `chosen` has the names, by role, that are settled already.
    """
    candidates: dict[str, dict[str, int]] = {}  # by role, the tier of each name
    free_names = [name for name in meanings if name not in chosen.values()]
    for name in free_names:
        if meaning := meanings[name]:
            candidates.setdefault(meaning.role, {})[name] = meaning.tier
    if "wind" in candidates or "wind" in chosen:
        # Without a wind speed beside it, WDIR is as often the direction of the waves.
        for name in free_names:
            if normalise_name(name) == "wdir":
                candidates.setdefault("wind_dir", {}).setdefault(name, _LAST_TIER)

    names = dict(chosen)
    for role in roles:
        if role in candidates and role not in chosen:
            names[role] = _choose_best_name(role, candidates[role])

    # What would only be turned into a variable that the file has already is not read.
    has_both_components = all(role in names for role in WIND_COMPONENTS)
    if not has_both_components or ("wind" in names and "wind_dir" in names):
        for role in WIND_COMPONENTS:
            names.pop(role, None)
    if "tp" in names:
        names.pop("fp", None)
    return names


def _choose_best_name(role: str, tiers: dict[str, int]) -> str:
    """Return the name in the best tier. Two there are an error, never a guess."""
    best_tier = min(tiers.values())
    best = [name for name, tier in tiers.items() if tier == best_tier]
    if len(best) > 1:
        remedy = f"choose with --column {role}=NAME" if role in COLUMN_ROLES else "remove one"
        raise InputError(f"{best[0]!r} and {best[1]!r} could both be {role}; {remedy}")
    return best[0]


def find_raw_names(names: list[str], chosen: Collection[str], warn: Callable[[str], None]) -> dict[str, str]:
    """Return the names of the uncorrected variables in swellmark's own output, for roles not yet `chosen`.

    There `hs` is corrected and `hs_raw` is not. Reading the latter keeps a series from being corrected twice.
    """
    raw_names = {
        role: f"{role}_raw" for role in SERIES_VARIABLES if f"{role}_raw" in names and role not in chosen
    }
    if any(role in names for role in raw_names):
        warn(f"it holds corrected values, so its raw ones are read: {', '.join(raw_names.values())}")
    return raw_names


def _look_up_factor(unit: str, spellings_by_factor: dict[float, str]) -> float | None:
    # Whole numbers of a small step, as in `0.1 m`. A larger number is likelier a height or a depth.
    if match := re.fullmatch(r"(0\.0*1) ?([^\d.].*)", unit.strip()):
        factor = _look_up_factor(match[2], spellings_by_factor)
        return factor and factor * float(match[1])
    normalised = unicodedata.normalize("NFKD", unit.replace("º", "°")).casefold()
    normalised = "".join(letter for letter in normalised if not unicodedata.combining(letter))
    normalised = re.sub(r"[\s_*^.·]", "", normalised).replace("−", "-")
    for factor, spellings in spellings_by_factor.items():
        if normalised in spellings.split():
            return factor
    return None


def is_unit(text: str) -> bool:
    """Tell whether a text is a known unit of any variable."""
    return any(_look_up_factor(text, spellings) for spellings in _UNITS.values())


def needs_converting(text: str) -> bool:
    """Tell whether a text is a known unit other than ours, such as feet or knots."""
    return any(_look_up_factor(text, spellings) not in (None, 1) for spellings in _UNITS.values())


def is_unit_of(role: str, text: str) -> bool:
    """Tell whether a text is a known unit of this role."""
    return look_up_unit_factor(role, text) is not None


def look_up_unit_factor(role: str, unit: str) -> float | None:
    """Return the factor that converts a role from `unit` to ours, or None if that is no known unit of it."""
    return _look_up_factor(unit, _UNITS[_UNIT_OF_ROLE[role]]) if role in _UNIT_OF_ROLE else None


def get_our_unit(role: str) -> str:
    """Return the unit in which a role is stored."""
    return _UNIT_OF_ROLE[role]


def suggest_units(role: str) -> str:
    """Return the usual units of a role, in words for a message."""
    return _SUGGESTED_UNITS.get(_UNIT_OF_ROLE[role], _UNIT_OF_ROLE[role])


def find_unit_factor(role: str, name: str, unit: str) -> float:
    """Return the factor that converts the variable `name` from `unit` to ours. Refuse an unknown unit.

    Without a stated unit, the values are taken to be in ours.
    """
    our_unit = _UNIT_OF_ROLE[role]
    factor = _look_up_factor(unit, _UNITS[our_unit]) if unit.strip(" -") else 1.0
    if factor is None:
        raise InputError(f"{name} is in {unit!r}, which is no known unit of {role}; convert it to {our_unit}")
    return factor
