"""Follow the tutorials as a reader does, to check or renew the output and the figures that they show.

A `text` block that comes straight after a `sh` or `python` block is that block's output.
Run as a module, it runs the demo for a temporary user, and rewrites every output and figure.
"""

import base64
import io
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from PIL import Image

from swellmark.db.admin.server import PrivateServer
from swellmark.demo.run import run_demo

PAGES = sorted((Path(__file__).parents[2] / "docs/tutorials").glob("*.md"))
DEMO_HOME = ".local/share/swellmark-demo"
"""Where `make demo` works, within the user's folder."""

_WORK_FOLDER = "swellmark-tutorials"
_BLOCK = re.compile(
    r"^```(?P<language>sh|python)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```)?", re.M | re.S
)
_END_OF_BLOCK = "-- end of block --"
# Off a terminal, a slow machine logs its progress now and then.
_PROGRESS = re.compile(r"^[^:\n]+: [\d,]+( of [\d,]+)?\n", re.M)
_DECIMAL = re.compile(r"(-?\d+\.\d+)")
_LAST_DIGITS_ALLOWED = 2
# The figures that are part of a report: its file, and how the picture's description starts.
_IN_REPORTS = {"quantiles.png": ("fit.html", "Q"), "return-levels.png": ("site.html", "Wave height against")}


@dataclass(frozen=True)
class Step:
    """A block of a tutorial whose output is shown."""

    code: str
    shown: str
    printed: str
    span: tuple[int, int]
    """Where the output stands in the page's text."""

    @property
    def is_as_shown(self) -> bool:
        """Whether the page shows what was printed, but for spacing and the last digit of a decimal."""
        shown, printed = (_DECIMAL.split(text) for text in (self.shown, self.printed))
        if [words.split() for words in shown[::2]] != [words.split() for words in printed[::2]]:
            return False
        return all(map(_agree_to_last_digit, shown[1::2], printed[1::2]))


def _agree_to_last_digit(shown: str, printed: str) -> bool:
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return round(abs(float(shown) - float(printed)) / last_digit) <= _LAST_DIGITS_ALLOWED


def follow(page: Path, user_folder: Path) -> list[Step]:
    """Run a page's blocks in one shell, as a user who has just run the demo in a checkout."""
    blocks = list(_BLOCK.finditer(page.read_text(encoding="utf-8")))
    checkout = user_folder / "checkout"
    if not checkout.exists():
        checkout.mkdir()
        (checkout / ".venv").symlink_to(sys.prefix)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SWELLMARK_")}
    try:
        shell = subprocess.run(
            ["bash", "-e", "-c", _join_blocks(blocks)],
            cwd=checkout,
            env=environment | {"HOME": str(user_folder), "PYTHONUNBUFFERED": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    finally:
        for database in (
            user_folder / DEMO_HOME / "database",
            *user_folder.glob(f"{_WORK_FOLDER}/*/database"),
        ):
            PrivateServer(database).stop()
    printed = _PROGRESS.sub("", shell.stdout).replace(str(user_folder), "~")
    *outputs, rest = printed.split(f"{_END_OF_BLOCK}\n")
    if shell.returncode:
        raise RuntimeError(f"{page.name} stopped at\n{blocks[len(outputs)]['code']}\n{rest}")
    return [
        Step(block["code"], block["output"], output.strip("\n") + "\n", block.span("output"))
        for block, output in zip(blocks, outputs, strict=True)
        if block["output"] is not None
    ]


def _join_blocks(blocks: list[re.Match[str]]) -> str:
    """Return a shell script that marks the end of each block. Python blocks in a row share a process."""
    script = ""
    for language, run in groupby(blocks, lambda block: block["language"]):
        if language == "sh":
            script += "".join(f"{block['code']}echo '{_END_OF_BLOCK}'\n" for block in run)
        else:
            program = "".join(f"{block['code']}print('{_END_OF_BLOCK}')\n" for block in run)
            script += f"python - <<'END_OF_PYTHON'\n{program}END_OF_PYTHON\n"
    return script


def collect_figures(page: Path, user_folder: Path) -> dict[Path, Image.Image]:
    """Return the figures that following a page has made, by the path at which the page shows each."""
    folder = user_folder / _WORK_FOLDER / page.stem
    figures: dict[Path, Image.Image] = {}
    for link in re.findall(r"!\[[^]]*\]\(([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / link
        if path.name in _IN_REPORTS:
            report, description = _IN_REPORTS[path.name]
            figures[path] = _read_picture(folder / report, description)
        else:
            figures[path] = Image.open(io.BytesIO((folder / path.name).read_bytes()))
    return figures


def _read_picture(report: Path, description: str) -> Image.Image:
    """Return the report's picture whose description starts with these words."""
    tags = re.findall(r"<img [^>]*>", report.read_text(encoding="utf-8"))
    (tag,) = [tag for tag in tags if f'alt="{description}' in tag]
    (data,) = re.findall(r'base64,([^"]*)', tag)
    return Image.open(io.BytesIO(base64.b64decode(data)))


def renew(page: Path, user_folder: Path) -> None:
    """Follow a page, and rewrite its output and its figures."""
    text = page.read_text(encoding="utf-8")
    for step in reversed(follow(page, user_folder)):
        text = text[: step.span[0]] + step.printed + text[step.span[1] :]
    page.write_text(text, encoding="utf-8")
    for path, picture in collect_figures(page, user_folder).items():
        picture.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main() -> None:
    """Run the demo for a temporary user, and renew every tutorial."""
    with tempfile.TemporaryDirectory() as scratch:
        user_folder = Path(scratch).resolve()
        run_demo(user_folder / DEMO_HOME)
        for page in PAGES:
            renew(page, user_folder)


if __name__ == "__main__":
    main()
