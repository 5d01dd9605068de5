"""The names and units that producers give our variables, in tables and in NetCDF."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping

from swellmark.config.read_options import COLUMN_ROLES
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError

# The last three are turned into variables of a series.
MEASURED_ROLES = (*SERIES_VARIABLES, "fp", "wind_east", "wind_north")
ROLES = ("time", "lat", "lon", *MEASURED_ROLES)

# Names of one tier are equally good, and an earlier tier wins: a mean direction over a peak one.
_NAMES = {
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
        " sigwaveht significantwaveht"
    ],
    "tp": [
        "tp dpd pp1d vtpk wppe tp1 tpeak rtpeak perpw wavetp peakperiod peakwaveperiod wavepeakperiod"
        " dominantwpd dominantperiod dominantwaveperiod periododepico"
        " seasurfacewaveperiodatvariancespectraldensitymaximum"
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
        "dir mwd vmdr sswmd thq dirm dmd dm mdir direction wavedir wavedirection meandir meandirection"
        " meanwavedir meanwavedirection wdirbuoy direccmediadeproced seasurfacewavefromdirection",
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
_ROLES = {
    name: (role, tier)
    for role, tiers in _NAMES.items()
    for tier, names in enumerate(tiers)
    for name in names.split()
}
_LONGEST_NAME = max(map(len, _ROLES))
# By tier of the names of tm.
_PERIOD_KINDS = (None, "tm02", "tm01", "te")

_SPEEDS = {
    1.0: "m/s ms-1 m/sec mps meters/second metres/second meterspersecond metrespersecond",
    1852 / 3600: "kn kt kts knot knots nudos",
    1 / 3.6: "km/h kmh kph kmh-1",
    0.44704: "mph",
    0.01: "cm/s cms-1",
}
_UNITS = {
    "m": {
        1.0: "m meter meters metre metres metros",
        0.01: "cm centimeter centimeters centimetre centimetres",
        0.001: "mm millimeters millimetres",
        0.3048: "ft foot feet",
    },
    "s": {1.0: "s sec secs second seconds"},
    "degree": {
        1.0: "° °t °n deg degs degt degn degree degrees degreet degreetrue degreestrue degtrue deg,tn"
        " degreesnorth degreenorth degreeseast degreeeast degreesn degreese °e 0=n,90=e",
        57.29577951308232: "rad radian radians",
    },
    "m s-1": _SPEEDS,
    "dB": {1.0: "db"},
    "Hz": {1.0: "hz s-1 1/s"},
}
_UNIT_OF_ROLE = {name: variable.units for name, variable in SERIES_VARIABLES.items()} | {
    "lat": "degree",
    "lon": "degree",
    "wind_east": "m s-1",
    "wind_north": "m s-1",
    "sigma0": "dB",
    "fp": "Hz",
}


def normalise_name(name: str) -> str:
    """Without case, accents or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def find_role(name: str) -> tuple[str, int] | None:
    """What a name means, and its tier."""
    simple = normalise_name(name)
    if known := _ROLES.get(simple) or _ROLES.get(re.sub(r"(buoy|obs|observed|model)$", "", simple)):
        return known
    # Two names for one thing, as in `Peak period Tp`. The later tier is the more exact.
    for cut in range(2, min(len(simple) - 1, _LONGEST_NAME)):
        if (first := _ROLES.get(simple[:cut])) and (second := _ROLES.get(simple[cut:])):
            return max(first, second) if first[0] == second[0] else None
    return None


def find_period_kind(*names: str) -> str | None:
    """Which mean period a variable's names denote, if one says."""
    kinds = (_PERIOD_KINDS[role[1]] for role in map(find_role, names) if role and role[0] == "tm")
    return next(filter(None, kinds), None)


def assign_roles(
    meanings: Mapping[str, tuple[str, int] | None], chosen: Mapping[str, str], roles: Collection[str]
) -> dict[str, str]:
    """The name for each of these roles: the one chosen, or else the best by the names' roles and tiers."""
    candidates: dict[str, dict[str, int]] = {}
    for name, meaning in meanings.items():
        if meaning and name not in chosen.values():
            candidates.setdefault(meaning[0], {})[name] = meaning[1]
    if "wind" in candidates or "wind" in chosen:  # without a speed, WDIR is as often the waves'
        beside = {
            name: 9 for name in meanings if normalise_name(name) == "wdir" and name not in chosen.values()
        }
        candidates |= {"wind_dir": beside | candidates.get("wind_dir", {})} if beside else {}
    names = dict(chosen)
    names |= {role: choose(role, candidates[role]) for role in roles if role in candidates.keys() - chosen}
    if not {"wind_east", "wind_north"} <= set(names) or {"wind", "wind_dir"} <= set(names):
        names = {role: name for role, name in names.items() if role not in ("wind_east", "wind_north")}
    return {role: name for role, name in names.items() if role != "fp" or "tp" not in names}


def _factor(unit: str, among: dict[float, str]) -> float | None:
    simple = re.sub(r"[\s_*^.·]", "", unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()).replace(
        "−", "-"
    )
    return next((factor for factor, names in among.items() if simple in names.split()), None)


def is_unit(text: str) -> bool:
    return any(_factor(text, among) for among in _UNITS.values())


def needs_converting(text: str) -> bool:
    return any(_factor(text, among) not in (None, 1) for among in _UNITS.values())


def is_unit_of(role: str, text: str) -> bool:
    return role in _UNIT_OF_ROLE and _factor(text, _UNITS[_UNIT_OF_ROLE[role]]) is not None


def find_unit_factor(role: str, name: str, unit: str) -> float:
    """What turns the values into our unit. Without a stated unit they are taken to be in it."""
    ours = _UNIT_OF_ROLE[role]
    factor = _factor(unit, _UNITS[ours]) if unit.strip(" -") else 1.0
    if factor is None:
        raise InputError(f"{name} is in {unit!r}, which is no known unit of {role}; convert it to {ours}")
    return factor


def find_raw_names(names: list[str], chosen: Collection[str], warn: Callable[[str], None]) -> dict[str, str]:
    """In swellmark's own output, `hs` is corrected and `hs_raw` is not. No series is corrected twice."""
    raw = {role: f"{role}_raw" for role in SERIES_VARIABLES if f"{role}_raw" in names and role not in chosen}
    if any(role in names for role in raw):
        warn(f"it holds corrected values, so its raw ones are read: {', '.join(raw.values())}")
    return raw


def choose(role: str, candidates: dict[str, int]) -> str:
    """The name in the best tier. Two there are an error, never a guess."""
    best = [name for name, tier in candidates.items() if tier == min(candidates.values())]
    if len(best) > 1:
        remedy = f"choose with --column {role}=NAME" if role in COLUMN_ROLES else "remove one"
        raise InputError(f"{best[0]!r} and {best[1]!r} could both be {role}; {remedy}")
    return best[0]
