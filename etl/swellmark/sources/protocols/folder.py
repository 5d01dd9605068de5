"""A watched folder, or one file. Its files are read where they are, and never while half written."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from swellmark.config.sources import FolderSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.folders import encode_file_name, walk_files
from swellmark.util.formatting import format_count
from swellmark.util.progress import log

_UNFINISHED_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
_MAX_STALL_S = 3600  # a file that has been unchanged for longer is taken, even if a program keeps it open


def list_files(source: FolderSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files below the source's path, except those that another program is still writing."""
    root = context.home / source.path.expanduser()
    if not root.exists():
        raise NotFoundError(f"there is no {root}; check the path, and that its disk is mounted")
    if context.recent_files == "wait":
        _wait_for_recent_files(source, root)
    settle_s = 0 if context.recent_files == "take" else source.settle_s
    get_open_files = cache(_list_files_open_for_writing)
    unfinished = []
    for path, status in _walk_with_status(root):
        name = encode_file_name(path.name if path == root else str(path.relative_to(root)))
        age_s = _seconds_since_change(status)
        is_open = source.settle_s and age_s < _MAX_STALL_S and str(path.resolve()) in get_open_files()
        if not (path.name.endswith(_UNFINISHED_SUFFIXES) or age_s < settle_s or is_open):
            yield RemoteFile(name, _format_version(status), download=None, size=status.st_size)
        elif source.includes_file(name):
            unfinished.append(name)
    if unfinished:
        files = format_count(len(unfinished), "file")
        context.remarks.append(f"a later run takes {files} still being written, such as {unfinished[0]}")


def read_version(path: Path) -> str:
    """Return the version that a listing would now give a file."""
    return _format_version(path.stat())


def _format_version(status: os.stat_result) -> str:
    # The time of the last change of status shows a rewrite that kept the size and the modification time.
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _walk_with_status(root: Path) -> Iterator[tuple[Path, os.stat_result]]:
    """Yield each file with its status. A broken link is listed, to be rejected."""
    for path in walk_files(root):
        try:
            status = path.stat() if path.exists() else path.lstat()
        except FileNotFoundError:  # renamed since the folder was read
            continue
        yield path, status


def _seconds_since_change(status: os.stat_result) -> float:
    """Return a file's age by its change of status, as a copy may keep the original's modification time."""
    return abs(time.time() - status.st_ctime)  # a file server's clock may be ahead of ours


def _wait_for_recent_files(source: FolderSource, root: Path) -> None:
    """Wait until the newest file has had time to settle. One that changes meanwhile is then left out."""
    ages_s = (_seconds_since_change(status) for _, status in _walk_with_status(root))
    wait_s = source.settle_s - min(ages_s, default=source.settle_s)
    if wait_s > 0:
        log.info("%s: waiting %.0f s, to see that its newest file is whole", source.label, wait_s)
        time.sleep(wait_s)


def _list_files_open_for_writing() -> set[str]:
    """List the files that programs have open for writing, as far as Linux shows them to this user."""
    paths = set()
    for process in Path("/proc").glob("[0-9]*"):
        descriptors = []
        with suppress(OSError):  # another user's process, or one that has ended
            descriptors = list((process / "fd").iterdir())
        for descriptor in descriptors:
            with suppress(OSError):
                if descriptor.lstat().st_mode & stat.S_IWUSR:
                    paths.add(str(descriptor.readlink()))
    return paths
