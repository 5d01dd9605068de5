"""The commands under `swellmark releases`."""

from typing import Annotated, Any

import typer

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.util.formatting import format_count

app = typer.Typer(help="List, check, compare and prune published releases.", no_args_is_help=True)
_MAX_CORRECTIONS_SHOWN = 30


@app.command("list")
def list_releases(as_json: AsJson = False) -> None:
    """Show every release, and which is current."""
    from swellmark.db.releases import versions
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        rows = [
            row | {"path": str(workspace.releases / row["version"])}
            for row in versions.summarise_published(workspace.db)
        ]
    if as_json:
        print_json(rows)
    elif rows:
        filled_columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        print_table(rows, " ".join(filled_columns))
    else:
        print_line("There is no release yet; `swellmark publish` makes one.")


@app.command()
def verify(
    version: Annotated[
        str, typer.Argument(help="The release to check. Default: the current one.")
    ] = "latest",
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild what is missing or changed, and move strays away.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check every file of a release against its SHA-256. Exits with 1 if one differs."""
    from swellmark.pipeline.release.published import verify_release
    from swellmark.pipeline.release.repair import repair_release
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = repair_release(workspace, version) if repair else verify_release(workspace, version)
    if as_json:
        print_json(result)
    else:
        _print_verification(result, after_repair=repair)
    if not result["intact"]:
        raise typer.Exit(EXIT_FAILURE)


def _print_verification(result: dict[str, Any], after_repair: bool) -> None:
    version = result["version"]
    if after_repair and result["repaired"]:
        print_line(f"Repaired {format_count(len(result['repaired']), 'file')}.")
    if result["intact"]:
        print_line(
            f"Release {version} is intact: the manifest matches {format_count(result['files'], 'file')}."
        )
        return
    print_table(result["problems"], "problem path")
    if after_repair:
        remedy = "These could not be rebuilt to the same bytes; restore them from a backup or a copy."
    else:
        remedy = f"Mend it with `swellmark releases verify {version} --repair`."
    print_line(f"Release {version} is damaged. {remedy}")


@app.command()
def diff(
    old: Annotated[str, typer.Argument(help="The release to compare from.")],
    new: Annotated[str, typer.Argument(help="The release to compare with it.")],
    as_json: AsJson = False,
) -> None:
    """Show what changed from one release to another: records, coefficients, files and values."""
    from swellmark.pipeline.release.comparison import compare_releases
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = compare_releases(workspace, old, new)
    if as_json:
        print_json(result)
    else:
        _print_comparison(result)


def _print_comparison(result: dict[str, Any]) -> None:
    files = ", ".join(f"{len(paths):,} {kind}" for kind, paths in result["files"].items())
    print_line(f"From {result['from']} to {result['to']}. Files: {files}.")
    _print_section("Records", result["records"], "data added removed changed values_lost values_gained")
    _print_section(
        "Largest change in values", result["largest_changes"], "data variable change from to time file"
    )

    periods = []
    for calibration in result["calibrations"]:
        for side in ("from", "to"):
            periods += [calibration | period | {"release": result[side]} for period in calibration[side]]
    _print_section(
        "Coefficients",
        periods,
        "mission source variable release origin slope intercept sigma0_offset drift valid",
    )

    corrections = result["corrections"]
    _print_section(
        "Corrections",
        corrections[:_MAX_CORRECTIONS_SHOWN],
        "hindcast node variable old_method method old_ratio ratio",
    )
    if len(corrections) > _MAX_CORRECTIONS_SHOWN:
        print_line(f"{len(corrections):,} corrections changed in all; --json lists them, and every file.")


def _print_section(title: str, rows: list[dict[str, Any]], columns: str) -> None:
    print_line()
    if rows:
        print_line(f"{title}:")
        print_table(rows, columns)
    else:
        print_line(f"{title}: no change.")


@app.command()
def use(
    version: Annotated[str, typer.Argument(help="The release to make current.")], as_json: AsJson = False
) -> None:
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
                f"alone, query waves.altimeter_at('{result['version']}') and waves.hindcast_at."
            )


@app.command()
def prune(
    versions: Annotated[
        list[str] | None, typer.Argument(metavar="[VERSION]...", help="The releases to delete.")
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
    if deleted:
        print_line(f"Deleted releases: {', '.join(deleted)}.")
    else:
        print_line("No release was deleted; name one, or give --keep N.")
    freed = ", ".join(f"{number:,} {name.replace('_', ' ')}" for name, number in result.items())
    print_line(f"Freed in the database: {freed}.")
