"""`swellmark releases`."""

from typing import Annotated

import typer

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.util.formatting import format_count

app = typer.Typer(help="List, check, compare and prune published releases.", no_args_is_help=True)
_SHOWN_NODES = 30


@app.command("list")
def list_releases(as_json: AsJson = False) -> None:
    """Show every release, and which is current."""
    from swellmark.db.releases import versions
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        rows = [
            one | {"path": str(workspace.releases / one["version"])}
            for one in versions.summarise_published(workspace.db)
        ]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(rows, " ".join(name for name in rows[0] if any(one[name] is not None for one in rows)))
    else:
        print_line("There is no release yet; `swellmark publish` makes one.")


@app.command()
def verify(
    version: Annotated[str, typer.Argument(help="Default: the current release.")] = "latest",
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild what is missing or changed, and move strays away.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check every file of a release against its SHA-256. Exits with 1 if one differs."""
    from swellmark.pipeline.release import published
    from swellmark.pipeline.release import repair as mending
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = (mending.repair_release if repair else published.verify_release)(workspace, version)
    if not as_json and result.get("repaired"):
        print_line(f"Repaired {format_count(len(result['repaired']), 'file')}.")
    if as_json:
        print_json(result)
    elif result["intact"]:
        print_line(
            f"Release {result['version']} is intact: {format_count(result['files'], 'file')} match the manifest."
        )
    else:
        print_table(result["problems"], "problem path")
        remedy = (
            "These could not be rebuilt to the same bytes; restore them from a backup or a copy."
            if repair
            else f"Mend it with `swellmark releases verify {result['version']} --repair`."
        )
        print_line(f"Release {result['version']} is damaged. {remedy}")
    if not result["intact"]:
        raise typer.Exit(EXIT_FAILURE)


@app.command()
def diff(old: str, new: str, as_json: AsJson = False) -> None:
    """Show what changed from one release to another: records, coefficients, files and values."""
    from swellmark.pipeline.release import published
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = published.compare_releases(workspace, old, new)
    if as_json:
        print_json(result)
        return
    files = ", ".join(f"{len(paths):,} {kind}" for kind, paths in result["files"].items())
    print_line(f"From {result['from']} to {result['to']}. Files: {files}.")
    periods = [
        one | period | {"release": result[side]}
        for one in result["calibrations"]
        for side in ("from", "to")
        for period in one[side]
    ]
    for title, rows, names in (
        ("Records", result["records"], "data added removed changed values_lost values_gained"),
        ("Largest change in values", result["largest_changes"], "data variable change from to time file"),
        (
            "Coefficients",
            periods,
            "mission source variable release origin slope intercept sigma0_offset drift valid",
        ),
        (
            "Corrections",
            result["corrections"][:_SHOWN_NODES],
            "hindcast node variable old_method method old_ratio ratio",
        ),
    ):
        print_line()
        print_line(f"{title}:" if rows else f"{title}: no change.")
        if rows:
            print_table(rows, names)
    if len(result["corrections"]) > _SHOWN_NODES:
        print_line(
            f"{len(result['corrections']):,} corrections changed in all; --json lists them, and every file."
        )


@app.command()
def use(version: str, as_json: AsJson = False) -> None:
    """Make an older release current again, in SQL and as `latest`. No release is lost."""
    from swellmark.pipeline.release import published
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = published.use_release(workspace, version)
    if as_json:
        print_json(result)
    else:
        print_line(f"Release {result['version']} is current. Before, it was {result['previous']}.")
        if result["later_loads"]:
            print_line(
                "The views also show what was ingested, flagged or withdrawn after it. For the release "
                "alone, "
                f"query waves.altimeter_at('{result['version']}') and waves.hindcast_at."
            )


@app.command()
def prune(
    versions: Annotated[
        list[str] | None, typer.Argument(metavar="[VERSION]...", help="Delete these.")
    ] = None,
    keep: Annotated[
        int | None, typer.Option(min=1, help="Delete all but the newest so many, and the current.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Free the space of what no release holds.

    Only VERSION or --keep deletes a release, and that for good.
    """
    from swellmark.pipeline.release import published
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = published.prune_releases(workspace, versions or [], keep)
    if as_json:
        print_json(result)
        return
    deleted = result.pop("releases")
    print_line(
        f"Deleted releases: {', '.join(deleted)}."
        if deleted
        else "No release was deleted; name one, or give --keep N."
    )
    freed = ", ".join(f"{number:,} {name.replace('_', ' ')}" for name, number in result.items())
    print_line(f"Freed in the database: {freed}.")
