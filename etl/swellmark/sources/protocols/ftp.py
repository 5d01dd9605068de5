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
from typing import TypeVar
from urllib.parse import unquote, urlsplit

from swellmark.config.sources import FtpSource, Source
from swellmark.sources.errors import (
    AuthenticationError,
    FailureTracker,
    NotFoundError,
    RetryPolicy,
    SourceError,
    TransientSourceError,
)
from swellmark.sources.protocols.http_index import MAX_LEVELS
from swellmark.sources.remote_files import FetchContext, RemoteFile
from swellmark.util.errors import DISK_FULL_ERRNOS
from swellmark.util.redaction import register_secrets

Result = TypeVar("Result")
Facts = dict[str, str]


def read_netrc_login(host: str) -> tuple[str, str]:
    try:
        found = netrc.netrc(os.environ.get("NETRC")).authenticators(host)
    except FileNotFoundError:
        found = None
    except netrc.NetrcParseError as error:  # its message may quote a password
        raise AuthenticationError(
            f"{error.filename or '~/.netrc'} is faulty, or others can read it; mend it"
        ) from None
    register_secrets(found and found[2])
    return (found[0], found[2]) if found else ("", "")


@dataclass
class FtpSite:
    """It keeps one connection, and makes another when that is lost."""

    url: str
    retry: RetryPolicy
    _connection: ftplib.FTP | None = field(default=None, init=False)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self) -> ftplib.FTP:
        parts, timeout = urlsplit(self.url), self.retry.settings.timeout_s
        secure = parts.scheme == "ftps"
        self._connection = ftplib.FTP_TLS(context=ssl.create_default_context()) if secure else ftplib.FTP()
        self._connection.connect(str(parts.hostname), parts.port or 21, timeout)
        try:
            self._connection.login(*read_netrc_login(str(parts.hostname)))
        except ftplib.error_perm as error:
            raise AuthenticationError(
                f"{parts.hostname} refused the login ({error}); give one in ~/.netrc"
            ) from None
        if isinstance(self._connection, ftplib.FTP_TLS):
            self._connection.prot_p()
        return self._connection

    def _ask(self, request: Callable[[ftplib.FTP, str], Result], key: str) -> Result:
        path = str(PurePosixPath(unquote(urlsplit(self.url).path) or "/", key))
        try:
            return request(self._connection or self._connect(), path)
        except ftplib.error_perm as error:
            raise NotFoundError(
                f"{urlsplit(self.url).hostname} has no {path} for this login ({error})"
            ) from None
        except BaseException as error:
            self.close()
            if isinstance(error, OSError) and error.errno not in DISK_FULL_ERRNOS:
                raise TransientSourceError(f"the connection to {self.url} failed ({error})") from None
            raise

    def _save(self, key: str, target: Path) -> None:
        with target.open("wb") as file:
            self._ask(lambda ftp, path: ftp.retrbinary(f"RETR {path}", file.write, 1 << 20), key)

    def walk(self, source: Source, setbacks: FailureTracker, folder: str = "") -> Iterator[RemoteFile]:
        if folder.count("/") > MAX_LEVELS:
            raise SourceError(f"{folder} lies too many folders deep; name a lower one")
        listed: dict[str, Facts] = {}
        with setbacks.isolate(folder) if folder else nullcontext():
            listed = self.retry.run(partial(self._ask, _listing, folder))
        for name, facts in sorted(listed.items()):
            if name.startswith("."):
                continue
            if facts.get("type") == "dir":
                if source.includes_folder(folder + name):
                    yield from self.walk(source, setbacks, f"{folder}{name}/")
            elif facts.get("type") not in ("cdir", "pdir"):
                size = int(facts["size"]) if "size" in facts else None
                version = f"{facts['modify']} {size}" if "modify" in facts else None
                exact = size is not None and facts.get("type") == "file"
                yield RemoteFile(folder + name, version, partial(self._save, folder + name), size, exact)


def _listing(ftp: ftplib.FTP, path: str) -> dict[str, Facts]:
    try:
        return dict(ftp.mlsd(path))
    except ftplib.error_perm as error:
        if not str(error).startswith(("500", "502")):
            raise
    # Older servers know only names, and answer questions about each.
    ftp.cwd(path)
    names = [PurePosixPath(name).name for name in ftp.nlst()]
    ftp.voidcmd("TYPE I")
    found = {name: {"type": "dir"} for name in names}
    for name in names:
        with suppress(ftplib.error_perm):
            found[name] = {"type": "file", "size": str(ftp.size(name))}
            found[name]["modify"] = ftp.voidcmd(f"MDTM {name}").split()[-1]
    return found


def list_files(source: FtpSource, visit: FetchContext) -> Iterator[RemoteFile]:
    yield from visit.exit_stack.enter_context(closing(FtpSite(source.url, visit.retry))).walk(
        source, visit.failures
    )
