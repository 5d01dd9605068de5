"""Find which variable of a NetCDF file is which. What a variable says it is comes before its name."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from swellmark.config.read_options import COLUMN_ROLES
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions import units, variable_names
from swellmark.readers.conventions.cf import cell_methods, positions, wind_height
from swellmark.readers.conventions.cf.attributes import MAX_TEXT_LENGTH, get_attribute, list_coordinates
from swellmark.readers.conventions.cf.time_axis import DERIVED_FROM, VALID_TIME, is_reference_time
from swellmark.readers.conventions.time_units import is_time_unit
from swellmark.readers.conventions.variable_names import MEASURED_ROLES, NameMeaning, find_role
from swellmark.util.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_SPECTRUM_NAMES = ("efth", "d2fd", "spectral_wave_density")
_SPECTRUM_STANDARD_NAME = r"sea_surface_wave_(directional_)?variance_spectral_density"
GRID_COMPONENTS = {
    "x_wind": "wind_east",
    "y_wind": "wind_north",
    "grid_eastward_wind": "wind_east",
    "grid_northward_wind": "wind_north",
}
"""The standard names of the wind along a grid's axes."""

# The patterns below are for a standard name or a long name, in lower case and with spaces between words.
_SEA_OR_SWELL = r"\bswells?\b|\bwind ?(waves?|sea)\b|\bpartition|\binfragravity"
_WHOLE_SEA = (
    r"\b(combined|total(?! swell)|overall)\b|\b(wind|waves?|sea) (and |plus )?swell|swell (and|plus)\b"
)
_OTHER_STATISTIC = {
    "hs": r"^max|\bmax(imum)? (\w+ ){0,3}(height|hs)\b"
    r"|\b(crest|trough|tenth)\b|\bwave mean height$|\bstandard (error|deviation)\b",
    "tp": r"\b(highest|maximum) (individual )?wave\b(?! energy| spectr)",
    "tm": r"\b(highest|maximum) (individual )?wave\b",
    "dir": r"\bspread|\bcurrents?\b|\bsea water\b|\bstokes\b",
    "wind": r"\bgusts?\b|\bhub\b|\bfriction\b|\bstress\b",
    "wind_dir": r"\bgusts?\b",
}
_LONG_NAME_WORDS = {
    "hs": r"significant (wave )?height",
    "tp": r"peak (wave )?period",
    "tm": r"(mean|average|crossing) (wave )?period",
    "dir": r"wave (mean |peak )?direction|direction of (the )?waves",
    "wind": r"wind speed",
    "wind_dir": r"wind direction",
}
_OUR_SUBJECTS = r"wave|wind|swh|period|direction|significant|frequency"
# CF long had these periods only for wind waves, so WAVEWATCH III and SWAN give them for the whole sea.
_OLD_PERIOD_NAME = r"sea_surface_wind_wave_mean_period_from_variance_spectral_density_\w+_moment"
_PART_IN_NAME = r"swell|sea$|wind_?(sea|wave)|(^|_)(ww|sw\d?|max)($|_)"


class _Rank(NamedTuple):
    """How good a variable is for its role. The lowest wins."""

    distance_from_10_m: float = 0
    tier: int = 0
    """That of the name, or of the standard name if that is more exact."""
    evidence: int = 0
    """One of the levels below."""
    name_tier: int = 0


# The evidence for a role. A known name does settle between several variables that have one standard name.
_NAME_AND_STANDARD_NAME, _STANDARD_NAME, _NAME, _SHARED_STANDARD_NAME = range(4)
_UNIT_ALONE_TIER = 9


def find_variables(
    data: "xr.Dataset",
    context: ReadContext,
    preferred: Mapping[str, str] | None = None,
    *,
    needs_wind_at_10_m: bool = False,
) -> dict[str, str]:
    """Find the name of the variable that fills each role, such as `time` or `hs`.

    The user's choice comes first, then the producer's (`preferred`), a standard name, and a known name.
    """
    columns = context.options.choose_columns(lambda name: name in data.variables)
    chosen = {**(preferred or {}), **columns}
    if VALID_TIME in data.variables:
        sources = data.variables[VALID_TIME].encoding.get(DERIVED_FROM, "").split(" + ")
        if chosen.get("time") in sources:
            chosen["time"] = VALID_TIME
    for role, name in chosen.items():
        if name not in data.variables:
            raise InputError(
                f"it has no variable {name!r} for --column {role}; `ncdump -h` lists those it has"
            )
    for role, name in columns.items():
        if role in MEASURED_ROLES and (objection := _find_objection(data, name, role)):
            context.warn(f"--column {role}={name} is followed, though {objection}")
    all_names = [str(name) for name in data.variables]
    if not context.station and context.to_be_corrected:
        chosen |= variable_names.find_raw_names(all_names, chosen, context.warn)

    meanings, objections = _rank_variables(data, needs_wind_at_10_m)
    names = variable_names.assign_roles(meanings, chosen, MEASURED_ROLES)
    _report_objections(data, names, objections, context)
    _warn_of_unknown_names(data, [name for name in meanings if not meanings[name]], names, context)
    names = _find_coordinates(data, names, context) | names
    for role in ("time", "lat", "lon"):
        if role in names:
            variable = data.variables[names[role]]
            origin_name = variable.encoding.get(DERIVED_FROM, names[role])
            context.column_origins[role] = ColumnOrigin(origin_name, get_attribute(variable, "units"))
    return names


def _look_up_standard_name(variable: "xr.Variable") -> NameMeaning | None:
    standard_name = get_attribute(variable, "standard_name")
    if standard_name in GRID_COMPONENTS:
        return NameMeaning(GRID_COMPONENTS[standard_name], tier=1)
    if standard_name == "sea_surface_wave_frequency_at_variance_spectral_density_maximum":
        return NameMeaning("fp", tier=0)
    return find_role(standard_name.replace(units.GOING_TO, units.COMING_FROM))


def _rank_variables(
    data: "xr.Dataset", needs_wind_at_10_m: bool
) -> tuple[dict[str, NameMeaning | None], dict[str, tuple[str, str]]]:
    """Return each variable's role and rank, and by role a variable that was passed over with the reason."""
    standard_name_counts = Counter(
        get_attribute(variable, "standard_name") for variable in data.variables.values()
    )
    ranked: dict[str, tuple[str, _Rank]] = {}
    unknown_names = []
    objections: dict[str, tuple[str, str]] = {}
    for name in map(str, data.variables):
        variable = data.variables[name]
        if name in data.dims:
            continue  # such as the directions of a spectrum
        if name == "tp" and variable_names.is_unit_of("hs", get_attribute(variable, "units")):
            continue  # ERA5's total precipitation
        is_shared = standard_name_counts[get_attribute(variable, "standard_name")] > 1
        role_and_rank = _rank_variable(name, variable, is_shared)
        if role_and_rank is None:
            unknown_names.append(name)
            continue
        role, rank = role_and_rank
        objection = _find_objection(data, name, role)
        if role.startswith("wind") and (height_m := wind_height.find_stated_height(data, name)):
            rank = rank._replace(distance_from_10_m=abs(height_m - wind_height.STANDARD_HEIGHT_M))
            if needs_wind_at_10_m and rank.distance_from_10_m:
                objection = f"it is given at {height_m:g} m and not at 10 m"
        if objection:
            objections.setdefault(role, (name, objection))
        else:
            ranked[name] = role, rank

    # `assign_roles` takes a `wdir` of unknown meaning as tier 9, which is to stay the last.
    order = sorted({rank for _, rank in ranked.values()})
    meanings: dict[str, NameMeaning | None] = dict.fromkeys(unknown_names)
    meanings |= {
        name: NameMeaning(role, order.index(rank) - len(order)) for name, (role, rank) in ranked.items()
    }
    return meanings, objections


def _rank_variable(name: str, variable: "xr.Variable", is_shared: bool) -> tuple[str, _Rank] | None:
    """Return the measured role that a variable claims, and how well. `is_shared` is of its standard name."""
    by_standard_name = _look_up_standard_name(variable)
    by_name = find_role(name)
    if by_name and not by_standard_name:
        by_long_name = find_role(get_attribute(variable, "long_name")[:MAX_TEXT_LENGTH])
        if by_long_name and (by_name.role, by_long_name.role) == ("dir", "wind_dir"):
            by_name = by_long_name
    meaning = by_standard_name or by_name
    if meaning is None or meaning.role not in MEASURED_ROLES:
        return None
    if by_standard_name is None:
        return meaning.role, _Rank(tier=meaning.tier, evidence=_NAME)
    if by_name and by_name.role == meaning.role:
        tier = meaning.tier or by_name.tier
        return meaning.role, _Rank(tier=tier, evidence=_NAME_AND_STANDARD_NAME, name_tier=by_name.tier)
    is_doubtful = is_shared or re.search(_PART_IN_NAME, name, re.I)
    evidence = _SHARED_STANDARD_NAME if is_doubtful else _STANDARD_NAME
    return meaning.role, _Rank(tier=meaning.tier, evidence=evidence)


def _find_objection(data: "xr.Dataset", name: str, role: str) -> str | None:
    """Return why a variable is not what its role asks for, as a swell's height is not Hs, or else None."""
    variable = data.variables[name]
    method = cell_methods.find_time_method(data, name)
    if cell_methods.is_other_statistic(method):
        return f"its cell_methods make it a {method} over time"
    if role.startswith("wind") and (level := wind_height.find_pressure_level(data, name)):
        return f"it is given on the pressure level {level}"

    standard_name = get_attribute(variable, "standard_name")
    if meaning := _look_up_standard_name(variable):
        return None if meaning.role == role else f"its standard_name is {standard_name}"
    is_ndbc_period = name.lower() in ("dpd", "apd")  # which NOAA's ERDDAP labels as the swell's
    if is_ndbc_period or re.fullmatch(_OLD_PERIOD_NAME, standard_name):
        standard_name = ""
    has_modifier = re.fullmatch(r"\w+_\w+ \w+", standard_name)  # as in `wind_speed standard_error`
    is_other_subject = "_" in standard_name and not re.search(_OUR_SUBJECTS, standard_name, re.I)
    if has_modifier or is_other_subject or _names_another_quantity(standard_name, role):
        return f"its standard_name is {standard_name}"
    long_name = get_attribute(variable, "long_name")
    if _names_another_quantity(long_name, role):
        return f"its long_name is {long_name[:100]!r}"
    return None


def _names_another_quantity(text: str, role: str) -> bool:
    words = re.sub(r"[\W_]+", " ", text[:MAX_TEXT_LENGTH].lower().replace("+", " and ").replace("&", " and "))
    is_part = re.search(_SEA_OR_SWELL, words) and not re.search(_WHOLE_SEA, words)
    if is_part and not role.startswith("wind"):
        return True
    return role in _OTHER_STATISTIC and re.search(_OTHER_STATISTIC[role], words) is not None


def _report_objections(
    data: "xr.Dataset", names: dict[str, str], objections: dict[str, tuple[str, str]], context: ReadContext
) -> None:
    """Warn of each role that is empty because its variable was passed over. Refuse if nothing is left."""
    for role, (name, objection) in objections.items():
        has_other_wind = role.startswith("wind") and (
            "wind_east" in names or {"wind", "wind_dir"} <= set(names)
        )
        if role in names or name in names.values() or has_other_wind:
            continue
        message = f"{name} is not read as {role}, since {objection}"
        if role in COLUMN_ROLES:
            message += f"; pass --column {role}={name} to read it all the same"
        if set(names) & set(MEASURED_ROLES) <= {"dir", "wind_dir"} and not find_spectrum_name(data):
            raise InputError(message)
        context.warn(message)


def _warn_of_unknown_names(
    data: "xr.Dataset", unknown_names: list[str], names: dict[str, str], context: ReadContext
) -> None:
    """Point out a variable whose long name is that of a role for which nothing was found."""
    settled_roles = set(names)
    settled_roles |= {"wind", "wind_dir"} if "wind_east" in names else set()
    settled_roles |= {"tp"} if "fp" in names else set()
    for name in unknown_names:
        long_name = get_attribute(data.variables[name], "long_name")[:MAX_TEXT_LENGTH]
        if name in names.values() or not data.variables[name].ndim:
            continue
        for role, words in _LONG_NAME_WORDS.items():
            is_alike = role not in settled_roles and re.search(words, long_name, re.I)
            if is_alike and not _find_objection(data, name, role):
                settled_roles.add(role)
                context.warn(
                    f"{name} ({long_name[:60]!r}) was not read; to read it, pass --column {role}={name}"
                )


def _find_coordinates(data: "xr.Dataset", names: Mapping[str, str], context: ReadContext) -> dict[str, str]:
    """Find the time, latitude and longitude of the variables that are read, unless `names` has them."""
    main_name = next((names[role] for role in MEASURED_ROLES if role in names), find_spectrum_name(data))
    own_coordinates = list_coordinates(data, main_name) if main_name else []
    bounds = {get_attribute(variable, "bounds") for variable in data.variables.values()}
    meanings = {}
    for name in map(str, data.variables):
        meaning = None if name in bounds else _find_coordinate_meaning(data, name)
        if meaning:
            meanings[name] = meaning._replace(tier=2 * meaning.tier + (name not in own_coordinates))
    found = variable_names.assign_roles(meanings, names, ("time",))
    # A unit alone is trusted only for a pair, as directions too are written in degrees north.
    roles = {meaning.role for meaning in meanings.values()} | set(names)
    if {"lat", "lon"} <= roles:
        found = variable_names.assign_roles(meanings, found, ("lat", "lon"))
    elif _is_scalar_angle(data, "x", 360) and _is_scalar_angle(data, "y", 90):
        context.warn("its x and y are taken for a longitude and a latitude")
        found |= {"lon": "x", "lat": "y"}
    return found


def _find_coordinate_meaning(data: "xr.Dataset", name: str) -> NameMeaning | None:
    """Return whether a variable is a time, a latitude or a longitude, and how good a one."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    by_standard_name = find_role(standard_name)
    by_name = find_role(name)
    meaning = by_standard_name or by_name
    if meaning is None:
        if is_time_unit(get_attribute(variable, "units")) and name in data.dims:
            return NameMeaning("time", _UNIT_ALONE_TIER)
        for role in positions.STANDARD_NAMES:
            if positions.has_unit_of_position(role, variable) and not standard_name:
                is_grid = positions.is_grid_coordinate(data, name)
                return None if is_grid else NameMeaning(role, _UNIT_ALONE_TIER)
        return None
    if meaning.role == "time":
        # A forecast's valid time outranks the time dimension, and that outranks any other time.
        if name == VALID_TIME:
            return NameMeaning("time", tier=-2)
        if is_reference_time(name, variable):
            return NameMeaning("time", tier=2)
        if name in data.dims:
            return NameMeaning("time", tier=-1)
    elif meaning.role not in positions.STANDARD_NAMES or positions.is_grid_coordinate(data, name):
        return None
    return NameMeaning(meaning.role, tier=0 if by_name and by_name.role == meaning.role else 1)


def _is_scalar_angle(data: "xr.Dataset", name: str, max_degrees: float) -> bool:
    variable = data.variables.get(name)
    if variable is None or variable.ndim or variable.dtype.kind != "f":
        return False
    unit = get_attribute(variable, "units")
    is_angle = (not unit or unit.startswith("deg")) and not positions.is_grid_coordinate(data, name)
    return is_angle and abs(float(variable)) <= max_degrees


def find_spectrum_name(data: "xr.Dataset") -> str | None:
    """Return the name of the variable that holds wave spectra, if there is one."""
    for name, variable in data.variables.items():
        standard_name = get_attribute(variable, "standard_name")
        if name in _SPECTRUM_NAMES or re.fullmatch(_SPECTRUM_STANDARD_NAME, standard_name):
            return str(name)
    return None


def find_period_kind(data: "xr.Dataset", names: Mapping[str, str]) -> str | None:
    """Return which mean period the file's `tm` is, if it has one whose standard name or name says."""
    if "tm" not in names:
        return None
    standard_name = get_attribute(data.variables[names["tm"]], "standard_name")
    return variable_names.find_period_kind(standard_name.replace("_wind_wave_", "_wave_"), names["tm"])
