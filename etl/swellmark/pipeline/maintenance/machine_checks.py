"""The software, the disks and the logins of this machine. No provider is asked."""

import platform
import re
import shutil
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
from swellmark.sources import credentials as logins
from swellmark.sources.errors import SourceError
from swellmark.util.formatting import format_size
from swellmark.util.installation import shipped_folder
from swellmark.util.storage import LocalStoragePath

MIN_FREE_BYTES = 100_000_000
LOW_FREE_BYTES = 3_000_000_000
"""The private server's log of changes alone can take 2 GB."""
_MAKE_ROOM = "free some space; ingested downloads may go, and `swellmark releases prune` deletes old releases"


def check_installation(home: Home) -> Iterator[Finding]:
    needed = (re.split(r"[^\w.-]", one)[0] for one in metadata.requires("swellmark") or () if ";" not in one)
    missing = [name for name in needed if not any(metadata.distributions(name=name))]
    missing += [f"the folder {name}" for name in ("sql", "dags") if not shipped_folder(name).is_dir()]
    if missing:
        yield Finding("fault", f"it lacks {', '.join(missing)}", "install swellmark again")
        return
    software = manifest.software_versions()
    python = f"Python {platform.python_version()}"
    yield Finding("ok", f"swellmark {software['swellmark']}, {python}, HDF5 {software['hdf5']}")
    if not home.database_url:
        yield Finding("ok", f"PostgreSQL with PostGIS in {find_programs(None)}")


def _nearest(path: Path) -> Path:
    return next(one for one in (path, *path.parents) if one.exists())


def check_disks(home: Home, settings: Settings) -> Iterator[Finding]:
    store, folders = home.storage_root(settings.store), [home.path, Path(tempfile.gettempdir())]
    if isinstance(store, LocalStoragePath):
        folders += [store.path / "releases", store.path / "downloads"]
    seen = set()
    for folder in dict.fromkeys(map(_nearest, folders)):
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            yield describe_error(OSError(error.errno, error.strerror, str(folder)))
        if (device := folder.stat().st_dev) not in seen:
            seen.add(device)
            yield _room(folder)
    if not isinstance(store, LocalStoragePath):
        (store / "releases").exists()
        yield Finding("ok", f"{store} answers")


def _room(folder: Path) -> Finding:
    free = shutil.disk_usage(folder).free
    found = f"{format_size(free)} free at {folder}"
    if free >= LOW_FREE_BYTES:
        return Finding("ok", found)
    return Finding("fault" if free < MIN_FREE_BYTES else "warning", f"only {found}", _MAKE_ROOM)


def check_room_to_publish(workspace: Workspace) -> Iterator[Finding]:
    """A refit changes every file."""
    size = sum(one["bytes"] for one in versions.summarise_published(workspace.db) if one["is_current"])
    if (
        isinstance(workspace.releases, LocalStoragePath)
        and size > shutil.disk_usage(_nearest(workspace.releases.path)).free
    ):
        yield Finding("warning", f"another release of {format_size(size)} would not fit", _MAKE_ROOM)


def check_credentials(home: Home, settings: Settings) -> Iterator[Finding]:
    found = []
    for source in settings.sources:
        try:
            logins.check_credentials(source)
        except SourceError as fault:
            found.append(describe_error(SourceError(f"source {source.label}: {fault}")))
    private = [
        home.database,
        home.airflow,
        *[home.settings_file] * bool(settings.webhook),
        *logins.list_credential_files(),
    ]
    found += [
        Finding("fault", f"{path} is open to other users", f"run: chmod go-rwx '{path}'")
        for path in private
        if (path.is_dir() or path.is_file()) and path.stat().st_mode & 0o077
    ]
    yield from found or [
        Finding("ok", "none is missing or open to other users (`swellmark fetch --dry-run` tries them)")
    ]
