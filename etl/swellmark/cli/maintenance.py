"""Commands that check a home, back it up and restore it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line
from swellmark.config.home import Home
from swellmark.util.formatting import format_count


def doctor(
    quick: Annotated[
        bool, typer.Option("--quick", help="Check only the sizes of the current release's files.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the installation, disk, credentials, database and releases. Exits with 1 on a fault."""
    from swellmark.pipeline.maintenance.doctor import check_home

    findings = check_home(Home.from_environment(), quick)
    healthy = not any(one.state == "fault" for one in findings)
    if as_json:
        print_json({"healthy": healthy, "findings": [vars(one) for one in findings]})
    else:
        for one in findings:
            print_line(f"{one.state:8} {one.check:13} {one.found}")
            if one.fix:
                print_line(f"{'':22} fix: {one.fix}")
    if not healthy:
        raise typer.Exit(EXIT_FAILURE)


def backup(
    folder: Annotated[Path, typer.Argument(help="A new folder.")],
    release_files: Annotated[
        bool, typer.Option(help="Without them, a restore rebuilds those that its store lacks.")
    ] = True,
    as_json: AsJson = False,
) -> None:
    """Copy the database, the releases and the home's own files, while ingest goes on."""
    from swellmark.pipeline.maintenance.backup import back_up_home
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = back_up_home(workspace, folder.expanduser().resolve(), release_files)
    remedy = "They are left out. Mend them with `swellmark releases verify VERSION --repair`."
    _report(result, "Backed up", result["path"], remedy, as_json)


def restore(
    folder: Annotated[Path, typer.Argument(help="As `swellmark db backup` wrote it.")],
    as_json: AsJson = False,
) -> None:
    """Bring a backup into this home and its database, which must hold no data."""
    from swellmark.pipeline.maintenance import restore as restoring

    result = restoring.restore_home(Home.from_environment(), folder.expanduser().resolve())
    remedy = "They could not be rebuilt to the same bytes. Take them from a copy of the release."
    _report(result, "Restored", result["home"], remedy, as_json)


def _report(result: dict[str, Any], done: str, place: str, remedy: str, as_json: bool) -> None:
    damaged = result["damaged"]
    if as_json:
        print_json(result)
    else:
        rows, releases = format_count(result["rows"], "row"), format_count(len(result["releases"]), "release")
        print_line(f"{done} {rows} and {releases} to {place}.")
        if damaged:
            print_line(
                f"Damaged or missing: {format_count(len(damaged), 'file')}, such as {damaged[0]}. {remedy}"
            )
    if damaged:
        raise typer.Exit(EXIT_FAILURE)
