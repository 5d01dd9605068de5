"""Check the software, the disks and the credentials of this machine. No provider is contacted."""

import platform
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.db.admin.launcher import find_programs
from swellmark.db.releases import versions
from swellmark.pipeline.maintenance.findings import Finding, describe_error
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.sources import credentials
from swellmark.sources.errors import SourceError
from swellmark.util.formatting import format_size
from swellmark.util.installation import shipped_folder
from swellmark.util.storage import LocalStoragePath

MIN_FREE_BYTES = 100_000_000
LOW_FREE_BYTES = 3_000_000_000
"""The private server's write-ahead log alone can take 2 GB."""
_MAKE_ROOM = "free some space; ingested downloads may go, and `swellmark releases prune` deletes old releases"
_GROUP_AND_OTHERS = stat.S_IRWXG | stat.S_IRWXO


def check_installation(home: Home) -> Iterator[Finding]:
    """Check that the required packages, the shipped folders and any private PostgreSQL are there."""
    missing = [name for name in _list_required_packages() if not any(metadata.distributions(name=name))]
    missing += [f"the folder {name}" for name in ("sql", "dags") if not shipped_folder(name).is_dir()]
    if missing:
        yield Finding("fault", f"it lacks {', '.join(missing)}", "install swellmark again")
        return
    software = manifest.software_versions()
    python = f"Python {platform.python_version()}"
    yield Finding("ok", f"swellmark {software['swellmark']}, {python}, HDF5 {software['hdf5']}")
    if not home.database_url:
        yield Finding("ok", f"PostgreSQL with PostGIS in {find_programs(None)}")


def check_disks(home: Home, settings: Settings) -> Iterator[Finding]:
    """Check that each folder we write to is writable, that its disk has room, and that storage answers."""
    storage = home.storage_root(settings.store)
    folders = [home.path, Path(tempfile.gettempdir())]
    if isinstance(storage, LocalStoragePath):
        folders += [storage.path / "releases", storage.path / "downloads"]
    checked_devices = set()
    for folder in dict.fromkeys(map(_nearest_existing, folders)):
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            yield describe_error(OSError(error.errno, error.strerror, str(folder)))
        device = folder.stat().st_dev
        if device not in checked_devices:
            checked_devices.add(device)
            yield _check_free_space(folder)
    if not isinstance(storage, LocalStoragePath):
        (storage / "releases").exists()  # any answer will do: it raises if there is none
        yield Finding("ok", f"{storage} answers")


def check_room_to_publish(workspace: Workspace) -> Iterator[Finding]:
    """Warn if a whole new release would not fit on a local disk, as a refit changes every file."""
    if not isinstance(workspace.releases, LocalStoragePath):
        return
    releases = versions.summarise_published(workspace.db)
    size = sum(release["bytes"] for release in releases if release["is_current"])
    if size > shutil.disk_usage(_nearest_existing(workspace.releases.path)).free:
        yield Finding("warning", f"another release of {format_size(size)} would not fit", _MAKE_ROOM)


def check_credentials(home: Home, settings: Settings) -> Iterator[Finding]:
    """Check that each source has its credentials, and that no file with a secret is open to other users."""
    faults = []
    for source in settings.sources:
        try:
            credentials.check_credentials(source)
        except SourceError as error:
            faults.append(describe_error(SourceError(f"source {source.label}: {error}")))
    private_paths = [home.database, home.airflow]
    if settings.webhook:  # its URL is a secret
        private_paths.append(home.settings_file)
    private_paths += credentials.list_credential_files()
    for path in private_paths:
        if (path.is_dir() or path.is_file()) and path.stat().st_mode & _GROUP_AND_OTHERS:
            faults.append(Finding("fault", f"{path} is open to other users", f"run: chmod go-rwx '{path}'"))
    yield from faults
    if not faults:
        yield Finding("ok", "none is missing or open to other users (`swellmark fetch --dry-run` tries them)")


def _list_required_packages() -> list[str]:
    # A requirement with a marker, after a semicolon, is for an extra or another platform.
    unconditional = [
        requirement for requirement in metadata.requires("swellmark") or () if ";" not in requirement
    ]
    return [re.split(r"[^\w.-]", requirement)[0] for requirement in unconditional]


def _nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if folder.exists())


def _check_free_space(folder: Path) -> Finding:
    free_bytes = shutil.disk_usage(folder).free
    message = f"{format_size(free_bytes)} free at {folder}"
    if free_bytes >= LOW_FREE_BYTES:
        return Finding("ok", message)
    return Finding("fault" if free_bytes < MIN_FREE_BYTES else "warning", f"only {message}", _MAKE_ROOM)
