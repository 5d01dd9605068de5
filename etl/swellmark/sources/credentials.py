"""Whether each source has its client and a login, as far as this machine can tell."""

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
from swellmark.sources.protocols import ftp
from swellmark.sources.providers import copernicus, era5, eumetsat, podaac
from swellmark.sources.remote_files import import_client

_EARTHDATA = "urs.earthdata.nasa.gov"
_COPERNICUS = "auth.marine.copernicus.eu"


def _file(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or default).expanduser()


def _copernicus_file() -> Path:
    folder = _file("COPERNICUSMARINE_CREDENTIALS_DIRECTORY", "~")
    return folder / ".copernicusmarine" / ".copernicusmarine-credentials"


def list_credential_files() -> list[Path]:
    """In which logins may be kept."""
    aws = _file("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")
    return [_file("NETRC", "~/.netrc"), era5.credentials_file(), aws, _copernicus_file()]


def _has(*variables: str) -> bool:
    return all(map(os.environ.get, variables))


def check_credentials(source: AnySource) -> None:
    """Raises what a fetch would."""
    match source:
        case FtpSource() | AvisoSource():
            host = str(urlsplit(source.url).hostname)
            if not any(ftp.read_netrc_login(host)) and isinstance(source, AvisoSource):
                raise AuthenticationError(f"there is no login for {host}; give one in ~/.netrc")
        case S3Source(anonymous=False):  # the machine's role may be its login, which only AWS can tell
            import_client("botocore.session", "s3")
        case PodaacSource():
            import_client("earthaccess", "podaac")
            given = _has("EARTHDATA_TOKEN") or _has("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD")
            if not given and not any(ftp.read_netrc_login(_EARTHDATA)):
                raise AuthenticationError(podaac.NO_LOGIN)
        case EumetsatSource():
            eumetsat.read_credentials()
        case Era5Source():
            era5.read_credentials()
        case CopernicusSource():
            import_client("copernicusmarine", "copernicus")
            given = _has("COPERNICUSMARINE_SERVICE_USERNAME", "COPERNICUSMARINE_SERVICE_PASSWORD")
            if not given and not _copernicus_file().is_file() and not any(ftp.read_netrc_login(_COPERNICUS)):
                raise AuthenticationError(copernicus.NO_LOGIN)
