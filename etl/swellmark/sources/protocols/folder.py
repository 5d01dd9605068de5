"""A watched folder, or one file. Its files are read where they are."""

from collections.abc import Iterator

from swellmark.config.sources import FolderSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.folders import encode_file_name, walk_files

_UNFINISHED_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


def list_files(source: FolderSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files below the source's path, except those that another program is still writing."""
    root = context.home / source.path.expanduser()
    if not root.exists():
        raise NotFoundError(f"there is no {root}; check the path, and that its disk is mounted")
    for path in walk_files(root):
        if path.name.endswith(_UNFINISHED_SUFFIXES):
            continue
        name = path.name if path == root else str(path.relative_to(root))
        status = path.stat() if path.exists() else path.lstat()  # a broken link is listed, to be rejected
        # The time of the last change of status shows a rewrite that kept the size and the modification time.
        version = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        yield RemoteFile(encode_file_name(name), version, download=None, size=status.st_size)
