"""Put what a NetCDF file's attributes say into the file's account."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import MAX_TEXT_LENGTH, get_attribute
from swellmark.readers.conventions.units import convention_from_standard_name
from swellmark.readers.conventions.variable_names import find_role
from swellmark.readers.statements.account import Note
from swellmark.readers.statements.interpretation import interpret_text
from swellmark.readers.statements.statement import Statement, Topic, Weight

if TYPE_CHECKING:
    import xarray as xr

_MAX_NOTES = 200
_PROSE = re.compile(
    r"long_name|title|summary|abstract|readme|info|(comments?|description|notes?|remarks?)_?\d*", re.I
)
# The attributes that are read by rule, and those about people, provenance and extent.
_NOT_INTERPRETED = re.compile(
    r"_.*|units|standard_name.*|calendar|axis|bounds|coordinates|grid_mapping|cell_\w+|ancillary_\w+|flag_\w+"
    r"|valid_\w+|actual_range|(GRIB|sdn|globwave)_.*|.*(history|url|uri|urn|email|vocabulary|version)"
    r"|(creator|publisher|contributor|contact|date|geospatial|time_coverage|colorbar).*"
    r"|references|licen[cs]e|acknowledge?ments?|citation|keywords|institution|source|disclaimer"
    r"|.*(declination|variation)|local_time_?zone",  # IMOS's zone is that of the site, and not of the times
    re.I,
)


def is_prose(name: str) -> bool:
    """Tell whether an attribute or a field holds whole remarks, to which its name adds nothing."""
    return _PROSE.fullmatch(name) is not None


def list_notes(data: "xr.Dataset", name: str | None) -> Iterator[Note]:
    """Yield the free text of a variable's attributes or, if `name` is None, of the file's own."""
    attributes = data.variables[name].attrs if name else data.attrs
    for key, value in list(attributes.items())[:_MAX_NOTES]:
        if _NOT_INTERPRETED.fullmatch(str(key)) or key == "Conventions":
            continue
        place = f"attribute {name}:{key}" if name else f"attribute {key}"
        for line in str(value)[:MAX_TEXT_LENGTH].splitlines():
            if line.strip():
                yield Note(line if is_prose(str(key)) else f"{key}: {line}", place)


def interpret_own_notes(data: "xr.Dataset", name: str, role: str) -> list[Statement]:
    """Return what a variable's own attributes say of it in words."""
    statements = [
        statement for note in list_notes(data, name) for statement in interpret_text(*note, role=role)
    ]
    return [statement for statement in statements if statement.role == role]


def interpret_file_notes(data: "xr.Dataset", name: str, role: str) -> list[Statement]:
    """Return what the global attributes say in words of the variable `name`, which has this role."""
    roles_by_name = {str(other): _guess_role(str(other), role) for other in list(data.variables)[:_MAX_NOTES]}
    roles_by_name[name] = role
    statements = [
        statement
        for note in list_notes(data, None)
        for statement in interpret_text(*note, names=roles_by_name)
    ]
    # A file's summary speaks of many things, so a mere hint in it is let go.
    return [
        statement for statement in statements if statement.role == role and statement.weight > Weight.HINT
    ]


def _guess_role(name: str, taken_role: str) -> str | None:
    meaning = find_role(name)
    return meaning.role if meaning and meaning.role != taken_role else None


def add_statements(data: "xr.Dataset", name: str, role: str, context: ReadContext) -> None:
    """Take into account what the file says of a variable's unit, directions and missing values."""
    variable = data.variables[name]
    statements = interpret_own_notes(data, name, role) + interpret_file_notes(data, name, role)
    if get_attribute(variable, "units"):
        # CF's unit is not in doubt for a remark that may be about something else.
        statements = [statement for statement in statements if not _is_hint_of_unit(statement)]

    standard_name = get_attribute(variable, "standard_name")
    convention = convention_from_standard_name(standard_name)
    # CF has no name for Cartesian directions, so SWAN gives them that of going to, which they also are.
    if any(statement.meaning == "cartesian" for statement in statements):
        statements = [statement for statement in statements if statement.meaning != "to"]
        convention = None if convention == "to" else convention
    if convention:
        place = f"attribute {name}:standard_name"
        statements.append(Statement(standard_name, place, Topic.DIRECTION, role, convention))
    topics = (Topic.UNIT, Topic.DIRECTION, Topic.MISSING)
    context.account.add(statement for statement in statements if statement.topic in topics)


def _is_hint_of_unit(statement: Statement) -> bool:
    return statement.topic == Topic.UNIT and statement.weight == Weight.HINT


def weaken(statements: Iterable[Statement]) -> list[Statement]:
    """Return statements that give way, with a warning, to those of a variable's own attributes."""
    return [replace(statement, weight=min(statement.weight, Weight.GENERAL)) for statement in statements]


def record_unread(data: "xr.Dataset", read_names: Iterable[str], context: ReadContext) -> None:
    """List in the account the variables that were not read, less those that only describe others."""
    used = {*read_names, *data.dims}
    for variable in data.variables.values():
        used |= {get_attribute(variable, "bounds"), get_attribute(variable, "grid_mapping")}
    for (topic, _), convention in context.account.conventions.items():
        if topic == Topic.FLAG:
            used.add(convention.value)
    context.account.unread.extend(
        str(name) for name, variable in data.variables.items() if name not in used and variable.ndim
    )
