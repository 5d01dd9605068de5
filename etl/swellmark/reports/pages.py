"""Fill a page's template. Whatever goes in stays text."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def _number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def render_page(template: str, **values: Any) -> str:
    templates = Environment(
        loader=PackageLoader("swellmark.reports"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["number"] = _number
    return templates.get_template(template).render(**values)
