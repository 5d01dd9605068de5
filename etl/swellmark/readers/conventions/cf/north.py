"""Find the north from which a NetCDF file counts its directions: true, magnetic or that of its grid."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from swellmark.readers.conventions import map_projections
from swellmark.readers.conventions.cf import positions
from swellmark.readers.conventions.cf.attributes import NUMBER, find_attributes, get_attribute
from swellmark.readers.conventions.cf.roles import GRID_COMPONENTS
from swellmark.readers.conventions.variable_names import WIND_COMPONENTS
from swellmark_models.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

North = Literal["true", "magnetic", "grid"]
NorthBearing = Callable[[Floats, Floats], Floats]
"""Gives the bearing of a file's north at some latitudes and longitudes, clockwise from true north."""

MAGNETIC_UNIT = r"(deg(rees?)?|°)[\s_]*\(?(m|mag|magnetic)([\s_]*n(orth)?)?\)?"
_OWN_ATTRIBUTES = (
    r"units|.*(reference|datum|convention|comment|description|note|long_name|coordinate_frame).*"
)
_FILE_ATTRIBUTES = r"(wave_)?dir\w*|north\w*|comments?|notes?|description|summary"
_DECLINATION = r"(magnetic|mag)_?(declination|variation|dec|var)|declination"
_MAGNETIC = r"magnetic|magn[eé]ti(co|que)|magnetisch"
_GRID = (
    r"grid[\s_-]*(north|relative)|rotated[\s_-]*(pole[\s_-]*)?north"
    r"|(relative|respect|reference) to (the )?((rotated|model|native|computational) )*(pole )?grid"
)
_TRUE = r"\b(true|geographic(al)?)[\s_-]*north|degrees?[\s_]*true|earth[\s_-]*relative"
_CORRECTED = r"correct|adjust|convert|appli|compensat|rotated (from|back)|account"
_NEGATION = r"\b(not|no|never|without|uncorrected|unadjusted|must|should|needs?)\b|n't"


class NorthStatement(NamedTuple):
    """The north that a file states for a variable."""

    north: North
    quotation: str = ""
    """The words and their place."""


def find_north(data: "xr.Dataset", name: str, role: str) -> NorthStatement:
    """Return the north of a direction or of a wind's component. Its own attributes beat the file's."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    if role in WIND_COMPONENTS:
        if standard_name in GRID_COMPONENTS:
            return NorthStatement("grid", f"{standard_name!r} (attribute {name}:standard_name)")
        if get_attribute(variable, "GRIB_uvRelativeToGrid") == "1" and not _is_geographic(data, name):
            return NorthStatement("grid", f"'1' (attribute {name}:GRIB_uvRelativeToGrid)")

    own_texts = {f"{name}:{key}": text for key, text in find_attributes(variable, _OWN_ATTRIBUTES)}
    file_texts = {
        key: text if re.match("(wave_)?dir|north", key, re.I) else _keep_sentences_about(role, text)
        for key, text in find_attributes(data, _FILE_ATTRIBUTES)
    }
    if statement := _find_statement(own_texts):
        return statement
    if re.search(r"[_.]mag(netic)?$", name, re.I) and role not in WIND_COMPONENTS:
        return NorthStatement("magnetic", f"{name!r} (a variable's name)")
    is_true_component = role in WIND_COMPONENTS and standard_name in ("eastward_wind", "northward_wind")
    return (None if is_true_component else _find_statement(file_texts)) or NorthStatement("true")


def _is_geographic(data: "xr.Dataset", name: str) -> bool:
    return get_attribute(data.variables[name], "GRIB_gridType").startswith(
        ("regular_", "reduced_", "mercator")
    )


def _keep_sentences_about(role: str, text: str) -> str:
    """Return the sentences of a text that are about these directions, or about all of them."""
    own, other = ("wind", "wave") if role.startswith("wind") else ("wave", "wind")
    kept = []
    for sentence in re.split(r"[.;]\s|\n", text.lower()):
        is_about_others = re.search(f"{other}|current", sentence) and own not in sentence
        if re.search("direc|bearing|component|vector", sentence) and not is_about_others:
            kept.append(sentence)
    return ". ".join(kept)


def _find_statement(texts: dict[str, str]) -> NorthStatement | None:
    """Return the north that these attributes state. A producer's remark beats its usual `degrees_true`."""
    statements = [
        NorthStatement(north, f"{text[:120]!r} (attribute {place})")
        for place, text in texts.items()
        if (north := _interpret(text.lower()))
    ]
    return min(statements, key=lambda statement: statement.north == "true", default=None)


def _interpret(text: str) -> North | None:
    """Return the north that a text states, if it states one."""
    if re.fullmatch(MAGNETIC_UNIT, text):
        return "magnetic"
    is_corrected = re.search(_CORRECTED, text)
    is_negated = re.search(_NEGATION, text)
    says_true = re.search(_TRUE, text) and not re.search(rf"not (\w+ ){{0,2}}({_TRUE})", text)
    other_norths: tuple[tuple[North, str], ...] = (("magnetic", f"{_MAGNETIC}|declination"), ("grid", _GRID))
    for north, words in other_norths:
        if not re.search(words, text):
            continue
        if is_corrected:
            return north if is_negated or re.search(r"\badd\b|\bto (correct|convert)", text) else "true"
        is_denied = re.search(rf"not (\w+ ){{0,2}}({words})", text)
        is_only_declination = re.search(r"declination|variation", text) and "north" not in text
        if is_denied or (says_true and not re.search(r"\badd\b", text)):
            return "true"
        return None if is_only_declination else north
    return "true" if says_true else None


def find_north_bearing(data: "xr.Dataset", name: str, north: North) -> NorthBearing | None:
    """Return the function that gives the bearing of this north, or None if the file does not tell it."""
    if north == "magnetic":
        declination = _find_declination(data, name)
        return None if declination is None else lambda lat, lon: np.full(np.shape(lat), declination)
    if projection := positions.find_projection(data):
        return lambda lat, lon: map_projections.compute_grid_north(projection, lat, lon)
    if positions.is_latitude_longitude_grid(data, name):
        return lambda lat, lon: np.zeros(np.shape(lat))
    return None


def _find_declination(data: "xr.Dataset", name: str) -> float | None:
    """Return the magnetic declination in degrees, with east positive, if the file gives a single one."""
    texts = [
        text for holder in (data.variables[name], data) for _, text in find_attributes(holder, _DECLINATION)
    ]
    for other, variable in data.variables.items():
        if (
            re.fullmatch(_DECLINATION, str(other), re.I)
            and variable.size == 1
            and variable.dtype.kind in "fiu"
        ):
            texts.append(f"{variable.to_numpy().item():g} {get_attribute(variable, 'units')}".strip())
    pattern = rf"({NUMBER})\s*(?:°|deg(?:rees?)?)?[\s_]*(e|east|w|west)?"
    match = re.fullmatch(pattern, texts[0].lower()) if texts else None
    if not match or abs(float(match[1])) > 180:
        return None
    return -abs(float(match[1])) if (match[2] or "").startswith("w") else float(match[1])
