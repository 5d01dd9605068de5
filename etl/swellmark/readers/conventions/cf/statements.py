"""Put what a NetCDF file's attributes say into the file's account."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.cf.attributes import find_attributes, get_attribute
from swellmark.readers.conventions.units import convention_from_standard_name
from swellmark.readers.statements.statement import Statement, Topic, Weight

if TYPE_CHECKING:
    import xarray as xr


def add_statements(data: "xr.Dataset", name: str, role: str, context: ReadContext) -> None:
    """Take into account what the file says of one variable."""
    statements = []
    if role in ("dir", "wind_dir"):
        for key, text in find_attributes(data, "directional_convention"):
            if text.lower() == "cartesian":
                statements.append(
                    Statement(text, f"attribute {key}", Topic.DIRECTION, role, "cartesian", Weight.NAMED)
                )
    standard_name = get_attribute(data.variables[name], "standard_name")
    convention = convention_from_standard_name(standard_name)
    # CF has no name for Cartesian directions, so SWAN gives them that of going to, which they also are.
    is_cartesian = any(statement.meaning == "cartesian" for statement in statements)
    if convention and not (is_cartesian and convention == "to"):
        place = f"attribute {name}:standard_name"
        statements.append(Statement(standard_name, place, Topic.DIRECTION, role, convention))
    context.account.add(statements)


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
