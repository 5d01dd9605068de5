"""Render the HTML templates."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def _format_number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    rounded = round(value, digits) + 0.0  # adding zero turns −0.0 into 0.0
    return f"{rounded:,.{digits}f}".replace("-", "−")


def render_page(template: str, **values: Any) -> str:
    """Fill a template of the folder `templates`. Every value is escaped, so users' text stays text."""
    templates = Environment(
        loader=PackageLoader("swellmark.reports"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["number"] = _format_number
    return templates.get_template(template).render(**values)
