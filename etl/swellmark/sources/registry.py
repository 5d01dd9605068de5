"""Each kind of source in the settings, and the function that lists its files."""

from collections.abc import Callable, Iterator
from typing import Any

from swellmark.config.sources import AnySource
from swellmark.sources.errors import translate_errors
from swellmark.sources.protocols import folder, ftp, http_index, s3
from swellmark.sources.providers import (
    aodn,
    cci,
    cdip,
    copernicus,
    era5,
    eumetsat,
    gdr_archives,
    ndbc,
    podaac,
)
from swellmark.sources.remote_files import FetchContext, RemoteFile

_LISTERS: dict[str, Callable[[Any, FetchContext], Iterator[RemoteFile]]] = {
    "folder": folder.list_files,
    "http": http_index.list_files,
    "ftp": ftp.list_files,
    "s3": s3.list_files,
    "aodn": aodn.list_files,
    "ndbc": ndbc.list_files,
    "cdip": cdip.list_files,
    "cci": cci.list_files,
    "ncei": gdr_archives.list_ncei_files,
    "aviso": gdr_archives.list_aviso_files,
    "podaac": podaac.list_files,
    "eumetsat": eumetsat.list_files,
    "copernicus": copernicus.list_files,
    "era5": era5.list_files,
}


def list_source_files(source: AnySource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files that a source has, less those that its `include` and `exclude` leave out."""
    list_files = _LISTERS[source.kind]
    listed = included = 0
    with translate_errors():
        for file in list_files(source, context):
            listed += 1
            if source.includes_file(file.key):
                included += 1
                yield file
    if listed and not included:
        context.remarks.append(
            f"`include` and `exclude` leave out every file that it has, such as {file.key}; change them"
        )
