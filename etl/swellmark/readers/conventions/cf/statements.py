"""Put what a NetCDF file's attributes say into the file's account."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import MAX_TEXT_LENGTH, get_attribute
from swellmark.readers.conventions.units import convention_from_standard_name
from swellmark.readers.conventions.variable_names import find_role
from swellmark.readers.statements.account import Note, Remark
from swellmark.readers.statements.interpretation import interpret_text
from swellmark.readers.statements.statement import Statement, Topic, Weight

if TYPE_CHECKING:
    import xarray as xr

ANGLE_WITH_WORDS = re.compile(r"(?P<unit>deg(rees?)?|rad(ians?)?)[ _,(]+\w.*", re.I)
"""A unit such as `degrees (going to)`."""
_MAX_NOTES = 200
_MAX_REMARK_LENGTH = 250
"""A longer text is a description, which speaks of many things in passing."""
_NAMES_AND_UNITS = ("units", "short_name", "original_name")
_PROSE = re.compile(
    r"long_name|title|summary|abstract|readme|info|(comments?|description|notes?|remarks?)_?\d*", re.I
)
# The attributes that are read by rule, and those about people, provenance and extent.
_NOT_INTERPRETED = re.compile(
    r"_.*|standard_name.*|calendar|axis|bounds|coordinates|grid_mapping|cell_\w+|ancillary_\w+|flag_\w+"
    r"|valid_\w+|actual_range|(GRIB|sdn|globwave)_.*|.*(history|url|uri|urn|email|vocabulary|version)"
    r"|(creator|publisher|contributor|contact|geospatial|time_coverage|colorbar).*|date(?!.*zone).*"
    r"|references|licen[cs]e|acknowledge?ments?|citation|keywords|institution|source|disclaimer"
    r"|correction_(warnings|note|fit)"
    r"|.*(declination|variation|processing)|(?-i:Conventions)|(?!.*(dir|time|unit)).+_(mode|type)",
    re.I,
)


def is_prose(name: str) -> bool:
    """Tell whether an attribute or a field holds whole remarks, to which its name adds nothing."""
    return _PROSE.fullmatch(name) is not None


def _list_notes(attributes: Mapping[Any, object], prefix: str) -> Iterator[Note]:
    """Yield the lines of free text in some attributes. `prefix` stands before their names, as in `hs:`."""
    for key, value in list(attributes.items())[:_MAX_NOTES]:
        if not _NOT_INTERPRETED.fullmatch(str(key)):
            for line in filter(str.strip, str(value)[:MAX_TEXT_LENGTH].splitlines()):
                yield Note(line if is_prose(str(key)) else f"{key}: {line}", f"attribute {prefix}{key}")


def interpret_own_notes(data: "xr.Dataset", name: str, role: str) -> list[Statement]:
    """Return what a variable's own name and attributes say of it in words."""
    attributes = dict(data.variables[name].attrs)
    unit = str(attributes.pop("units", ""))
    notes = list(_list_notes(attributes, prefix=f"{name}:"))
    if not name.isalnum():
        notes.append(Note(name, "a variable's name"))
    if role.endswith("dir") and ANGLE_WITH_WORDS.fullmatch(unit):
        notes.append(Note(unit, f"attribute {name}:units"))
    statements = [statement for note in notes for statement in interpret_text(*note, role=role)]
    return [statement for statement in statements if statement.role == role]


def interpret_file_notes(
    data: "xr.Dataset", name: str, role: str, settled_topics: Collection[Topic] = ()
) -> list[Statement]:
    """Return what the global attributes say in words of the variable `name`, which has this role.

    On `settled_topics`, which the variable's CF attributes state, a long description is not heeded.
    """
    roles_by_name = _guess_roles(tuple(map(str, data.variables))[:_MAX_NOTES]) | {name: role}
    texts = tuple((str(key), str(value)[:MAX_TEXT_LENGTH]) for key, value in data.attrs.items())
    of_remarks, of_descriptions = _interpret_file_texts(texts, tuple(roles_by_name.items()))
    statements = of_remarks + [
        statement for statement in of_descriptions if statement.topic not in settled_topics
    ]
    # Such a text speaks of many things, so a mere hint in it is let go.
    return [
        statement for statement in statements if statement.role == role and statement.weight > Weight.HINT
    ]


@lru_cache(maxsize=8)
def _guess_roles(names: tuple[str, ...]) -> dict[str, str | None]:
    meanings = {name: find_role(name) for name in names}
    return {name: meaning.role if meaning else None for name, meaning in meanings.items()}


@lru_cache(maxsize=8)
def _interpret_file_texts(
    texts: tuple[tuple[str, str], ...], roles_by_name: tuple[tuple[str, str | None], ...]
) -> tuple[list[Statement], list[Statement]]:
    """Return the statements of the global attributes: those of short remarks, and of long descriptions."""
    of_remarks: list[Statement] = []
    of_descriptions = []
    for text, place in _list_notes(dict(texts), prefix=""):
        lower_case = text.lower()
        mentioned = {name: role for name, role in roles_by_name if name.lower() in lower_case}
        if len(text) <= _MAX_REMARK_LENGTH:
            of_remarks += interpret_text(text, place, names=mentioned)
            continue
        for sentence in re.split(r"(?<=\w\w\.) (?=[A-Z])", text):
            for statement in interpret_text(sentence, place, names=mentioned):
                # `The direction of propagation is measured` is too little to turn directions by.
                is_doubtful = statement.topic == Topic.DIRECTION and statement.meaning == "to"
                of_descriptions.append(replace(statement, meaning=None) if is_doubtful else statement)
    return of_remarks, of_descriptions


def add_statements(data: "xr.Dataset", name: str, role: str, context: ReadContext) -> None:
    """Take into account what the file says of a variable's unit, directions and missing values."""
    variable = data.variables[name]
    standard_name = get_attribute(variable, "standard_name")
    convention = convention_from_standard_name(standard_name)
    is_settled = {Topic.UNIT: get_attribute(variable, "units"), Topic.DIRECTION: convention}
    settled_topics = [topic for topic in is_settled if is_settled[topic]]
    statements = [
        statement
        for statement in interpret_own_notes(data, name, role)
        + interpret_file_notes(data, name, role, settled_topics)
        if statement.topic in (Topic.UNIT, Topic.DIRECTION, Topic.MISSING)
        and not (statement.weight == Weight.HINT and statement.topic in settled_topics)
    ]

    # CF has no name for Cartesian directions, so SWAN gives them that of going to, which they also are.
    if any(statement.meaning == "cartesian" for statement in statements):
        statements = [statement for statement in statements if statement.meaning != "to"]
        convention = None if convention == "to" else convention
    if convention:
        place = f"attribute {name}:standard_name"
        statements.append(Statement(standard_name, place, Topic.DIRECTION, role, convention))
    context.account.add(statements)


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
    context.account.remarks.extend(_list_remarks(data, context))


def _list_remarks(data: "xr.Dataset", context: ReadContext) -> Iterator[Remark]:
    """Yield the short free text of the file and of the variables that were read, and its scalar texts."""
    for role, origin in context.column_origins.items():
        attributes = dict(data.variables[origin.name].attrs) if origin.name in data.variables else {}
        texts = {
            key: value
            for key, value in attributes.items()
            if key not in _NAMES_AND_UNITS and isinstance(value, str)
        }
        yield from (Remark(*note, role) for note in _list_notes(texts, prefix=f"{origin.name}:"))
    notes = list(_list_notes(data.attrs, prefix=""))
    for name, variable in list(data.variables.items())[:_MAX_NOTES]:
        if not variable.ndim and variable.dtype.kind in "OSU":
            text = variable.to_numpy().item()
            text = text.decode(errors="replace") if isinstance(text, bytes) else text
            notes.append(Note(f"{name}: {text}", f"variable {name}"))
    yield from (Remark(*note) for note in notes if len(note.text) <= _MAX_REMARK_LENGTH)
