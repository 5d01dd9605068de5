"""Commands that check a home, back it up and restore it."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line
from swellmark.config.home import Home
from swellmark.util.formatting import format_count

if TYPE_CHECKING:
    from swellmark.pipeline.maintenance.backup import BackupResult
    from swellmark.pipeline.maintenance.restore import RestoreResult


def doctor(
    quick: Annotated[
        bool, typer.Option("--quick", help="Check only the sizes of the current release's files.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the installation, disk, credentials, database and releases. Exits with 1 on a fault."""
    from swellmark.pipeline.maintenance.doctor import check_home

    findings = check_home(Home.from_environment(), quick)
    healthy = not any(finding.state == "fault" for finding in findings)
    if as_json:
        print_json({"healthy": healthy, "findings": [vars(finding) for finding in findings]})
    else:
        for finding in findings:
            print_line(f"{finding.state:8} {finding.check:13} {finding.found}")
            if finding.fix:
                print_line(f"{'':22} fix: {finding.fix}")
    if not healthy:
        raise typer.Exit(EXIT_FAILURE)


def backup(
    folder: Annotated[Path, typer.Argument(help="A new folder.")],
    release_files: Annotated[
        bool,
        typer.Option(
            help="Whether to copy the releases' files. Without them, a restore rebuilds any that it lacks."
        ),
    ] = True,
    as_json: AsJson = False,
) -> None:
    """Copy the database, the releases and the home's own files, while ingest goes on."""
    from swellmark.pipeline.maintenance.backup import back_up_home
    from swellmark.pipeline.workspace import open_workspace

    with open_workspace() as workspace:
        result = back_up_home(workspace, folder.expanduser().resolve(), release_files)
    remedy = "They are left out. Mend them with `swellmark releases verify VERSION --repair`."
    _report(result, "Backed up", result.path, remedy, as_json)


def restore(
    folder: Annotated[Path, typer.Argument(help="The folder that `swellmark db backup` wrote.")],
    as_json: AsJson = False,
) -> None:
    """Bring a backup into this home and its database, which must hold no data."""
    from swellmark.pipeline.maintenance.restore import restore_home

    result = restore_home(Home.from_environment(), folder.expanduser().resolve())
    remedy = "They could not be rebuilt to the same bytes. Take them from a copy of the release."
    _report(result, "Restored", result.home, remedy, as_json)


def _report(
    result: "BackupResult | RestoreResult", verb: str, destination: str, remedy: str, as_json: bool
) -> None:
    """Print what was backed up or restored, and exit with 1 if any file is damaged."""
    if as_json:
        print_json(asdict(result))
    else:
        rows = format_count(result.rows, "row")
        releases = format_count(len(result.releases), "release")
        print_line(f"{verb} {rows} and {releases} to {destination}.")
        if result.damaged:
            files = format_count(len(result.damaged), "file")
            print_line(f"Damaged or missing: {files}, such as {result.damaged[0]}. {remedy}")
    if result.damaged:
        raise typer.Exit(EXIT_FAILURE)
