"""The parts into which the writing of a release is divided, and how one that has not changed is linked.

Each part records a digest of all that it was made from, which the next release compares with its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from swellmark.db.releases import release_files
from swellmark.db.releases.versions import Release
from swellmark.domain.records import ReleaseFile
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release.staging import Staging
from swellmark.util.hashing import hash_values

FilesByPath = Mapping[str, ReleaseFile]
_SETTINGS_IN_NO_DATA_FILE = {"license", "credits", "redistributable_stations"}


@dataclass(frozen=True)
class ReleasePart:
    """The files of a release that one task writes."""

    subject: object
    """What the files are of: one of `data_files.Subject`."""
    release: Release
    previous: Release
    """The release whose files are linked where nothing has changed."""
    staging: Staging


def digest_inputs(workspace: Workspace, release: Release, inputs: object) -> str:
    """Hash what a part is made from, with the format and the settings that also shape its files."""
    settings = workspace.settings.release.model_dump(exclude=_SETTINGS_IN_NO_DATA_FILE)
    return hash_values(release.format_version, settings, inputs)


def link_or_write(
    workspace: Workspace,
    part: ReleasePart,
    part_name: str,
    inputs: object,
    write: Callable[[FilesByPath], list[ReleaseFile]],
) -> None:
    """Link the previous release's files of a part if its inputs are the same, or else call `write`."""
    digest = digest_inputs(workspace, part.release, inputs)
    previous_digest, previous_files = release_files.list_files_of_part(workspace.db, part.previous, part_name)
    if digest == previous_digest and all(map(part.staging.reuse, previous_files.values())):
        files = list(previous_files.values())
    else:
        files = write(previous_files)
    release_files.add_files(workspace.db, part.release, part_name, digest, files)
