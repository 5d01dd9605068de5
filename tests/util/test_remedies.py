import ast
import re
from pathlib import Path

import pytest

import swellmark
from swellmark.util.remedies import name_model_flags, reword_for_python

PACKAGE = Path(swellmark.__file__).parent
REACHED_FROM_PYTHON = (
    "readers/**/*.py",
    "api/*.py",
    "pipeline/qc/*.py",
    "pipeline/correction/pairing_checks.py",
)


def list_messages_with_flags(path):
    """Yield the strings of a module that name a flag, with X for each value that is put into them."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    fragments = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in nodes:
        if node in docstrings or node in fragments:
            continue
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(str(part.value) if isinstance(part, ast.Constant) else "X" for part in parts)
        if " " in text and re.search(r"(?<!\S)--[a-z]", text):
            yield text


def test_no_message_that_python_can_reach_keeps_a_flag():
    paths = [path for pattern in REACHED_FROM_PYTHON for path in PACKAGE.glob(pattern)]
    paths.remove(PACKAGE / "readers/coastal/projection.py")  # only the command `downscale` reads a sea bed
    messages = [message for path in paths for message in list_messages_with_flags(path)]
    assert len(messages) > 40
    assert [message for message in messages if "--" in reword_for_python(name_model_flags(message))] == []


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        pytest.param(
            "its clock may be local; if it is, as near UTC+10, pass --timezone",
            "its clock may be local; if it is, as near UTC+10, "
            "give a pandas object whose times carry their zone (see tz_localize)",
            id="a condition is kept",
        ),
        pytest.param(
            "it is at a mast; pass its height, as in --anemometer-height 4, or fit the waves",
            "it is at a mast; give a pandas object with the wind converted to 10 m, or fit the waves",
            id="an example goes, and another way out is kept",
        ),
        pytest.param(
            "it is too large; take a part with --region, or with --lat and --lon",
            "it is too large; give a pandas object that holds the series of one place",
            id="several flags",
        ),
        pytest.param(
            "it is unknown (name a sheet with --sheet)",
            "it is unknown; give the right sheet as a pandas DataFrame (see pandas.read_excel)",
            id="in brackets",
        ),
        pytest.param(
            "too few pairs; pass --averaging mean", 'too few pairs; pass averaging="mean"', id="a parameter"
        ),
        pytest.param(
            "it has 2 points; with --point, choose from quay, --kind",
            "it has 2 points; with point, choose from quay, --kind",
            id="a parameter of the statistics",
        ),
    ],
)
def test_a_remedy_is_reworded_for_python(message, expected):
    assert reword_for_python(message) == expected


@pytest.mark.parametrize(
    "cause",
    [
        "old --sheet copy.csv: it holds two series",
        "'Hs --column' and \"it's --sheet\" could both be hs",
        "none of its columns (a --timezone, b --method) is hs or wind",
        "run--sheet and --sheets hold the file's series",
    ],
)
def test_the_users_own_text_is_left_alone(cause):
    message = f"{cause}; choose with --sheet"
    assert name_model_flags(message) == f"{cause}; choose with --model-sheet"
    assert reword_for_python(message).startswith(f"{cause}; give the right sheet")
