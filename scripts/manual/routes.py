"""The portal's public routes: their promises, and their page."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from fastapi import FastAPI

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import format_default, promise
from swellmark import portal

_INTRODUCTION = """\
[The portal](../how-to/portal.md) serves these routes, and its page `/docs` can try them. An error's body is \
JSON, whose `detail` gives the cause. Any route answers 503 if the database or the store is down."""
_TYPE_NAMES = {"string": "text", "boolean": "true or false", "array": "list"}
_BOUND_SIGNS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_FASTAPI_WORDING = {
    "Successful Response": "What is described above.",
    "Validation Error": "A parameter is wrong, unknown or repeated.",
}


def _read_routes() -> dict[str, Any]:
    """Return the OpenAPI description of each public route, from the portal's own modules.

    Its subpackages are not searched, as the routes of `page` are private.
    """
    app = FastAPI()
    for module in pkgutil.iter_modules(portal.__path__, f"{portal.__name__}."):
        if router := getattr(import_module(module.name), "router", None):
            app.include_router(router)
    return {f"GET {path}": methods["get"] for path, methods in app.openapi()["paths"].items()}


def list_promises() -> Iterator[str]:
    """Yield each route, and each of its parameters with its choices or its default."""
    for name, route in _read_routes().items():
        yield name
        for parameter in route.get("parameters", []):
            schema = parameter["schema"]
            form = " or ".join(schema.get("enum", [])) or format_default(schema.get("default"))
            yield promise(name, parameter["name"], form or "required" * parameter["required"])


def render_page() -> str:
    """Return the page: each route with its parameters and its responses."""
    blocks = [_INTRODUCTION]
    for name, route in _read_routes().items():
        parameters = map(_describe_parameter, route.get("parameters", []))
        responses = (
            (status, _FASTAPI_WORDING.get(response["description"], response["description"]))
            for status, response in sorted(route["responses"].items())
        )
        blocks += [
            f"## {code(name)}",
            *markdown.paragraphs(route.get("description")),
            markdown.table(("parameter", "type", "default", "meaning"), parameters),
            markdown.table(("status", "response"), responses),
        ]
    return markdown.page("HTTP routes", blocks)


def _describe_parameter(parameter: dict[str, Any]) -> tuple[str, ...]:
    schema = parameter["schema"]
    default = "required" if parameter["required"] else code(format_default(schema.get("default")))
    return code(parameter["name"]), _describe_type(schema), default, parameter.get("description", "")


def _describe_type(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(_describe_type(option) for option in schema["anyOf"] if option["type"] != "null")
    if "enum" in schema:
        return markdown.either([code(choice) for choice in schema["enum"]])
    bounds = (f"{sign} {schema[key]:g}" for key, sign in _BOUND_SIGNS.items() if key in schema)
    return ", ".join([_TYPE_NAMES.get(schema["type"], schema["type"]), *bounds])
