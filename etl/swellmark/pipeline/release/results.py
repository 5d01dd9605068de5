"""The ways in which an attempt to publish can end."""

from dataclasses import dataclass

from swellmark.db.releases.versions import Release


@dataclass(frozen=True)
class Ready:
    """The candidate is frozen as a pending release, whose files can now be written."""

    release: Release


@dataclass(frozen=True)
class HeldByGate:
    """The gate objects to the candidate, so the current release stays."""

    objections: list[str]


@dataclass(frozen=True)
class NothingToPublish:
    """Nothing is stored, or nothing has changed since the current release."""

    reason: str
    current_version: str | None = None
    """The release since which nothing has changed. None if nothing is stored."""


@dataclass(frozen=True)
class Published:
    """A release that is now the current one. The fields are keys of `--json`."""

    version: str
    path: str
    altimeter_files: int
    altimeter_records: int
    hindcast_files: int
    hindcast_records: int
    unchanged_files: int
    """The number of its data files that are the same as in the release before."""
    overridden: list[str]
    """The gate's objections, if it was published by force."""


PublishResult = Published | HeldByGate | NothingToPublish
