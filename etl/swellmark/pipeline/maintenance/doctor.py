"""Check a home. A check that fails is a finding, and does not stop those that can do without it."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from swellmark.config.home import Home
from swellmark.config.settings import load_settings
from swellmark.pipeline.maintenance import database_checks, input_checks, machine_checks, release_checks
from swellmark.pipeline.maintenance.findings import Finding, describe_error
from swellmark.pipeline.orchestration import alerts
from swellmark.pipeline.orchestration.scheduler_status import check_scheduler
from swellmark.pipeline.workspace import Workspace, open_workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.formatting import format_count, iso_time
from swellmark.util.redaction import redact_secrets

_EXPECTED_ERRORS = (ServiceError, InputError, OSError)


def check_home(home: Home, quick: bool) -> list[Finding]:
    """Check a home's installation, settings, disks, credentials, database, inputs, releases and alerts.

    Parameters
    ----------
    home : Home
        The home to check.
    quick : bool
        Check only the sizes of the current release's files, and not their checksums and values.
        Read no input file again.

    Returns
    -------
    list of Finding
        What each check found. They end early if the settings or the database cannot be opened.
    """
    findings = _run_check("installation", machine_checks.check_installation(home))
    try:
        settings = load_settings(home.settings_file)
    except _EXPECTED_ERRORS as error:
        return findings + _run_check("settings", [describe_error(error)])
    origin = home.settings_file if home.settings_file.exists() else "the defaults"
    sources = format_count(len(settings.sources), "source")
    findings += _run_check("settings", [Finding("ok", f"{origin}, with {sources}")])
    findings += _run_check("disk", machine_checks.check_disks(home, settings))
    findings += _run_check("credentials", machine_checks.check_credentials(home, settings))
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(open_workspace(home))
        except _EXPECTED_ERRORS as error:
            return findings + _run_check("database", [describe_error(error)])
        findings += _run_check("database", database_checks.check_server(workspace))
        findings += _run_check("disk", machine_checks.check_room_to_publish(workspace))
        findings += _run_check("inputs", input_checks.check_stored_files(workspace, quick))
        findings += _run_check("releases", release_checks.check_releases(workspace, quick))
        findings += _run_check("scheduler", _check_scheduler(workspace))
        findings += _run_check("alerts", _check_alerts(workspace))
    return findings


def _run_check(name: str, check: Iterable[Finding]) -> list[Finding]:
    """Collect a check's findings under its name. If it fails half way, the error is its last finding."""
    findings: list[Finding] = []
    try:
        findings.extend(check)
    except _EXPECTED_ERRORS as error:
        findings.append(describe_error(error))
    return [replace(finding, check=name, found=redact_secrets(finding.found)) for finding in findings]


def _check_scheduler(workspace: Workspace) -> Iterator[Finding]:
    """Say whether the scheduler runs, and when each job is due. A home without sources needs none."""
    scheduler = check_scheduler(workspace)
    if scheduler.running is False and workspace.settings.sources:
        yield Finding("warning", scheduler.note, "run `swellmark up`, or `swellmark update` from cron")
    else:
        yield Finding("ok", scheduler.note)
    for job in scheduler.jobs:
        if job.paused:
            yield Finding("warning", f"{job.job} is paused", "switch it on in Airflow's pages")
        elif job.next_run:
            condition = ", if a scheduler runs by then" if scheduler.running is False else ""
            yield Finding("ok", f"{job.job} is next due at {iso_time(job.next_run)}{condition}")


def _check_alerts(workspace: Workspace) -> Iterator[Finding]:
    for alert in alerts.list_standing_alerts(workspace):
        yield Finding("warning", str(alert), "see `swellmark status`, and Alerts in the operations manual")
