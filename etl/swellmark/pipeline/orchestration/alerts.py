"""What needs an operator now. An alert stands until its cause is gone, and is announced once."""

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
    kind: Literal["failed", "held", "rejected", "stale"]
    subject: str
    """A source, a job, or the release."""
    message: str

    def __str__(self) -> str:
        return f"{self.subject}, {self.kind}: {self.message}"


def source_states(workspace: Workspace) -> list[Row]:
    """Of the sources in the settings."""
    stored, rows = downloads.get_source_states(workspace.db), []
    for source in workspace.settings.sources:
        own = stored.get(source.label, {"state": "not fetched yet"})
        about = {name: own.get(name) for name in ("state", "files", "rejected", "last_new_at", "checked_at")}
        rows.append({"source": source.label, "feeds": source.feed} | about)
    return rows


def _of_source(name: str, state: Row) -> list[Alert]:
    found = [Alert("failed", name, state["error"])] if state["error"] else []
    if state["stale"]:
        found.append(Alert("stale", name, f"nothing new has come since {state['quiet_since']:%Y-%m-%d}"))
    if state["rejected"]:
        example = f"{format_count(state['rejected'], 'file')}, such as {state['first_rejection']}"
        found.append(Alert("rejected", name, example))
    return found


def standing(workspace: Workspace) -> list[Alert]:
    failed = [
        Alert("failed", one["job"], f"{one['step']}: {one['message']}")
        for one in failures.list_failures(workspace.db)
    ]
    objections = versions.get_candidate(workspace.db).objections
    held = [Alert("held", "release", "; ".join(objections))] if objections else []
    states = downloads.get_source_states(workspace.db)
    names = [one.label for one in workspace.settings.sources if one.label in states]
    return [*failed, *held, *(alert for name in names for alert in _of_source(name, states[name]))]


def announce(workspace: Workspace) -> list[Alert]:
    """Tell the webhook of the new ones. Gives all that stand."""
    with workspace.db.session_lock("announcing"):
        alerts = {hash_values(asdict(one)): one for one in standing(workspace)}
        # Another home may feed this database, and what it has announced must not be forgotten.
        of_any_home = [
            hash_values(asdict(one))
            for name, state in downloads.get_source_states(workspace.db).items()
            for one in _of_source(name, state)
        ]
        new = failures.find_unannounced(workspace.db, [*alerts, *of_any_home]) & alerts.keys()
        if new and call_webhook(workspace.settings, [one for key, one in alerts.items() if key in new]):
            failures.mark_announced(workspace.db, new)
    return list(alerts.values())


def call_webhook(settings: Settings, alerts: list[Alert]) -> bool:
    if not settings.webhook:
        return False
    from swellmark.pipeline.orchestration import webhook
    from swellmark.sources.errors import RetryPolicy

    message = {"text": "\n".join(f"swellmark: {one}" for one in alerts), "alerts": list(map(asdict, alerts))}
    if problem := webhook.post(settings.webhook, message, RetryPolicy(settings.fetch, "the webhook")):
        log.warning("the webhook failed: %s; the next run tries again", problem)
    return problem is None
