"""Any FTP site. The login comes from ~/.netrc, and is anonymous without one."""

import ftplib
import netrc
import os
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from swellmark.config.sources import FtpSource, Source
from swellmark.sources.errors import (
    AuthenticationError,
    FailureTracker,
    NotFoundError,
    Result,
    RetryPolicy,
    SourceError,
    TransientSourceError,
)
from swellmark.sources.protocols.http_index import MAX_FOLDER_DEPTH
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.errors import DISK_FULL_ERRNOS
from swellmark.util.redaction import register_secrets

MlsdFacts = dict[str, str]
"""What the command MLSD tells of a name: its `type`, and perhaps its `size` and its time, `modify`."""
_BLOCK_BYTES = 1 << 20
_UNKNOWN_COMMAND_REPLIES = ("500", "502")


def list_files(source: FtpSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files in the tree at the source's URL."""
    yield from open_site(source.url, context).walk(source, context.failures)


def open_site(url: str, context: FetchContext) -> "FtpSite":
    """Return a site whose connection stays open for the downloads, until the fetch ends."""
    return context.exit_stack.enter_context(closing(FtpSite(url, context.retry)))


def read_netrc_login(host: str) -> tuple[str, str]:
    """Return the user name and password that ~/.netrc has for a host, or two empty strings."""
    try:
        entry = netrc.netrc(os.environ.get("NETRC")).authenticators(host)
    except FileNotFoundError:
        entry = None
    except netrc.NetrcParseError as error:  # its message may quote a password
        file = error.filename or "~/.netrc"
        raise AuthenticationError(f"{file} is faulty, or others can read it; mend it") from None
    if entry is None:
        return "", ""
    user, _account, password = entry
    register_secrets(password)
    return user, password


@dataclass
class FtpSite:
    """A tree on an FTP server. It keeps one connection, and makes another when that is lost."""

    url: str
    retry: RetryPolicy
    _connection: ftplib.FTP | None = field(default=None, init=False)

    def walk(self, source: Source, failures: FailureTracker, folder: str = "") -> Iterator[RemoteFile]:
        """Yield the files below `folder`, which is empty for the top and otherwise ends in a slash."""
        if folder.count("/") > MAX_FOLDER_DEPTH:
            raise SourceError(f"{folder} lies too many folders deep; name a lower one")
        listing: dict[str, MlsdFacts] = {}
        # A failure at the top ends the fetch. One further down only leaves that folder out.
        with failures.isolate(folder) if folder else nullcontext():
            listing = self.retry.run(partial(self._request, _list_folder, folder))
        for name, facts in sorted(listing.items()):
            entry_type = facts.get("type")
            if name.startswith(".") or entry_type in ("cdir", "pdir"):  # this folder, and its parent
                continue
            key = folder + name
            if entry_type != "dir":
                yield self._remote_file(key, facts)
            elif source.includes_folder(key):
                yield from self.walk(source, failures, f"{key}/")

    def close(self) -> None:
        """Close the connection, if there is one. A later request makes another."""
        if self._connection:
            self._connection.close()
        self._connection = None

    def _remote_file(self, key: str, facts: MlsdFacts) -> RemoteFile:
        size = int(facts["size"]) if "size" in facts else None
        version = f"{facts['modify']} {size}" if "modify" in facts else None
        size_is_exact = size is not None and facts.get("type") == "file"  # a link's size is not its target's
        return RemoteFile(key, version, partial(self._download, key), size, size_is_exact)

    def _download(self, key: str, target: Path) -> None:
        with target.open("wb") as file:
            self._request(lambda ftp, path: ftp.retrbinary(f"RETR {path}", file.write, _BLOCK_BYTES), key)

    def _request(self, command: Callable[[ftplib.FTP, str], Result], key: str) -> Result:
        """Call `command` once, with the connection and the server's path of `key`."""
        url = urlsplit(self.url)
        path = str(PurePosixPath(unquote(url.path) or "/", key))
        try:
            return command(self._connection or self._connect(), path)
        except ftplib.error_perm as error:
            raise NotFoundError(f"{url.hostname} has no {path} for this login ({error})") from None
        except BaseException as error:
            self.close()  # it may be in the middle of a transfer
            if isinstance(error, OSError) and error.errno not in DISK_FULL_ERRNOS:
                raise TransientSourceError(f"the connection to {self.url} failed ({error})") from None
            raise

    def _connect(self) -> ftplib.FTP:
        url = urlsplit(self.url)
        host = str(url.hostname)
        if url.scheme == "ftps":
            self._connection = ftplib.FTP_TLS(context=ssl.create_default_context())
        else:
            self._connection = ftplib.FTP()
        self._connection.connect(host, url.port or ftplib.FTP_PORT, self.retry.settings.timeout_s)
        try:
            self._connection.login(*read_netrc_login(host))
        except ftplib.error_perm as error:
            raise AuthenticationError(f"{host} refused the login ({error}); give one in ~/.netrc") from None
        if isinstance(self._connection, ftplib.FTP_TLS):
            self._connection.prot_p()  # encrypt the data as well as the commands
        return self._connection


def _list_folder(ftp: ftplib.FTP, path: str) -> dict[str, MlsdFacts]:
    """List the names in a folder, with their facts."""
    try:
        return dict(ftp.mlsd(path))
    except ftplib.error_perm as error:
        if not str(error).startswith(_UNKNOWN_COMMAND_REPLIES):
            raise
    return _list_folder_without_mlsd(ftp, path)


def _list_folder_without_mlsd(ftp: ftplib.FTP, path: str) -> dict[str, MlsdFacts]:
    """List a folder on an older server, which gives only names and then answers questions about each."""
    ftp.cwd(path)
    names = [PurePosixPath(name).name for name in ftp.nlst()]
    ftp.voidcmd("TYPE I")  # sizes are only given in binary mode
    listing = {}
    for name in names:
        listing[name] = {"type": "dir"}  # unless it has a size
        with suppress(ftplib.error_perm):
            listing[name] = {"type": "file", "size": str(ftp.size(name))}
            listing[name]["modify"] = ftp.voidcmd(f"MDTM {name}").split()[-1]
    return listing
