"""Check a home. A check that fails is a finding, and does not stop those that can do without it."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from swellmark.config.home import Home
from swellmark.config.settings import load_settings
from swellmark.pipeline.maintenance import database_checks, machine_checks, release_checks
from swellmark.pipeline.maintenance.findings import Finding, describe_error
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.formatting import format_count
from swellmark.util.redaction import redact_secrets

_FORESEEN = (ServiceError, InputError, OSError)


def check_home(home: Home, quick: bool) -> list[Finding]:
    found = _run("installation", machine_checks.check_installation(home))
    try:
        settings = load_settings(home.settings_file)
    except _FORESEEN as error:
        return found + _run("settings", [describe_error(error)])
    named = home.settings_file if home.settings_file.exists() else "the defaults"
    found += _run(
        "settings", [Finding("ok", f"{named}, with {format_count(len(settings.sources), 'source')}")]
    )
    found += _run("disk", machine_checks.check_disks(home, settings))
    found += _run("credentials", machine_checks.check_credentials(home, settings))
    with ExitStack() as closing:
        try:
            workspace = closing.enter_context(open_workspace(home))
        except _FORESEEN as error:
            return found + _run("database", [describe_error(error)])
        found += _run("database", database_checks.check_server(workspace))
        found += _run("disk", machine_checks.check_room_to_publish(workspace))
        found += _run("releases", release_checks.check_releases(workspace, quick))
        return found + _run("alerts", _alerts(workspace))


def _run(check: str, findings: Iterable[Finding]) -> list[Finding]:
    gathered: list[Finding] = []
    try:
        gathered.extend(findings)
    except _FORESEEN as error:
        gathered.append(describe_error(error))
    return [replace(one, check=check, found=redact_secrets(one.found)) for one in gathered]


def _alerts(workspace: Workspace) -> Iterator[Finding]:
    for alert in alerts.standing(workspace):
        yield Finding("warning", str(alert), "see `swellmark status`, and Alerts in the operations manual")
