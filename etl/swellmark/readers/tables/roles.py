"""Decide which column of a table is read as which variable."""

import re
import shlex

import numpy as np

from swellmark.config.read_options import COLUMN_ROLES
from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import timestamps, variable_names
from swellmark.readers.conventions.variable_names import NameMeaning, normalise_name
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.account import Note
from swellmark.readers.statements.clauses import fold, remove_accents
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.readers.tables.columns import TableColumn, find_column, find_time_parts
from swellmark.readers.tables.layout import TextTable
from swellmark.readers.tables.numbers import parse_numbers
from swellmark.readers.tables.producers import TableProducer
from swellmark.readers.tables.titles import only_qualifies, recognise_name, space_words
from swellmark.util.errors import InputError

_ROLES = (*variable_names.ROLES, "sigma0")
_MAX_PRECIPITATION_M = 0.5
# Alone, each of these names could mean either of two things. These are the roles to suggest.
_AMBIGUOUS_NAMES = {
    "wdir": ("dir", "wind_dir"),
    "u10": ("wind",),
    "period": ("tp", "tm"),
    "waveperiod": ("tp", "tm"),
}
_BARE_DIRECTION_NAMES = ("dir", "direction")
_OTHER_ANGLE = re.compile(r"wind|wdir|cur|spr|sig|temp|sst|^[aw]?t$|lat|lon|head|pitch|roll|tilt|swell|gust")
_NOT_OUR_VARIABLE = compile_words(
    r"\w*max\w* min \w*gust\w* gst rafales? rachas? rajadas? boen? swell\w* spr\w* std\w* sd \w*flag\w* qc",
    r"quality cur\w* drift sog stokes orbital sound sampl\w+ duration interval burst chill stress return",
    r"raw u v",
)
_PEAK = compile_words(r"\w*peak\w* pic[oc]* piek\w* dominant\w* topp\w* tp")
_MEAN = compile_words(r"mean average avg moyen\w* medi[oa] mittl\w+ gemiddeld\w* middel\w* zero tz tm\d*")
_SPEED_NAME = re.compile(r"(?:wind|current|gust)?(?:speed|spd|velocity)|wspd|gusts?")


def assign_roles(
    table: TextTable, notes: list[Note], producer: TableProducer, context: ReadContext
) -> dict[str, TableColumn]:
    """Return the column to read for each role that the table has."""
    chosen_titles = _find_chosen_titles(table, producer, context)
    if producer.title_suffix:
        for column in table.columns:
            column.name = re.sub(producer.title_suffix, "", column.name)
    columns_by_title = {column.title: column for column in reversed(table.columns)}
    candidates = {
        column.title: column
        for column in table.columns
        if column.title in chosen_titles.values() or not _is_something_else(column, table, notes, context)
    }
    meanings = {title: variable_names.find_role(column.name) for title, column in candidates.items()}
    titles = variable_names.assign_roles(meanings, chosen_titles, _ROLES)
    titles |= _assign_second_choices(table, list(candidates.values()), titles, context)

    for column in table.columns:
        if column.title in titles.values():
            if column is not columns_by_title[column.title] and not producer.repeats_titles:
                raise InputError(f"two columns have the title {column.title!r}; rename or remove one")
            continue
        possible_roles = _AMBIGUOUS_NAMES.get(normalise_name(column.name), ())
        if possible_roles and not any(role in titles for role in possible_roles):
            remedy = " or ".join(_suggest_option(role, column) for role in possible_roles)
            context.warn(f"{column.title!r} can mean two things and was not read; to read it, pass {remedy}")
    unread = [column for column in candidates.values() if column.title not in titles.values()]
    if "dir" not in titles:
        _warn_of_unread_angle(unread, notes, context)
    _warn_of_unread_variables(unread, notes, _list_filled_roles(titles), context)
    return {role: columns_by_title[title] for role, title in titles.items()}


def _warn_of_unread_angle(unread: list[TableColumn], notes: list[Note], context: ReadContext) -> None:
    """Point out a column of angles that may be the waves' direction, under a name that is not known."""
    for column in unread:
        words = _describe_column(column, notes)
        is_named_so = vocabulary.DIRECTION.search(words) and not _NOT_OUR_VARIABLE.search(words)
        is_angle = variable_names.is_unit_of("dir", column.unit) or is_named_so
        if vocabulary.WIND.search(words) or vocabulary.CURRENT.search(words):
            continue
        if is_angle and not _OTHER_ANGLE.search(normalise_name(column.name)):
            remedy = _suggest_option("dir", column)
            context.warn(f"{column.title!r} was not read; if it is the waves' direction, pass {remedy}")
            return


def _warn_of_unread_variables(
    unread: list[TableColumn], notes: list[Note], filled_roles: set[str], context: ReadContext
) -> None:
    """Point out the first column whose title, legend or unit looks like each variable that was not found."""
    settled_roles = set(filled_roles)
    for column in unread:
        roles = _list_likely_roles(column, _describe_column(column, notes))
        if meaning := recognise_name(column.name):
            roles = [meaning.role] if meaning.role in roles else []
        is_warned_of = normalise_name(column.name) in _AMBIGUOUS_NAMES
        if roles and not is_warned_of and not settled_roles & set(roles):
            settled_roles |= set(roles)
            remedy = " or ".join(_suggest_option(role, column) for role in roles)
            context.warn(f"{column.title!r} was not read; if it is {' or '.join(roles)}, pass {remedy}")


def _describe_column(column: TableColumn, notes: list[Note]) -> str:
    """Return the words of a column's title and of its first legend, in lower case and without accents."""
    return " ".join([fold(remove_accents(space_words(column.title))), *_list_legends(column, notes)[:1]])


def _list_legends(column: TableColumn, notes: list[Note]) -> list[str]:
    """Return what notes such as `Vv: wind speed` say of a column, in lower case and without accents."""
    pattern = re.compile(rf"{re.escape(column.name)}\b[^:=]{{0,12}}[:=,\t-](.*)", re.I)
    matches = (pattern.match(note.text) for note in notes if column.name)
    return [fold(remove_accents(match[1])) for match in matches if match]


def _list_likely_roles(column: TableColumn, words: str) -> list[str]:
    """Return what a column may be, by its words and its unit, other than the waves' direction."""
    other_subjects = (_NOT_OUR_VARIABLE, vocabulary.CURRENT, vocabulary.OTHER_THING, vocabulary.WIND_SEA)
    if any(subject.search(words) for subject in other_subjects):
        return []
    is_of_wind = vocabulary.WIND.search(words)
    if vocabulary.DIRECTION.search(words) or variable_names.is_unit_of("dir", column.unit):
        return ["wind_dir"] if is_of_wind else []
    if is_of_wind or variable_names.is_unit_of("wind", column.unit):
        return ["wind"]
    is_in_seconds = variable_names.is_unit_of("tp", column.unit) and not vocabulary.TIME.search(words)
    if vocabulary.PERIOD.search(words) or is_in_seconds:
        return ["tp"] if _PEAK.search(words) else ["tm"] if _MEAN.search(words) else ["tp", "tm"]
    is_a_height = vocabulary.WAVE_HEIGHT.search(words) or variable_names.is_unit_of("hs", column.unit)
    return ["hs"] if is_a_height else []


def _list_filled_roles(titles: dict[str, str]) -> set[str]:
    """Return the roles that have a column, or that are derived from one."""
    filled_roles = set(titles)
    filled_roles |= {"wind", "wind_dir"} if "wind_east" in titles else set()
    filled_roles |= {"tp"} if "fp" in titles else set()
    return filled_roles


def _suggest_option(role: str, column: TableColumn) -> str:
    return f"--column {shlex.quote(f'{role}={column.title}')}"


def _find_chosen_titles(table: TextTable, producer: TableProducer, context: ReadContext) -> dict[str, str]:
    """Return the titles, by role, that --column or the producer names, and those of our own raw values."""
    chosen_titles = {}
    for role, title in context.options.choose_columns(lambda name: find_column(table.columns, name)).items():
        chosen = find_column(table.columns, title)
        if chosen is None:
            titles = ", ".join(column.title for column in table.columns[:20])
            raise InputError(f"it has no column {title!r} for --column {role}; choose from {titles}")
        chosen_titles[role] = chosen.title
    for role, name in producer.names.items():
        if (column := find_column(table.columns, name)) and column.title not in chosen_titles.values():
            chosen_titles.setdefault(role, column.title)
    if context.hindcast and context.to_be_corrected:
        names = [column.name for column in table.columns]
        for role, name in variable_names.find_raw_names(names, chosen_titles, context.warn).items():
            chosen_titles[role] = table.columns[names.index(name)].title
    return chosen_titles


def _is_something_else(
    column: TableColumn, table: TextTable, notes: list[Note], context: ReadContext
) -> bool:
    """Tell, with a warning, whether a column has the name of one of our variables but is not that."""
    if column.title == "tp" and "tp" not in context.options.columns and _is_precipitation(column, table):
        context.warn("'tp' is too small for a period, and was not read; in ERA5 it is the precipitation")
        return True
    is_bare_direction = normalise_name(column.name) in _BARE_DIRECTION_NAMES
    if not is_bare_direction or "dir" in context.options.columns or not _is_of_a_flow(column, table, notes):
        return False
    context.warn(
        f"{column.title!r} seems to be the direction of the wind or a current, and was not read; to read it, "
        f"pass {_suggest_option('dir', column)} or {_suggest_option('wind_dir', column)}"
    )
    return True


def _is_precipitation(column: TableColumn, table: TextTable) -> bool:
    values = parse_numbers(column, table.line_numbers)
    return bool((values > 0).any() and np.nanmax(values) < _MAX_PRECIPITATION_M)


def _is_of_a_flow(column: TableColumn, table: TextTable, notes: list[Note]) -> bool:
    """Tell whether a bare `Direction` is the wind's or a current's: by its legend, or a speed before it."""
    for text in _list_legends(column, notes):
        if vocabulary.WAVE.search(text):
            return False
        if vocabulary.WIND.search(text) or vocabulary.CURRENT.search(text):
            return True
    position = table.columns.index(column)
    has_wind_direction = any(
        (meaning := recognise_name(other.name)) and meaning.role == "wind_dir" for other in table.columns
    )
    follows_speed = position > 0 and _SPEED_NAME.fullmatch(normalise_name(table.columns[position - 1].name))
    return bool(follows_speed) and not has_wind_direction


def _assign_second_choices(
    table: TextTable, candidates: list[TableColumn], titles: dict[str, str], context: ReadContext
) -> dict[str, str]:
    """Return titles for the roles that have none yet, from less usual names and those with qualifiers."""
    filled_roles = _list_filled_roles(titles)
    filled_roles |= {"time"} if _has_time_in_parts(table) else set()
    meanings: dict[str, dict[str, NameMeaning]] = {}
    for column in candidates:
        meaning = recognise_name(column.name)
        is_free = column.title not in titles.values()
        if column.name.lower() == "t" and find_time_parts(table.columns):
            continue  # beside a date, it is a period or a temperature
        if (
            meaning
            and is_free
            and meaning.role in set(COLUMN_ROLES) - filled_roles
            and _fits(column, meaning)
        ):
            meanings.setdefault(meaning.role, {})[column.title] = meaning

    second_choices: dict[str, str] = {}
    for role, role_meanings in meanings.items():
        try:
            second_choices |= variable_names.assign_roles(role_meanings, {}, [role])
        except InputError as error:
            if role in ("time", "hs"):
                raise
            context.warn(f"{role} was not read, as {error}")
    return second_choices


def _has_time_in_parts(table: TextTable) -> bool:
    parts = find_time_parts(table.columns)
    if "date" in parts and timestamps.is_time(parts["date"].first_cell):
        return "hour" in parts or not timestamps.is_date_alone(parts["date"].first_cell)
    return {"year", "hour"} <= set(parts)


def _fits(column: TableColumn, meaning: NameMeaning) -> bool:
    """Tell whether a column's unit is one that its name would lead one to expect."""
    role = meaning.role
    return role == "time" or variable_names.is_unit_of(role, column.unit) or only_qualifies(role, column.unit)
