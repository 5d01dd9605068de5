"""Turn free text into statements, wherever it stands: in a table's notes and titles, or in an attribute."""

import re
from collections.abc import Mapping
from functools import lru_cache

from swellmark.readers.statements.clauses import UNREAD, Finding, fold, remove_accents, split_clauses
from swellmark.readers.statements.directions import find_direction_conventions, find_other_north
from swellmark.readers.statements.epochs import find_epochs
from swellmark.readers.statements.heights import find_wind_heights
from swellmark.readers.statements.missing_values import find_missing_values
from swellmark.readers.statements.other_scripts import find_zones_in_other_scripts
from swellmark.readers.statements.statement import Statement, Topic
from swellmark.readers.statements.units import find_units
from swellmark.readers.statements.zones import find_zones

MAX_TEXT_LENGTH = 2_000
"""Only so much of one text is interpreted, which bounds the work on a huge header."""
TOPIC_NAME = re.compile(
    r"zone|^tz|offset|unit|uom|eenheid|einheit|unidad|enhet|convention|missing|fill|anemom|epoch|time.?(?:ref|bas|st(?:d|andard))",
    re.I,
)
"""Matches the name of a column or variable that describes the others."""


def interpret_text(
    text: str, place: str, role: str | None = None, names: Mapping[str, str | None] | None = None
) -> list[Statement]:
    """Return all that a text says of zones, epochs, units, directions, missing values and the wind's height.

    Parameters
    ----------
    text : str
        A line of a header, a title, or the value of an attribute.
    place : str
        Where it stands, for messages.
    role : str, optional
        The variable whose title or attribute it is.
    names : dict, optional
        The role of each of the file's columns or variables, or None for one that is not read.
    """
    text = text[:MAX_TEXT_LENGTH].strip()
    mentioned = _list_mentioned_names(text, names or {})
    return [
        Statement(text, place, topic, finding.role, finding.meaning, finding.weight)
        for topic, finding in _list_findings(text, role, mentioned)
    ]


def find_legend_role(text: str, names: Mapping[str, str | None]) -> str | None:
    """Return the role of the one column that a text is the legend of, or `UNREAD`, or else None."""
    mentioned = dict(_list_mentioned_names(text, names))
    clauses = split_clauses(text, None, mentioned) if mentioned else []
    labels = {clause.label for clause in clauses} - {None}
    return clauses[0].label if len(labels) == 1 else None


def _list_mentioned_names(text: str, names: Mapping[str, str | None]) -> tuple[tuple[str, str], ...]:
    """Return the folded names that a text has, each with its role or `UNREAD`."""
    folded_text = fold(remove_accents(text))
    mentioned = []
    for name, role in names.items():
        folded_name = fold(remove_accents(name))
        if folded_name and folded_name in folded_text and (role or not TOPIC_NAME.search(name)):
            mentioned.append((folded_name, role or UNREAD))
    return tuple(mentioned)


@lru_cache(maxsize=4096)
def _list_findings(
    text: str, role: str | None, roles_by_name: tuple[tuple[str, str], ...]
) -> tuple[tuple[Topic, Finding], ...]:
    clauses = split_clauses(text, role, dict(roles_by_name))
    is_of_unread_column = bool(clauses) and clauses[0].label == UNREAD
    findings = {
        Topic.ZONE: find_zones(clauses) or find_zones_in_other_scripts(text),
        Topic.EPOCH: [] if is_of_unread_column else find_epochs(text, role),
        Topic.UNIT: [finding for clause in clauses for finding in find_units(clause)],
        Topic.DIRECTION: [finding for clause in clauses for finding in find_direction_conventions(clause)],
        Topic.NORTH: [finding for clause in clauses for finding in find_other_north(clause)],
        Topic.MISSING: find_missing_values(clauses),
        Topic.HEIGHT: [finding for clause in clauses for finding in find_wind_heights(clause)],
    }
    return tuple(dict.fromkeys((topic, finding) for topic in findings for finding in findings[topic]))
