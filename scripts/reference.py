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
dags = [value for value in runpy.run_path(sys.argv[1]).values() if isinstance(value, DAG)]
told = lambda params: [[name, params[name], params.get_param(name).description] for name in params]
tasks = lambda dag: [[task.task_id, f"{task.task_display_name}. {task.doc_md}"] for task in dag.tasks]
print(json.dumps([[dag.dag_id, dag.description, told(dag.params), tasks(dag)] for dag in dags]))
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
    for number, parameter in enumerate(command.params, 1):
        default = "" if parameter.default in (False, "") else _default(parameter.default)
        form = [
            "required" if parameter.required else default,
            "repeatable" * (parameter.multiple or parameter.nargs < 0),
        ]
        if parameter.param_type_name == "argument":
            yield Entry(
                path,
                f"argument {number}",
                " ".join(filter(None, form)),
                f"{parameter.metavar or parameter.name.upper()} {parameter.help or ''}".strip(),
            )
        else:
            form.insert(0, "flag" if parameter.is_flag else "")
            for name in (*parameter.opts, *parameter.secondary_opts):
                yield Entry(path, name, " ".join(filter(None, form)), parameter.help or "")
    for name, within in getattr(command, "commands", {}).items():
        yield from commands(within, f"{path} {name}")


def _tables_in(annotation: Any) -> list[type[StrictModel]]:
    if isinstance(annotation, type) and issubclass(annotation, StrictModel):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]


def _meaning(table: type[StrictModel], name: str) -> str:
    """The docstring under the key, in this table or one that it extends; or where else it is explained."""
    for own in (base for base in table.__mro__ if issubclass(base, StrictModel)):
        for pair in pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(own)).body[0])):
            match pair:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))) if key == name:
                    return text
    if table.__module__ == Study.__module__:
        return "See the file that `swellmark downscale init` writes."
    return (
        "As [the option](../how-to/inputs.md#options) of `ingest`."
        if name in ReadOptions.model_fields
        else ""
    )


def keys(table: type[StrictModel], path: str) -> Iterator[Entry]:
    fields = table.model_fields
    if "kind" in fields:
        path += f', kind = "{get_args(fields["kind"].annotation)[0]}"'
    yield Entry(path, meaning=" ".join((table.__doc__ or "").split()))
    for name, field in fields.items():
        if name != "kind" and not _tables_in(field.annotation):
            default = (
                "required" if field.is_required() else _default(field.get_default(call_default_factory=True))
            )
            # These two follow the software and the provider.
            follows = name == "format_version" or "://" in default
            meaning = field.description or default * follows or _meaning(table, name)
            yield Entry(path, name, "" if follows else default, meaning)
    for name, field in fields.items():
        for within in _tables_in(field.annotation):
            yield from keys(within, f"{path}: {name}{'.NAME' * str(field.annotation).startswith('dict')}")


def schema(db: Database) -> Iterator[Entry]:
    columns = db.rows(
        """select relname, obj_description(c.oid) as about, attname, format_type(atttypid, atttypmod) as type,
            col_description(c.oid, attnum) as meaning
        from pg_class as c join pg_attribute on attrelid = c.oid and attnum > 0
        where relnamespace = 'waves'::regnamespace and relkind = 'v' order by relname collate "C", attnum"""
    )
    for (view, about), own in groupby(columns, lambda row: (f"waves.{row['relname']}", row["about"])):
        yield Entry(view, meaning=about or "")
        yield from (Entry(view, column["attname"], column["type"], column["meaning"] or "") for column in own)
    for function in db.rows(
        """select proname, pg_get_function_identity_arguments(oid) as takes,
            pg_get_function_result(oid) as gives, obj_description(oid) as about
        from pg_proc where pronamespace = 'waves'::regnamespace order by proname collate "C" """
    ):
        name = f"waves.{function['proname']}({function['takes']})"
        yield Entry(name, meaning=function["about"] or "")
        for column in re.sub(r"^TABLE\((.*)\)$", r"\1", function["gives"]).split(", "):
            yield Entry(name, *column.replace('"', "").split(" ", 1))


def routes() -> Iterator[Entry]:
    portal = FastAPI()
    for module in (downloads, tree, monitoring):
        portal.include_router(module.router)
    for path, methods in portal.openapi()["paths"].items():
        yield Entry(name := f"GET {path}", meaning=" ".join(methods["get"].get("description", "").split()))
        for parameter in methods["get"].get("parameters", []):
            about = parameter["schema"]
            form = " or ".join(about.get("enum", [])) or _default(about.get("default"))
            yield Entry(
                name,
                parameter["name"],
                form or "required" * parameter["required"],
                parameter.get("description", ""),
            )


def dags() -> Iterator[Entry]:
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, "-c", _ASK_AIRFLOW, str(shipped_folder("dags") / "swellmark_dags.py")]
        said = subprocess.run(
            command, env=os.environ | {"AIRFLOW_HOME": home}, check=True, capture_output=True
        )
    for dag, about, parameters, tasks in json.loads(said.stdout.splitlines()[-1]):
        yield Entry(dag, meaning=about)
        yield from (Entry(dag, name, _default(value), meaning) for name, value, meaning in parameters)
        yield from (Entry(dag, task_id, "task", meaning) for task_id, meaning in tasks)


def _type_name(annotation: Any) -> str:
    """Not among the promises, as a type may widen."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = text.removesuffix(" | File").replace("AnyPath", "str | PathLike")  # a File is the commands' own
    return "an array" if "numpy" in text else "`{}`".format(re.sub(r"(\w+\.)+", "", text))


def _split_docstring(thing: Any) -> tuple[str, dict[str, str]]:
    """Return a numpydoc docstring's opening text, and the description of each parameter or attribute."""
    summary, *sections = re.split(r"^\w+\n-+\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    descriptions: dict[str, str] = {}
    for names, text in re.findall(r"^([\w, ]+?)(?: : .*)?\n((?: {4}.*\n?)+)", "".join(sections), re.M):
        descriptions |= dict.fromkeys(names.split(", "), " ".join(text.split()))
    return " ".join(summary.split()), descriptions


def _python(name: str, thing: Any) -> Iterator[Entry]:
    summary, descriptions = _split_docstring(thing)
    yield Entry(name, meaning=summary)
    if inspect.isfunction(thing) or hasattr(thing, "__dataclass_fields__"):
        parameters = [
            parameter
            for parameter in inspect.signature(thing).parameters.values()
            if parameter.name != "self"
        ]
        for number, parameter in enumerate(parameters, 1):
            place = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {number}"
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            meaning = descriptions.get(parameter.name) or _type_name(parameter.annotation)
            yield Entry(name, parameter.name, place + default, meaning)
        if dataclasses.is_dataclass(result := inspect.signature(thing).return_annotation):
            yield from (Entry(name, f"result.{attribute}") for attribute in _attributes(result))
    elif not issubclass(thing, Exception):
        members = {key: member for key, member in vars(thing).items() if not key.startswith("_")}
        yield from (
            Entry(name, key, "attribute", _type_name(get_type_hints(member.fget)["return"]))
            for key, member in members.items()
            if isinstance(member, property)
        )
        for key, member in members.items():
            if inspect.isfunction(member):
                yield from _python(f"{name}.{key}", member)


def _attributes(kind: Any) -> Iterator[str]:
    for name, within in get_type_hints(kind).items():
        yield name
        if dataclasses.is_dataclass(within):
            plain = (field for field in dataclasses.fields(within) if "swellmark" not in str(field.type))
            yield from (f"{name}.{field.name}" for field in plain)


def surface(db: Database) -> dict[str, list[Entry]]:
    """By the title of its page."""
    return {
        "Commands": list(commands()),
        "Settings": [*keys(Settings, "swellmark.toml"), *keys(Study, "STUDY.toml")],
        "Schema": list(schema(db)),
        "Routes": list(routes()),
        "DAGs": list(dags()),
        "Python": [
            entry
            for name in swellmark.__all__
            for entry in _python(f"swellmark.{name}", getattr(swellmark, name))
        ],
    }


def promises(public: dict[str, list[Entry]]) -> set[str]:
    return {
        " | ".join(filter(None, (entry.section, entry.name, entry.form)))
        for own in public.values()
        for entry in own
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
            (name, list(own)) for name, own in groupby(entries, lambda entry: entry.section)
        ):
            lines += ["", f"## `{section}`", *(["", first.meaning] if first.meaning else [])]
            lines += ["", "| name | type or default | meaning |", "|---|---|---|"] if rows else []
            lines += [
                f"| {cell(entry.name, '`')} | {cell(entry.form, '`')} | {cell(entry.meaning)} |"
                for entry in rows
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
