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
from swellmark.pipeline.maintenance.findings import Finding, of_error
from swellmark.pipeline.workspace import Workspace
from swellmark.products.release import manifest
from swellmark.sources import credentials as logins
from swellmark.sources.errors import SourceFault
from swellmark.util.formatting import size_in_words
from swellmark.util.installation import shipped_folder
from swellmark.util.storage import LocalPlace

LEAST_FREE_BYTES = 100_000_000
LOW_FREE_BYTES = 3_000_000_000
"""The private server's log of changes alone can take 2 GB."""
_MAKE_ROOM = "free some space; ingested downloads may go, and `swellmark releases prune` deletes old releases"


def installation(home: Home) -> Iterator[Finding]:
    needed = (re.split(r"[^\w.-]", one)[0] for one in metadata.requires("swellmark") or () if ";" not in one)
    missing = [name for name in needed if not any(metadata.distributions(name=name))]
    missing += [f"the folder {name}" for name in ("sql", "dags") if not shipped_folder(name).is_dir()]
    if missing:
        yield Finding("fault", f"it lacks {', '.join(missing)}", "install swellmark again")
        return
    software = manifest.software()
    python = f"Python {platform.python_version()}"
    yield Finding("ok", f"swellmark {software['swellmark']}, {python}, HDF5 {software['hdf5']}")
    if not home.database_url:
        yield Finding("ok", f"PostgreSQL with PostGIS in {find_programs(None)}")


def _nearest(path: Path) -> Path:
    return next(one for one in (path, *path.parents) if one.exists())


def disks(home: Home, settings: Settings) -> Iterator[Finding]:
    store, folders = home.store(settings.store), [home.path, Path(tempfile.gettempdir())]
    if isinstance(store, LocalPlace):
        folders += [store.path / "releases", store.path / "downloads"]
    seen = set()
    for folder in dict.fromkeys(map(_nearest, folders)):
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            yield of_error(OSError(error.errno, error.strerror, str(folder)))
        if (device := folder.stat().st_dev) not in seen:
            seen.add(device)
            yield _room(folder)
    if not isinstance(store, LocalPlace):
        (store / "releases").exists()
        yield Finding("ok", f"{store} answers")


def _room(folder: Path) -> Finding:
    free = shutil.disk_usage(folder).free
    found = f"{size_in_words(free)} free at {folder}"
    if free >= LOW_FREE_BYTES:
        return Finding("ok", found)
    return Finding("fault" if free < LEAST_FREE_BYTES else "warning", f"only {found}", _MAKE_ROOM)


def room_to_publish(space: Workspace) -> Iterator[Finding]:
    """A refit changes every file."""
    size = sum(one["bytes"] for one in versions.listing(space.db) if one["is_current"])
    if (
        isinstance(space.releases, LocalPlace)
        and size > shutil.disk_usage(_nearest(space.releases.path)).free
    ):
        yield Finding("warning", f"another release of {size_in_words(size)} would not fit", _MAKE_ROOM)


def credentials(home: Home, settings: Settings) -> Iterator[Finding]:
    found = []
    for source in settings.sources:
        try:
            logins.check(source)
        except SourceFault as fault:
            found.append(of_error(SourceFault(f"source {source.label}: {fault}")))
    private = [home.database, home.airflow, *[home.settings_file] * bool(settings.webhook), *logins.files()]
    found += [
        Finding("fault", f"{path} is open to other users", f"run: chmod go-rwx '{path}'")
        for path in private
        if (path.is_dir() or path.is_file()) and path.stat().st_mode & 0o077
    ]
    yield from found or [
        Finding("ok", "none is missing or open to other users (`swellmark fetch --dry-run` tries them)")
    ]
