"""`swellmark releases`."""

from typing import Annotated

import typer

from swellmark.cli.output import FAULT, AsJson, print_json, print_table, say
from swellmark.shared.text import count

app = typer.Typer(help="List and check published releases.", no_args_is_help=True)


@app.command("list")
def list_releases(as_json: AsJson = False) -> None:
    """Show every release, and which is current."""
    from swellmark.pipeline.workspace import open_workspace
    from swellmark.store import releases

    with open_workspace() as space:
        rows = [
            one | {"path": str(space.home.releases / one["version"])} for one in releases.listing(space.db)
        ]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(rows, " ".join(rows[0]))
    else:
        say("There is no release yet; `swellmark publish` makes one.")


@app.command()
def verify(
    version: Annotated[str, typer.Argument(help="Default: the current release.")] = "latest",
    as_json: AsJson = False,
) -> None:
    """Check every file of a release against its SHA-256. Exits with 1 if one differs."""
    from swellmark.pipeline import publish
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as space:
        result = publish.verify(space, version)
    if as_json:
        print_json(result)
    elif result["intact"]:
        say(f"Release {result['version']} is intact: {count(result['files'], 'file')} match the manifest.")
    else:
        print_table(result["problems"], "problem path")
        say(
            f"Release {result['version']} is damaged. Restore these files from a copy, "
            "or write a fresh release with `swellmark publish --version NAME`."
        )
    if not result["intact"]:
        raise typer.Exit(FAULT)
