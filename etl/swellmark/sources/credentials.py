"""Check that each source has its client and a login, as far as this machine can tell."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from swellmark.config.sources import (
    AnySource,
    AvisoSource,
    CopernicusSource,
    Era5Source,
    EumetsatSource,
    FtpSource,
    PodaacSource,
    S3Source,
)
from swellmark.sources.errors import AuthenticationError
from swellmark.sources.protocols.ftp import read_netrc_login
from swellmark.sources.providers import copernicus, era5, eumetsat, podaac
from swellmark.sources.remote_files import import_client

_EARTHDATA_LOGIN_HOST = "urs.earthdata.nasa.gov"
_COPERNICUS_LOGIN_HOST = "auth.marine.copernicus.eu"


def list_credential_files() -> list[Path]:
    """List the files in which the clients look for logins, whether or not they exist."""
    return [
        _path_from_environment("NETRC", "~/.netrc"),
        era5.credentials_file(),
        _path_from_environment("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"),
        _copernicus_credentials_file(),
    ]


def check_credentials(source: AnySource) -> None:
    """Raise the `SourceError` that a fetch would for a missing client or login, with no request made."""
    match source:
        case FtpSource():
            read_netrc_login(_host(source.url))  # it may be anonymous, but a faulty ~/.netrc still fails
        case AvisoSource():
            host = _host(source.url)
            if not _has_netrc_login(host):
                raise AuthenticationError(f"there is no login for {host}; give one in ~/.netrc")
        case S3Source(anonymous=False):  # the machine's role may be its login, which only AWS can tell
            import_client("botocore.session", "s3")
        case PodaacSource():
            import_client("earthaccess", "podaac")
            if not _has_earthdata_login():
                raise AuthenticationError(podaac.NO_LOGIN)
        case EumetsatSource():
            eumetsat.read_credentials()
        case Era5Source():
            era5.read_credentials()
        case CopernicusSource():
            import_client("copernicusmarine", "copernicus")
            if not _has_copernicus_login():
                raise AuthenticationError(copernicus.NO_LOGIN)


def _has_earthdata_login() -> bool:
    return (
        _has_variables("EARTHDATA_TOKEN")
        or _has_variables("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD")
        or _has_netrc_login(_EARTHDATA_LOGIN_HOST)
    )


def _has_copernicus_login() -> bool:
    return (
        _has_variables("COPERNICUSMARINE_SERVICE_USERNAME", "COPERNICUSMARINE_SERVICE_PASSWORD")
        or _copernicus_credentials_file().is_file()
        or _has_netrc_login(_COPERNICUS_LOGIN_HOST)
    )


def _has_netrc_login(host: str) -> bool:
    return any(read_netrc_login(host))


def _has_variables(*names: str) -> bool:
    return all(os.environ.get(name) for name in names)


def _host(url: str) -> str:
    return str(urlsplit(url).hostname)


def _path_from_environment(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or default).expanduser()


def _copernicus_credentials_file() -> Path:
    folder = _path_from_environment("COPERNICUSMARINE_CREDENTIALS_DIRECTORY", "~")
    return folder / ".copernicusmarine" / ".copernicusmarine-credentials"
