"""Read what is public from the code. Run, it rewrites docs/reference and adds to the list of promises.

The page of a release's variables needs the demo, which is slow, so `scripts.manual.release_files` writes it.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # so that it also runs as a file

from scripts.manual import commands, dags, python_names, routes, schema, settings
from swellmark.config.home import Home
from swellmark.db.access import open_database
from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Database

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "docs/reference"
PROMISES = ROOT / "tests/public_surface.txt"


@dataclass(frozen=True)
class PublicSurface:
    """The public parts that take a database or Airflow to read. The others are read by importing them."""

    schema: schema.Schema
    dags: list[dags.Dag]


def surface(db: Database) -> PublicSurface:
    """Read the schema of a migrated database, and the DAGs."""
    return PublicSurface(schema.read_schema(db), dags.read_dags())


def promises(public: PublicSurface) -> set[str]:
    """Return a line for each thing that a program may rely on."""
    return {
        *commands.list_promises(),
        *settings.list_promises(),
        *schema.list_promises(public.schema),
        *routes.list_promises(),
        *dags.list_promises(public.dags),
        *python_names.list_promises(),
    }


def pages(public: PublicSurface) -> Iterator[tuple[Path, str]]:
    """Yield the path and the text of each page."""
    yield PAGES / "commands.md", commands.render_page()
    yield PAGES / "settings.md", settings.render_settings_page()
    yield PAGES / "study-file.md", settings.render_study_page()
    yield PAGES / "schema.md", schema.render_page(public.schema)
    yield PAGES / "routes.md", routes.render_page()
    yield PAGES / "dags.md", dags.render_page(public.dags)
    yield PAGES / "python.md", python_names.render_page()


def main() -> None:
    """Rewrite the pages, and add any new promise to the list. None is removed."""
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch))
        try:
            with closing(open_database(home)[0]) as db:
                public = surface(db)
        finally:
            PrivateServer(home.database).stop()
    for path, text in pages(public):
        path.write_text(text, encoding="utf-8")
    lines = set(PROMISES.read_text(encoding="utf-8").splitlines()) | promises(public)
    PROMISES.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")


if __name__ == "__main__":
    main()
