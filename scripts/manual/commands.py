"""The commands: their promises, and their page."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.main import get_command

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import format_default, promise
from swellmark.cli.examples import EXAMPLES
from swellmark.cli.main import app

_PLACEHOLDERS = {float: "NUMBER", int: "N", Path: "PATH", datetime: "YYYY-MM-DD"}
_INTRODUCTION = """\
Every command takes `--help`, and `--json` to print its result for a program. \
[The command line](../how-to/command-line.md) explains the exit statuses and the environment."""


def walk_commands(command: Any = None, path: str = "swellmark") -> Iterator[tuple[str, Any]]:
    """Yield each command and group with its full name, starting with swellmark itself."""
    command = command or get_command(app)
    yield path, command
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from walk_commands(subcommand, f"{path} {name}")


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _default_of(parameter: Any) -> str:
    return "" if parameter.default in (False, "") else format_default(parameter.default)


def list_promises() -> Iterator[str]:
    """Yield each command, and each of its arguments and options with its default."""
    for path, command in walk_commands():
        yield path
        for number, parameter in enumerate(command.params, 1):
            is_argument = _is_argument(parameter)
            form = [
                "flag" if not is_argument and parameter.is_flag else "",
                "required" if parameter.required else _default_of(parameter),
                "repeatable" if parameter.multiple or parameter.nargs < 0 else "",
            ]
            names = [f"argument {number}"] if is_argument else [*parameter.opts, *parameter.secondary_opts]
            for name in names:
                yield promise(path, name, " ".join(filter(None, form)))


def render_page() -> str:
    """Return the page: a table of the commands, and then each one's usage, options and examples."""
    commands = list(walk_commands())
    overview = [
        (markdown.link_to_heading(code(path.removeprefix("swellmark ")), path), _first_sentence(command.help))
        for path, command in commands
        if not hasattr(command, "commands")
    ]
    blocks = [_INTRODUCTION, markdown.table(("command", "what it does"), overview)]
    for path, command in commands:
        blocks += _describe_command(path, command)
    return markdown.page("Commands", blocks)


def _first_sentence(text: str) -> str:
    return markdown.sentence(markdown.paragraphs(text)[0].partition(". ")[0])


def _describe_command(path: str, command: Any) -> Iterator[str]:
    parameters = [parameter for parameter in command.params if "--json" not in parameter.opts]
    name = path.removeprefix("swellmark ")
    yield f"{'###' if ' ' in name else '##'} {path}"
    yield from markdown.paragraphs(command.help)
    if not hasattr(command, "commands"):
        yield markdown.fenced("text", [_format_usage(path, parameters)])
    yield markdown.table(("argument or option", "meaning"), map(_describe_parameter, parameters))
    if name in EXAMPLES:
        yield "For example:"
        yield markdown.fenced("sh", (f"{path} {arguments}".rstrip() for arguments in EXAMPLES[name]))


def _format_usage(path: str, parameters: list[Any]) -> str:
    words = [path]
    for parameter in parameters:
        if _is_argument(parameter):
            placeholder = _placeholder(parameter)
            words.append(placeholder if parameter.required or "[" in placeholder else f"[{placeholder}]")
        elif parameter.required:
            words.append(f"{parameter.opts[0]} {_placeholder(parameter)}")
    return " ".join([*words, "[OPTIONS]"])


def _placeholder(parameter: Any) -> str:
    """Return what stands for a parameter's value: its choices, or else a word in capitals."""
    annotation = parameter.type_descriptor.annotation
    if get_origin(annotation) is Literal:
        return "|".join(get_args(annotation))
    if _is_argument(parameter):
        return str(parameter.metavar or parameter.name.upper())
    return str(parameter.metavar or _PLACEHOLDERS.get(annotation, "TEXT"))


def _describe_parameter(parameter: Any) -> tuple[str, str]:
    placeholder = _placeholder(parameter)
    names = [*parameter.opts, *parameter.secondary_opts]
    meaning = [parameter.help or ""]
    if _is_argument(parameter):
        names = [placeholder]
    elif "|" in placeholder:
        meaning.append(f"Choices: {markdown.either([code(choice) for choice in placeholder.split('|')])}.")
    elif not parameter.is_flag:
        names[-1] += f" {placeholder}"
    if parameter.required and not _is_argument(parameter):
        meaning.append("It is required.")
    elif (default := _default_of(parameter).strip('"')) and "default" not in meaning[0].lower():
        meaning.append(f"Default: {code(default)}.")
    return ", ".join(map(code, names)), " ".join(meaning)
