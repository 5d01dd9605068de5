"""The schema `waves`: its promises, and its page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import promise
from swellmark.db.connection import Database, Row

_COLUMNS = """
    select relname as view, obj_description(c.oid) as about, attname as name,
        format_type(atttypid, atttypmod) as type, col_description(c.oid, attnum) as meaning
    from pg_class as c join pg_attribute on attrelid = c.oid and attnum > 0
    where relnamespace = 'waves'::regnamespace and relkind = 'v' order by relname collate "C", attnum"""
_FUNCTIONS = """
    select proname as name, pg_get_function_identity_arguments(oid) as identity,
        pg_get_function_arguments(oid) as arguments, pg_get_function_result(oid) as result,
        obj_description(oid) as about
    from pg_proc where pronamespace = 'waves'::regnamespace order by proname collate "C" """

# PostgreSQL keeps no comment on a function's arguments or result, so their meanings are here.
_ARGUMENTS = {
    "area": "A polygon in degrees. Across the date line, write longitudes such as 170 to 190",
    "at": "The time that is wanted",
    "before": "The end of the period, which is not included. NULL leaves it open",
    "hindcast": "The name of a hindcast",
    "lat": "The latitude, in degrees north",
    "lon": "The longitude, in degrees east",
    "radius_km": "The distance from the place, in kilometres",
    "since": "The start of the period. NULL leaves it open",
    "station": "The name of a buoy",
    "version": "The name of a release",
    "within_km": "The greatest distance to a hindcast's nearest node, in kilometres",
}
_RESULTS = {
    "altimeter_passes.hs": "Median calibrated Hs of the pass [m]",
    "altimeter_hs": "Calibrated mean Hs of the pass [m]",
    "altimeter_hs_raw": "Uncalibrated mean Hs of the pass [m]",
    "buoy_hs": "Hs of the buoy's nearest good record [m]",
    "days": "Number of days with a record [1]",
    "hindcast_hs": "Corrected Hs at the node [m]",
    "hindcast_hs_raw": "Raw Hs at the node [m]",
    "kind": "Whether the row is of altimeters, a buoy or a hindcast [-]",
    "max": "Largest Hs [m]",
    "mean": "Mean of Hs [m]",
    "name": "Name of the buoy or the hindcast [-]",
    "records": "Number of records [1]",
    "std": "Standard deviation of Hs [m]",
    **{f"p{level}": f"{level}th percentile of Hs [m]" for level in (50, 90, 95, 99)},
}
"""A result's column that is not here has the meaning of its namesake in a view."""
_SHORT_TYPES = {"timestamp with time zone": "timestamptz", "double precision": "float8"}


@dataclass(frozen=True)
class Schema:
    """What the database's catalogue says of the schema."""

    columns: list[Row]
    """Of every view, in order."""
    functions: list[Row]

    def find_meaning(self, column: str, preferred_view: str) -> str:
        """Return the comment on a column of this name: in the preferred view, or else in any."""
        comments = {row["view"]: row["meaning"] for row in self.columns if row["name"] == column}
        return str(comments.get(preferred_view) or next(iter(comments.values()), None) or "")


def read_schema(db: Database) -> Schema:
    """Read the views and functions of a migrated database."""
    return Schema(db.rows(_COLUMNS), db.rows(_FUNCTIONS))


def split_unit(comment: str | None) -> tuple[str, str]:
    """Split a column's comment into its unit, which it gives in brackets at the end, and its meaning."""
    match = re.fullmatch(r"(.*) \[([^\]]*)\]", comment or "", re.S)
    if not match:
        return "", comment or ""
    return "" if match[2] in ("-", "1") else match[2], match[1]


def _split_declarations(text: str) -> list[list[str]]:
    """Split a list of arguments or of a result's columns into pairs of a name and a type."""
    declarations = re.sub(r"^TABLE\((.*)\)$", r"\1", text).replace('"', "")
    return [declaration.split(" ", 1) for declaration in declarations.split(", ") if declaration]


def list_promises(schema: Schema) -> Iterator[str]:
    """Yield each view and function, and each of their columns with its type."""
    for column in schema.columns:
        yield f"waves.{column['view']}"
        yield promise(f"waves.{column['view']}", column["name"], column["type"])
    for function in schema.functions:
        signature = f"waves.{function['name']}({function['identity']})"
        yield signature
        yield from (promise(signature, *column) for column in _split_declarations(function["result"]))


def render_page(schema: Schema) -> str:
    """Return the page: each view with its columns, and each function with its arguments and result."""
    blocks = ["These are in the schema `waves`. [SQL](../how-to/sql.md) shows how to use them.", "## Views"]
    for (view, about), columns in groupby(schema.columns, lambda row: (row["view"], row["about"])):
        rows = (_describe_column(column["name"], column["type"], column["meaning"]) for column in columns)
        blocks += [f"### waves.{view}", markdown.sentence(about)]
        blocks.append(markdown.table(("column", "type", "unit", "meaning"), rows))
    blocks.append("## Functions")
    for function in schema.functions:
        blocks += _describe_function(function, schema)
    return markdown.page("SQL views and functions", blocks)


def _shorten(type_name: str) -> str:
    return _SHORT_TYPES.get(type_name, type_name)


def _describe_column(name: str, type_name: str, comment: str | None) -> tuple[str, ...]:
    return code(name), _shorten(type_name), *split_unit(comment)


def _find_result_meaning(function: str, column: str, schema: Schema) -> str:
    return (
        _RESULTS.get(f"{function}.{column}")
        or _RESULTS.get(column)
        or schema.find_meaning(column, "hindcast")
    )


def _describe_function(function: Row, schema: Schema) -> Iterator[str]:
    arguments = []
    for name, declaration in _split_declarations(function["arguments"]):
        type_name, _, default = declaration.partition(" DEFAULT ")
        value = code(default.partition("::")[0])
        arguments.append((code(name), _shorten(type_name), value, _ARGUMENTS.get(name, "")))
    yield f"### waves.{function['name']}"
    yield markdown.sentence(function["about"])
    yield markdown.table(("argument", "type", "default", "meaning"), arguments)
    result = function["result"]
    if result.startswith("TABLE"):
        columns = (
            _describe_column(name, type_name, _find_result_meaning(function["name"], name, schema))
            for name, type_name in _split_declarations(result)
        )
        yield markdown.table(("column of the result", "type", "unit", "meaning"), columns)
    elif result.startswith("SETOF waves."):
        view = result.removeprefix("SETOF ")
        yield f"It returns rows of {markdown.link_to_heading(code(view), view)}."
    else:
        yield f"It returns {code(result)}."
