"""The names and units that producers give our variables, in tables and in NetCDF."""

import re
import unicodedata
from collections.abc import Callable, Collection

from swellmark.shared.errors import InputError
from swellmark.shared.variables import SERIES

# Names of one tier are equally good, and an earlier tier wins: a mean direction over a peak one.
_NAMES = {
    "time": [
        "time datetime timestamp validtime dateandtime timeutc datetimeutc utctime timegmt fecha",
    ],
    "lat": ["lat latitude"],
    "lon": ["lon long lng longitude"],
    "hs": [
        "hs hm0 hmo swh hsig wvht vhm0 significantwaveheight sigwaveheight waveheight"
        " seasurfacewavesignificantheight"
    ],
    "tp": [
        "tp dpd pp1d vtpk tp1 tpeak peakperiod peakwaveperiod"
        " seasurfacewaveperiodatvariancespectraldensitymaximum"
    ],
    "tm": [
        "tm meanperiod meanwaveperiod seasurfacewavemeanperiod",
        "tm02 t02 tm2 tz apd mp2 vtm02"
        " seasurfacewavemeanperiodfromvariancespectraldensitysecondfrequencymoment",
        "tm01 t01 tm1 mp1 seasurfacewavemeanperiodfromvariancespectraldensityfirstfrequencymoment",
        "te tm10 t0m1 mwp vtm10 energyperiod"
        " seasurfacewavemeanperiodfromvariancespectraldensityinversefrequencymoment",
    ],
    "dir": [
        "dir mwd vmdr dirm dm direction wavedir wavedirection meandirection meanwavedirection"
        " seasurfacewavefromdirection",
        "dp dirp vped peakdirection peakwavedirection"
        " seasurfacewavefromdirectionatvariancespectraldensitymaximum",
    ],
    "wind": ["wind wspd windspeed windspeed10m si10 ws ws10"],
    "wind_dir": ["winddir winddirection winddirection10m windfromdirection dwi"],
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
# By tier of the names of tm.
_PERIOD_KINDS = (None, "tm02", "tm01", "te")

_SPEEDS = {
    1.0: "m/s ms-1 m/sec mps meters/second metres/second meterspersecond metrespersecond",
    1852 / 3600: "kn kt kts knot knots",
    1 / 3.6: "km/h kmh kph kmh-1",
    0.44704: "mph",
    0.01: "cm/s cms-1",
}
_UNITS = {
    "m": {1.0: "m meter meters metre metres", 0.01: "cm", 0.001: "mm", 0.3048: "ft foot feet"},
    "s": {1.0: "s sec secs second seconds"},
    "degree": {
        1.0: "° °t °n deg degs degt degn degree degrees degreet degreetrue degreestrue degtrue deg,tn"
        " degreesnorth degreenorth degreeseast degreeeast degreesn degreese °e",
        57.29577951308232: "rad radian radians",
    },
    "m s-1": _SPEEDS,
    "dB": {1.0: "db"},
}
_UNIT_OF_ROLE = {name: variable.units for name, variable in SERIES.items()} | {
    "lat": "degree",
    "lon": "degree",
    "wind_east": "m s-1",
    "wind_north": "m s-1",
    "sigma0": "dB",
}


def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def role_of(name: str) -> tuple[str, int] | None:
    """What a name means, and its tier."""
    simple = simplify(name)
    return _ROLES.get(simple) or _ROLES.get(re.sub(r"(buoy|obs|observed|model)$", "", simple))


def period_kind(name: str) -> str | None:
    """Which mean period a name denotes, if it says."""
    role = role_of(name)
    return _PERIOD_KINDS[role[1]] if role and role[0] == "tm" else None


def _factor(unit: str, among: dict[float, str]) -> float | None:
    simple = re.sub(r"[\s_*^.·]", "", unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()).replace(
        "−", "-"
    )
    return next((factor for factor, names in among.items() if simple in names.split()), None)


def is_unit(text: str) -> bool:
    return any(_factor(text, among) for among in _UNITS.values())


def unit_factor(role: str, name: str, unit: str) -> float:
    """What turns the values into our unit. Without a stated unit they are taken to be in it."""
    ours = _UNIT_OF_ROLE[role]
    factor = _factor(unit, _UNITS[ours]) if unit.strip(" -") else 1.0
    if factor is None:
        raise InputError(f"{name} is in {unit!r}, which is no known unit of {role}; convert it to {ours}")
    return factor


def raw_names(names: list[str], chosen: Collection[str], warn: Callable[[str], None]) -> dict[str, str]:
    """In swellmark's own output, `hs` is corrected and `hs_raw` is not. No series is corrected twice."""
    raw = {role: f"{role}_raw" for role in SERIES if f"{role}_raw" in names and role not in chosen}
    if any(role in names for role in raw):
        warn(f"it holds corrected values, so its raw ones are read: {', '.join(raw.values())}")
    return raw


def choose(role: str, candidates: dict[str, int]) -> str:
    """The name in the best tier. Two there are an error, never a guess."""
    best = [name for name, tier in candidates.items() if tier == min(candidates.values())]
    if len(best) > 1:
        raise InputError(
            f"{best[0]!r} and {best[1]!r} could both be {role}; choose with --column {role}=NAME"
        )
    return best[0]
