"""A watched folder, or one file. Its files stay where they are."""

from collections.abc import Iterator

from swellmark.config.sources import FolderSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.folders import encode_file_name, walk_files

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


def list_files(source: FolderSource, visit: FetchContext) -> Iterator[RemoteFile]:
    root = visit.home / source.path.expanduser()
    if not root.exists():
        raise NotFoundError(f"there is no {root}; check the path, and that its disk is mounted")
    for path in walk_files(root):
        if not path.name.endswith(_UNFINISHED):
            key = encode_file_name(str(path.relative_to(root)) if path != root else path.name)
            about = path.stat() if path.exists() else path.lstat()
            yield RemoteFile(
                key, f"{about.st_size} {about.st_mtime_ns} {about.st_ctime_ns}", None, about.st_size
            )
