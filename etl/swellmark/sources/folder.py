"""A watched folder, or one file. Its files stay where they are."""

from collections.abc import Iterator

from swellmark.shared.folders import as_key, walk
from swellmark.shared.source_settings import Folder
from swellmark.sources.faults import Missing
from swellmark.sources.offers import Offer, Visit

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
