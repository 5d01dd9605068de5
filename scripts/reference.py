"""Read what is public from the code. Run, it rewrites docs/reference and adds to the list of promises."""

import ast
import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, get_args, get_type_hints

from fastapi import FastAPI
from pydantic_core import to_jsonable_python
from typer.main import get_command

import swellmark
from swellmark.cli.main import app
from swellmark.config.home import Home
from swellmark.config.read_options import ReadOptions, StrictModel
from swellmark.config.settings import Settings
from swellmark.config.study import Study
from swellmark.db.access import open_database
from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Database
from swellmark.portal import downloads, monitoring, tree
from swellmark.util.installation import shipped_folder

ROOT = Path(__file__).parents[1]
PAGES, PROMISES = ROOT / "docs/reference", ROOT / "tests/public_surface.txt"
_ASK_AIRFLOW = """
import json, runpy, sys
from airflow.sdk import DAG
dags = [one for one in runpy.run_path(sys.argv[1]).values() if isinstance(one, DAG)]
told = lambda params: [[name, params[name], params.get_param(name).description] for name in params]
print(json.dumps([[dag.dag_id, dag.description, told(dag.params), dag.task_ids] for dag in dags]))
"""


@dataclass(frozen=True)
class Entry:
    section: str
    name: str = ""
    """Empty for the section itself."""
    form: str = ""
    """What a program may rely on besides its name: a type, a default, a position."""
    meaning: str = ""


def _default(value: object) -> str:
    return "" if value is None else json.dumps(to_jsonable_python(value))


def commands(command: Any = None, path: str = "swellmark") -> Iterator[Entry]:
    command = command or get_command(app)
    yield Entry(path, meaning=" ".join(inspect.cleandoc(command.help).split()))
    for number, one in enumerate(command.params, 1):
        default = "" if one.default in (False, "") else _default(one.default)
        form = ["required" if one.required else default, "repeatable" * (one.multiple or one.nargs < 0)]
        if one.param_type_name == "argument":
            yield Entry(
                path,
                f"argument {number}",
                " ".join(filter(None, form)),
                f"{one.metavar or one.name.upper()} {one.help or ''}".strip(),
            )
        else:
            form.insert(0, "flag" if one.is_flag else "")
            for name in (*one.opts, *one.secondary_opts):
                yield Entry(path, name, " ".join(filter(None, form)), one.help or "")
    for name, within in getattr(command, "commands", {}).items():
        yield from commands(within, f"{path} {name}")


def _tables_in(annotation: Any) -> list[type[StrictModel]]:
    if isinstance(annotation, type) and issubclass(annotation, StrictModel):
        return [annotation]
    return [table for one in get_args(annotation) for table in _tables_in(one)]


def _meaning(table: type[StrictModel], name: str) -> str:
    """The docstring under the key, in this table or one that it extends; or where else it is explained."""
    for own in (one for one in table.__mro__ if issubclass(one, StrictModel)):
        for pair in pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(own)).body[0])):
            match pair:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))) if key == name:
                    return text
    if table.__module__ == Study.__module__:
        return "See the file that `swellmark downscale init` writes."
    return "As [the option](../inputs.md#options) of `ingest`." if name in ReadOptions.model_fields else ""


def keys(table: type[StrictModel], path: str) -> Iterator[Entry]:
    fields = table.model_fields
    if "kind" in fields:
        path += f', kind = "{get_args(fields["kind"].annotation)[0]}"'
    yield Entry(path, meaning=" ".join((table.__doc__ or "").split()))
    for name, one in fields.items():
        if name != "kind" and not _tables_in(one.annotation):
            default = (
                "required" if one.is_required() else _default(one.get_default(call_default_factory=True))
            )
            # These two follow the software and the provider.
            follows = name == "format_version" or "://" in default
            meaning = one.description or default * follows or _meaning(table, name)
            yield Entry(path, name, "" if follows else default, meaning)
    for name, one in fields.items():
        for within in _tables_in(one.annotation):
            yield from keys(within, f"{path}: {name}{'.NAME' * str(one.annotation).startswith('dict')}")


def schema(db: Database) -> Iterator[Entry]:
    columns = db.rows(
        """select relname, obj_description(c.oid) as about, attname, format_type(atttypid, atttypmod) as type,
            col_description(c.oid, attnum) as meaning
        from pg_class as c join pg_attribute on attrelid = c.oid and attnum > 0
        where relnamespace = 'waves'::regnamespace and relkind = 'v' order by relname collate "C", attnum"""
    )
    for (view, about), own in groupby(columns, lambda row: (f"waves.{row['relname']}", row["about"])):
        yield Entry(view, meaning=about or "")
        yield from (Entry(view, one["attname"], one["type"], one["meaning"] or "") for one in own)
    for one in db.rows(
        """select proname, pg_get_function_identity_arguments(oid) as takes,
            pg_get_function_result(oid) as gives, obj_description(oid) as about
        from pg_proc where pronamespace = 'waves'::regnamespace order by proname collate "C" """
    ):
        name = f"waves.{one['proname']}({one['takes']})"
        yield Entry(name, meaning=one["about"] or "")
        for column in re.sub(r"^TABLE\((.*)\)$", r"\1", one["gives"]).split(", "):
            yield Entry(name, *column.replace('"', "").split(" ", 1))


def routes() -> Iterator[Entry]:
    portal = FastAPI()
    for module in (downloads, tree, monitoring):
        portal.include_router(module.router)
    for path, methods in portal.openapi()["paths"].items():
        yield Entry(name := f"GET {path}", meaning=" ".join(methods["get"].get("description", "").split()))
        for one in methods["get"].get("parameters", []):
            about = one["schema"]
            form = " or ".join(about.get("enum", [])) or _default(about.get("default"))
            yield Entry(name, one["name"], form or "required" * one["required"], one.get("description", ""))


def dags() -> Iterator[Entry]:
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, "-c", _ASK_AIRFLOW, str(shipped_folder("dags") / "swellmark_dags.py")]
        said = subprocess.run(
            command, env=os.environ | {"AIRFLOW_HOME": home}, check=True, capture_output=True
        )
    for dag, about, parameters, task_ids in json.loads(said.stdout.splitlines()[-1]):
        yield Entry(dag, meaning=about)
        yield from (Entry(dag, name, _default(value), meaning) for name, value, meaning in parameters)
        yield from (Entry(dag, task_id, "task") for task_id in task_ids)


def _type_name(annotation: Any) -> str:
    """Not among the promises, as a type may widen."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = text.removesuffix(" | File").replace("AnyPath", "str | PathLike")  # a File is the commands' own
    return "an array" if "numpy" in text else "`{}`".format(re.sub(r"(\w+\.)+", "", text))


def _python(name: str, thing: Any) -> Iterator[Entry]:
    yield Entry(name, meaning=" ".join((thing.__doc__ or "").split()))
    if inspect.isfunction(thing) or hasattr(thing, "__dataclass_fields__"):
        parameters = [one for one in inspect.signature(thing).parameters.values() if one.name != "self"]
        for number, one in enumerate(parameters, 1):
            place = "by name" if one.kind is one.KEYWORD_ONLY else f"argument {number}"
            default = "" if one.default is one.empty else f" = {one.default!r}"
            yield Entry(name, one.name, place + default, _type_name(one.annotation))
        if dataclasses.is_dataclass(result := inspect.signature(thing).return_annotation):
            yield from (Entry(name, f"result.{one}") for one in _attributes(result))
    elif not issubclass(thing, Exception):
        members = {key: one for key, one in vars(thing).items() if not key.startswith("_")}
        yield from (
            Entry(name, key, "attribute", _type_name(get_type_hints(one.fget)["return"]))
            for key, one in members.items()
            if isinstance(one, property)
        )
        for key, one in members.items():
            if inspect.isfunction(one):
                yield from _python(f"{name}.{key}", one)


def _attributes(kind: Any) -> Iterator[str]:
    for name, within in get_type_hints(kind).items():
        yield name
        if dataclasses.is_dataclass(within):
            plain = (one for one in dataclasses.fields(within) if "swellmark" not in str(one.type))
            yield from (f"{name}.{one.name}" for one in plain)


def surface(db: Database) -> dict[str, list[Entry]]:
    """By the title of its page."""
    return {
        "Commands": list(commands()),
        "Settings": [*keys(Settings, "swellmark.toml"), *keys(Study, "STUDY.toml")],
        "Schema": list(schema(db)),
        "Routes": list(routes()),
        "DAGs": list(dags()),
        "Python": [
            one
            for name in swellmark.__all__
            for one in _python(f"swellmark.{name}", getattr(swellmark, name))
        ],
    }


def promises(public: dict[str, list[Entry]]) -> set[str]:
    return {
        " | ".join(filter(None, (one.section, one.name, one.form))) for own in public.values() for one in own
    }


def pages(public: dict[str, list[Entry]]) -> Iterator[tuple[Path, str]]:
    def cell(text: str, mark: str = "") -> str:
        return text and mark + text.replace("|", "\\|") + mark

    for title, entries in public.items():
        lines = [
            f"# Reference: {title}",
            "",
            "Generated from the code by `make docs`. The [manual](../../README.md#manual) explains.",
        ]
        for section, (first, *rows) in (
            (name, list(own)) for name, own in groupby(entries, lambda one: one.section)
        ):
            lines += ["", f"## `{section}`", *(["", first.meaning] if first.meaning else [])]
            lines += ["", "| name | type or default | meaning |", "|---|---|---|"] if rows else []
            lines += [
                f"| {cell(one.name, '`')} | {cell(one.form, '`')} | {cell(one.meaning)} |" for one in rows
            ]
        yield PAGES / f"{title.lower()}.md", "\n".join(lines) + "\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch))
        try:
            with closing(open_database(home)[0]) as db:
                public = surface(db)
        finally:
            PrivateServer(home.database).stop()
    PAGES.mkdir(exist_ok=True)
    for path, text in pages(public):
        path.write_text(text, encoding="utf-8")
    made = set(PROMISES.read_text(encoding="utf-8").splitlines()) | promises(public)
    PROMISES.write_text("".join(f"{line}\n" for line in sorted(made)), encoding="utf-8")


if __name__ == "__main__":
    main()
