"""A watched folder, or one file. Its files stay where they are."""

from collections.abc import Iterator

from swellmark.config.sources import Folder
from swellmark.sources.errors import Missing
from swellmark.sources.remote_files import Offer, Visit
from swellmark.util.folders import as_key, walk

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


def offers(source: Folder, visit: Visit) -> Iterator[Offer]:
    root = visit.home / source.path.expanduser()
    if not root.exists():
        raise Missing(f"there is no {root}; check the path, and that its disk is mounted")
    for path in walk(root):
        if not path.name.endswith(_UNFINISHED):
            key = as_key(str(path.relative_to(root)) if path != root else path.name)
            about = path.stat() if path.exists() else path.lstat()
            yield Offer(key, f"{about.st_size} {about.st_mtime_ns} {about.st_ctime_ns}", None, about.st_size)
