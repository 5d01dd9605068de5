"""Whether each source has its client and a login, as far as this machine can tell."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from swellmark.config.sources import S3, AnySource, Aviso, Copernicus, Era5, Eumetsat, Ftp, Podaac
from swellmark.sources.errors import Refused
from swellmark.sources.protocols import ftp
from swellmark.sources.providers import copernicus, era5, eumetsat, podaac
from swellmark.sources.remote_files import official_client

_EARTHDATA = "urs.earthdata.nasa.gov"
_COPERNICUS = "auth.marine.copernicus.eu"


def _file(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or default).expanduser()


def _copernicus_file() -> Path:
    folder = _file("COPERNICUSMARINE_CREDENTIALS_DIRECTORY", "~")
    return folder / ".copernicusmarine" / ".copernicusmarine-credentials"


def files() -> list[Path]:
    """In which logins may be kept."""
    aws = _file("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")
    return [_file("NETRC", "~/.netrc"), era5.key_file(), aws, _copernicus_file()]


def _has(*variables: str) -> bool:
    return all(map(os.environ.get, variables))


def check(source: AnySource) -> None:
    """Raises what a fetch would."""
    match source:
        case Ftp() | Aviso():
            host = str(urlsplit(source.url).hostname)
            if not any(ftp.login(host)) and isinstance(source, Aviso):
                raise Refused(f"there is no login for {host}; give one in ~/.netrc")
        case S3(anonymous=False):  # the machine's role may be its login, which only AWS can tell
            official_client("botocore.session", "s3")
        case Podaac():
            official_client("earthaccess", "podaac")
            given = _has("EARTHDATA_TOKEN") or _has("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD")
            if not given and not any(ftp.login(_EARTHDATA)):
                raise Refused(podaac.NO_LOGIN)
        case Eumetsat():
            eumetsat.credentials()
        case Era5():
            era5.address_and_key()
        case Copernicus():
            official_client("copernicusmarine", "copernicus")
            given = _has("COPERNICUSMARINE_SERVICE_USERNAME", "COPERNICUSMARINE_SERVICE_PASSWORD")
            if not given and not _copernicus_file().is_file() and not any(ftp.login(_COPERNICUS)):
                raise Refused(copernicus.NO_LOGIN)
