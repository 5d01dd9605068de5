"""The public Python names: their promises, and their page, which is made from their docstrings."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, get_type_hints

import griffe

import swellmark
from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import promise

_INTRODUCTION = "Import these names from `swellmark` itself. Its modules are private, and may change."
_MAX_SIGNATURE_LENGTH = 80


def _list_parameters(function: Any) -> list[inspect.Parameter]:
    return [value for name, value in inspect.signature(function).parameters.items() if name != "self"]


def _public_members(kind: type) -> dict[str, Any]:
    return {name: member for name, member in vars(kind).items() if not name.startswith("_")}


def list_promises() -> Iterator[str]:
    """Yield each name, its parameters with their places and defaults, and its attributes."""
    for name in swellmark.__all__:
        yield from _list_promises_of(f"swellmark.{name}", getattr(swellmark, name))


def _list_promises_of(name: str, thing: Any) -> Iterator[str]:
    yield name
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        for number, parameter in enumerate(_list_parameters(thing), 1):
            place = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {number}"
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield promise(name, parameter.name, place + default)
        if inspect.isfunction(thing):
            result = inspect.signature(thing).return_annotation
            if dataclasses.is_dataclass(result):
                yield from (promise(name, f"result.{attribute}") for attribute in _list_attributes(result))
    elif not issubclass(thing, Exception):
        for key, member in _public_members(thing).items():
            if isinstance(member, property):
                yield promise(name, key, "attribute")
            elif inspect.isfunction(member):
                yield from _list_promises_of(f"{name}.{key}", member)


def _list_attributes(kind: Any) -> Iterator[str]:
    for name, inner in get_type_hints(kind).items():
        yield name
        if dataclasses.is_dataclass(inner):
            plain = (field for field in dataclasses.fields(inner) if "swellmark" not in str(field.type))
            yield from (f"{name}.{field.name}" for field in plain)


def _find_documented() -> dict[str, Any]:
    """Return the public names, each function followed by any class of the API that only it returns."""
    documented = {}
    for name in sorted(swellmark.__all__, key=str.lower):
        documented[name] = thing = getattr(swellmark, name)
        result = inspect.signature(thing).return_annotation if inspect.isfunction(thing) else None
        if inspect.isclass(result) and result.__module__.startswith("swellmark.api."):
            documented.setdefault(result.__name__, result)
    return documented


def render_page() -> str:
    """Return the page: a table of the names, and then each one's signature and docstring."""
    documented = _find_documented()
    overview = (
        (markdown.link_to_heading(code(name), name), markdown.paragraphs(thing.__doc__)[0])
        for name, thing in documented.items()
    )
    blocks = [_INTRODUCTION, markdown.table(("name", "summary"), overview)]
    for name, thing in documented.items():
        blocks.append(f"## {name}")
        if name in swellmark.__all__ and (inspect.isfunction(thing) or dataclasses.is_dataclass(thing)):
            blocks.append(_format_signature(f"swellmark.{name}", thing))
        blocks += _describe_docstring(thing)
        if inspect.isclass(thing) and not dataclasses.is_dataclass(thing):
            blocks += _describe_members(name, thing)
    return markdown.page("Python", blocks)


def _describe_members(class_name: str, kind: type) -> Iterator[str]:
    for name, member in _public_members(kind).items():
        if inspect.isfunction(member):
            yield f"### {class_name}.{name}"
            yield _format_signature(f"{class_name}.{name}", member)
            yield from _describe_docstring(member)
        elif isinstance(member, property) and "Attributes\n" not in (kind.__doc__ or ""):
            yield f"### {class_name}.{name}"
            yield from _describe_docstring(member)


def _format_signature(name: str, function: Any) -> str:
    """Write a call with its defaults. The types are left to the docstring, which gives them in words."""
    words = []
    for parameter in _list_parameters(function):
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)).replace("<factory>", "..."))
    call = f"{name}({', '.join(words)})"
    if len(call) <= _MAX_SIGNATURE_LENGTH:
        return markdown.fenced("py", [call])
    return markdown.fenced("py", [f"{name}(", *(f"    {word}," for word in words), ")"])


def _describe_docstring(thing: Any) -> Iterator[str]:
    """Turn the sections of a docstring in numpy's style into Markdown."""
    text = inspect.cleandoc(thing.__doc__ or "")
    for section in griffe.Docstring(text).parse("numpy", warnings=False):
        match section:
            case griffe.DocstringSectionText():
                yield section.value
            case griffe.DocstringSectionParameters() | griffe.DocstringSectionAttributes():
                yield f"**{section.kind.value.title()}**"
                yield "\n".join(_list_items(section.value, text))
            case griffe.DocstringSectionReturns() | griffe.DocstringSectionRaises():
                for item in section.value:
                    type_name = item.annotation or getattr(item, "name", "")
                    yield f"**{section.kind.value.title()}** *{type_name}*. {item.description.strip()}"
            case griffe.DocstringSectionExamples():
                yield "**Example**"
                for kind, part in section.value:
                    yield (
                        part if kind is griffe.DocstringSectionKind.text else markdown.fenced("pycon", [part])
                    )
            case griffe.DocstringSectionAdmonition():
                yield f"**{section.title}.** {section.value.description}"
            case _:
                raise ValueError(f"the reference cannot show the section {section.kind.value} of {thing}")


def _list_items(items: list[Any], docstring: str) -> Iterator[str]:
    """List parameters or attributes. Those that share a description share an item."""
    for description, group in groupby(items, lambda item: item.description):
        names = [name.strip() for item in group for name in item.name.split(",")]
        # griffe takes the choices and the default out of a type, so the docstring's own words are used.
        stated = re.search(rf"^{re.escape(', '.join(names))} : (.*)", docstring, re.M)
        type_note = f" (*{stated[1]}*)" if stated else ""
        indented = re.sub(r"\n(?=.)", "\n    ", description)
        yield f"- {', '.join(map(code, names))}{type_note}: {indented}"
