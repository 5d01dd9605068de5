"""Alerts tell an operator what needs attention. Each stands until its cause is gone, and is sent once."""

from dataclasses import asdict, dataclass
from typing import Literal

from swellmark.config.settings import Settings
from swellmark.db.connection import Row
from swellmark.db.operations import downloads, failures
from swellmark.db.releases import versions
from swellmark.pipeline.workspace import Workspace
from swellmark.util.formatting import format_count
from swellmark.util.hashing import hash_values
from swellmark.util.progress import log


@dataclass(frozen=True)
class Alert:
    """Something that needs an operator. The fields are keys of `--json` and of the webhook's message."""

    kind: Literal["failed", "held", "rejected", "stale"]
    subject: str
    """A source, a job, or the release."""
    message: str

    def __str__(self) -> str:
        return f"{self.subject}, {self.kind}: {self.message}"


def list_source_states(workspace: Workspace) -> list[Row]:
    """Return a row on the state of each source in the settings, for `swellmark status`."""
    states = downloads.get_source_states(workspace.db)
    rows = []
    for source in workspace.settings.sources:
        state = states.get(source.label, {"state": "not fetched yet"})
        columns = {
            name: state.get(name) for name in ("state", "files", "rejected", "last_new_at", "checked_at")
        }
        rows.append({"source": source.label, "feeds": source.feed} | columns)
    return rows


def _list_source_alerts(source: str, state: Row) -> list[Alert]:
    alerts = []
    if state["error"]:
        alerts.append(Alert("failed", source, state["error"]))
    if state["stale"]:
        alerts.append(Alert("stale", source, f"nothing new has come since {state['quiet_since']:%Y-%m-%d}"))
    if state["rejected"]:
        message = f"{format_count(state['rejected'], 'file')}, such as {state['first_rejection']}"
        alerts.append(Alert("rejected", source, message))
    return alerts


def list_standing_alerts(workspace: Workspace) -> list[Alert]:
    """List the alerts that stand: failed steps, a held release, and the failures of this home's sources."""
    alerts = [
        Alert("failed", failure["job"], f"{failure['step']}: {failure['message']}")
        for failure in failures.list_failures(workspace.db)
    ]
    if objections := versions.get_candidate(workspace.db).objections:
        alerts.append(Alert("held", "release", "; ".join(objections)))
    states = downloads.get_source_states(workspace.db)
    for source in workspace.settings.sources:
        if source.label in states:
            alerts += _list_source_alerts(source.label, states[source.label])
    return alerts


def _digest_alert(alert: Alert) -> str:
    return hash_values(asdict(alert))


def announce_new_alerts(workspace: Workspace) -> list[Alert]:
    """Send the alerts that are new to the webhook, and return all that stand."""
    db = workspace.db
    with db.session_lock("announcing"):
        alerts = {_digest_alert(alert): alert for alert in list_standing_alerts(workspace)}
        # Another home may feed this database, and what it has announced must not be forgotten.
        digests_of_any_home = [
            _digest_alert(alert)
            for source, state in downloads.get_source_states(db).items()
            for alert in _list_source_alerts(source, state)
        ]
        new_digests = failures.find_unannounced(db, [*alerts, *digests_of_any_home]) & alerts.keys()
        new_alerts = [alert for digest, alert in alerts.items() if digest in new_digests]
        if new_alerts and call_webhook(workspace.settings, new_alerts):
            failures.mark_announced(db, new_digests)
    return list(alerts.values())


def call_webhook(settings: Settings, alerts: list[Alert]) -> bool:
    """Post alerts to the webhook, if the settings have one, and return whether they were delivered."""
    if not settings.webhook:
        return False
    # Imported here, as most commands need no HTTP library.
    from swellmark.pipeline.orchestration.webhook import post_message
    from swellmark.sources.errors import RetryPolicy

    message = {
        "text": "\n".join(f"swellmark: {alert}" for alert in alerts),
        "alerts": [asdict(alert) for alert in alerts],
    }
    problem = post_message(settings.webhook, message, RetryPolicy(settings.fetch, "the webhook"))
    if problem:
        log.warning("the webhook failed: %s; the next run tries again", problem)
    return problem is None
