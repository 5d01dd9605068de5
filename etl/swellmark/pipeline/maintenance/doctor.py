"""Check a home. A check that fails is a finding, and does not stop those that can do without it."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from swellmark.config.home import Home
from swellmark.config.settings import load_settings
from swellmark.pipeline.maintenance import database_checks, machine_checks, release_checks
from swellmark.pipeline.maintenance.findings import Finding, of_error
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import EnvironmentFault, InputError
from swellmark.util.formatting import count
from swellmark.util.redaction import without_secrets

_FORESEEN = (EnvironmentFault, InputError, OSError)


def examine(home: Home, quick: bool) -> list[Finding]:
    found = _run("installation", machine_checks.installation(home))
    try:
        settings = load_settings(home.settings_file)
    except _FORESEEN as error:
        return found + _run("settings", [of_error(error)])
    named = home.settings_file if home.settings_file.exists() else "the defaults"
    found += _run("settings", [Finding("ok", f"{named}, with {count(len(settings.sources), 'source')}")])
    found += _run("disk", machine_checks.disks(home, settings))
    found += _run("credentials", machine_checks.credentials(home, settings))
    with ExitStack() as closing:
        try:
            space = closing.enter_context(open_workspace(home))
        except _FORESEEN as error:
            return found + _run("database", [of_error(error)])
        found += _run("database", database_checks.server(space))
        found += _run("disk", machine_checks.room_to_publish(space))
        found += _run("releases", release_checks.files_and_sql(space, quick))
        return found + _run("alerts", _alerts(space))


def _run(check: str, findings: Iterable[Finding]) -> list[Finding]:
    gathered: list[Finding] = []
    try:
        gathered.extend(findings)
    except _FORESEEN as error:
        gathered.append(of_error(error))
    return [replace(one, check=check, found=without_secrets(one.found)) for one in gathered]


def _alerts(space: Workspace) -> Iterator[Finding]:
    for alert in alerts.standing(space):
        yield Finding("warning", str(alert), "see `swellmark status`, and Alerts in the operations manual")
