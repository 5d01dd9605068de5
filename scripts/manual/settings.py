"""The settings file and the study file: their promises, and their pages."""

import ast
import inspect
import textwrap
from collections.abc import Collection, Iterator
from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import format_default, promise
from swellmark.config.read_options import ReadOptions, StrictModel
from swellmark.config.settings import Settings
from swellmark.config.sources import GenericSource, Source
from swellmark.config.study import SeriesFile, Study
from swellmark.domain.region import Region

Table = type[StrictModel]

_TYPE_NAMES = {
    bool: "true or false",
    int: "integer",
    float: "number",
    str: "text",
    Path: "path",
    date: "date",
    Region: "[W, S, E, N]",
}
_BOUND_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
# Keys that many tables inherit are listed once. Each group has its class, its heading and its introduction.
_SHARED_KEYS: list[tuple[Table, str, str]] = [
    (Source, "Keys of every source", "Each `[[sources]]` table has a `kind`, and may have these keys."),
    (
        GenericSource,
        "Keys for reading a source's files",
        "These do what [the options of `ingest`](commands.md#swellmark-ingest) do.",
    ),
    (SeriesFile, "Keys of a series in a file", "These say which file holds a series, and how to read it."),
]
_SETTINGS_INTRODUCTION = """\
The settings are in `swellmark.toml`, in the [home](../concepts/glossary.md#home). `swellmark init` writes \
that file with the defaults as comments. An option on the command line overrides a setting for that run, and \
an unknown key is an error."""
_STUDY_INTRODUCTION = """\
A study file describes one [coastal study](../how-to/downscaling.md). `swellmark downscale init` writes one \
with the defaults as comments."""


def _tables_in(annotation: Any) -> list[Table]:
    if isinstance(annotation, type) and issubclass(annotation, StrictModel):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]


def _plain_keys(table: Table) -> dict[str, FieldInfo]:
    """Return the keys that hold a value, and not another table."""
    fields = table.model_fields.items()
    return {name: field for name, field in fields if name != "kind" and not _tables_in(field.annotation)}


def _kind_of(table: Table) -> str:
    field = table.model_fields.get("kind")
    return str(get_args(field.annotation)[0]) if field else ""


def _walk_tables(table: Table, path: tuple[str, ...] = (), is_list: bool = False) -> Iterator[Any]:
    """Yield each table with the keys that lead to it, and whether the file may repeat it."""
    yield table, path, is_list
    for name, field in table.model_fields.items():
        container = get_origin(field.annotation)
        for inner in _tables_in(field.annotation):
            key = f"{name}.NAME" if container is dict else name
            yield from _walk_tables(inner, (*path, key), container is tuple)


def _default_of(field: FieldInfo) -> str:
    return "required" if field.is_required() else format_default(field.get_default(call_default_factory=True))


def list_promises() -> Iterator[str]:
    """Yield each table of both files, and each key with its default."""
    for root, file_name in ((Settings, "swellmark.toml"), (Study, "STUDY.toml")):
        for table, path, _ in _walk_tables(root):
            section = ": ".join([file_name, *path])
            if kind := _kind_of(table):
                section += f', kind = "{kind}"'
            yield section
            for name, field in _plain_keys(table).items():
                default = _default_of(field)
                may_change = name == "format_version" or "://" in default  # with the software, or a provider
                yield promise(section, name, "" if may_change else default)


def render_settings_page() -> str:
    """Return the page of swellmark.toml."""
    return markdown.page("Settings", [_SETTINGS_INTRODUCTION, *_describe_file(Settings)])


def render_study_page() -> str:
    """Return the page of a study's file."""
    return markdown.page("Study file", [_STUDY_INTRODUCTION, *_describe_file(Study)])


def _describe_file(root: Table) -> Iterator[str]:
    listed_groups = set()
    for table, path, is_list in _walk_tables(root):
        keys = _plain_keys(table)
        groups = [group for group in _SHARED_KEYS if issubclass(table, group[0])]
        shared_names: set[str] = set()
        for base, heading, introduction in groups:
            base_keys = _plain_keys(base)
            if base not in listed_groups:
                listed_groups.add(base)
                yield from (f"## {heading}", introduction, _tabulate(base, base_keys.keys() - shared_names))
            shared_names |= base_keys.keys()
            keys = {name: field for name, field in keys.items() if not _is_same(field, base_keys.get(name))}
        yield f"## {_name_table(table, path, is_list)}"
        yield from markdown.paragraphs(table.__doc__)
        if groups:
            links = [markdown.link_to_heading(heading.lower(), heading) for _, heading, _ in groups]
            yield f"It also takes the {' and the '.join(links)}."
        yield _tabulate(table, keys)


def _is_same(field: FieldInfo, inherited: FieldInfo | None) -> bool:
    return inherited is not None and _default_of(field) == _default_of(inherited)


def _name_table(table: Table, path: tuple[str, ...], is_list: bool) -> str:
    if not path:
        return "Top level"
    header = f"[[{'.'.join(path)}]]" if is_list else f"[{'.'.join(path)}]"
    return f"{code(header)} {_kind_of(table)}".rstrip()


def _tabulate(table: Table, names: Collection[str]) -> str:
    rows = []
    for name, field in _plain_keys(table).items():
        if name in names:
            default = "required" if field.is_required() else code(_default_of(field))
            allowed = _describe_type(field.annotation) + _describe_bounds(field)
            rows.append((code(name), allowed, default, field.description or _find_docstring(table, name)))
    return markdown.table(("key", "type", "default", "meaning"), rows)


def _describe_type(annotation: Any) -> str:
    """Name a type in the words of TOML, or list its allowed values."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _describe_type(arguments[0])
    if origin is Literal:
        return markdown.either([code(format_default(choice)) for choice in arguments])
    if origin in (Union, UnionType):
        return " or ".join(_describe_type(argument) for argument in arguments if argument is not NoneType)
    if origin is dict:
        by_key = f", by {_describe_type(arguments[0])}" if get_origin(arguments[0]) is Literal else ""
        return f"table of {_describe_type(arguments[1])}{by_key}"
    if origin is tuple and Ellipsis not in arguments:
        return f"[{', '.join(map(_describe_type, arguments))}]"
    if origin in (tuple, list):
        return f"list of {_describe_type(arguments[0])}"
    return _TYPE_NAMES.get(annotation, annotation.__name__)


def _describe_bounds(field: FieldInfo) -> str:
    return "".join(
        f", {sign} {getattr(constraint, name):g}"
        for name, sign in _BOUND_SIGNS.items()
        for constraint in field.metadata
        if hasattr(constraint, name)
    )


def _find_docstring(table: Table, name: str) -> str:
    """Return the docstring under a key, in this table or in one that it extends."""
    tables = [base for base in table.__mro__ if issubclass(base, StrictModel)]
    if issubclass(table, SeriesFile):
        tables.append(ReadOptions)  # whose keys it repeats
    return next((text for base in tables if (text := _read_docstrings(base).get(name))), "")


@cache
def _read_docstrings(table: Table) -> dict[str, str]:
    docstrings = {}
    definition = ast.parse(textwrap.dedent(inspect.getsource(table))).body[0]
    for statements in pairwise(ast.iter_child_nodes(definition)):
        match statements:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                docstrings[key] = text
    return docstrings
