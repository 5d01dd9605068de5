"""The pieces of Markdown that the reference pages share."""

import inspect
import re
from collections.abc import Iterable, Sequence


def code(text: object) -> str:
    """Set a name or a value as code. Empty text stays empty."""
    return f"`{text}`" if str(text) else ""


def one_line(text: str | None) -> str:
    """Join the lines of a docstring or a comment."""
    return " ".join((text or "").split())


def paragraphs(text: str | None) -> list[str]:
    """Split a docstring into paragraphs, each on one line."""
    return [one_line(part) for part in inspect.cleandoc(text or "").split("\n\n") if part.strip()]


def sentence(text: str | None) -> str:
    """End a comment with a full stop, if it lacks one."""
    line = one_line(text)
    return line + "." if line and not line.endswith(".") else line


def either(choices: Sequence[str]) -> str:
    """Join choices as in "a, b or c"."""
    return " or ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]]))


def link_to_heading(label: str, heading: str) -> str:
    """Link to a heading of the same page, by the anchor that both the site and GitHub give it."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{label}](#{anchor})"


def fenced(language: str, lines: Iterable[str]) -> str:
    """Make a block of code."""
    return "\n".join([f"```{language}", *lines, "```"])


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Make a table, without any column that is empty. With no rows, return no text."""
    cells = [[one_line(cell).replace("|", "\\|") for cell in row] for row in rows]
    used = [index for index in range(len(titles)) if any(row[index] for row in cells)]
    if not used:
        return ""
    header, *body = ("| " + " | ".join(row[index] for index in used) + " |" for row in [titles, *cells])
    return "\n".join([header, "|---" * len(used) + "|", *body])


def page(title: str, blocks: Iterable[str]) -> str:
    """Join blocks into a page, under its title and a note that it is generated."""
    note = "<!-- `make docs` writes this page from the code. Change the code, and not the page. -->"
    return "\n\n".join([f"# {title}", note, *filter(None, blocks)]) + "\n"
