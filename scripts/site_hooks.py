"""MkDocs hooks, by which the same pages serve as plain Markdown and as a site that needs no other host."""

import html
import posixpath
import re
from typing import Any

from latex2mathml.converter import convert

_LINK = re.compile(r"(?<!!)\[([^\]]*)\]\((\.\./[^)#]*)[^)]*\)")
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
# The converter takes a plain sign for a letter, and puts no space around a function's name.
_OPERATOR = re.compile(r"<mi>([×·≤≥])</mi>")
_FUNCTION = re.compile(r"<mi>(ln|exp|sin|cos)</mi>")
_TABLE_CELL = re.compile(r"<td>.*?</td>", re.S)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Replace each link to a file outside the manual by the file's path, as the site has no copy of it."""

    def replace(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.file.src_uri), link[2]))
        if path.startswith("docs/"):
            return link[0]
        return link[1] if path in link[1] else f"{link[1]} (`{path}` in the repository)"

    return _LINK.sub(replace, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Turn the equations into MathML, which a browser draws with no script."""

    def replace(equation: re.Match[str]) -> str:
        tag, latex = equation[1], html.unescape(equation[2]).strip()
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        mathml = _OPERATOR.sub(r"<mo>\1</mo>", mathml)
        mathml = _FUNCTION.sub(r'<mo lspace="0.1em" rspace="0.1em">\1</mo>', mathml)
        return f'<{tag} class="equation">{mathml}</{tag}>'

    # In a table, a bar within code must be escaped for GitHub, and Python-Markdown keeps the backslash.
    content = _TABLE_CELL.sub(lambda cell: cell[0].replace("\\|", "|"), content)
    return _EQUATION.sub(replace, content)
