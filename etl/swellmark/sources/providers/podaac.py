"""NASA's PO.DAAC, through earthaccess, which logs in, searches, and gives the session for the downloads."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from types import ModuleType
from typing import Any

from swellmark.config.sources import PodaacSource
from swellmark.sources.errors import AuthenticationError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client
from swellmark.util.redaction import register_secrets

NO_LOGIN = "there is no Earthdata login; set EARTHDATA_TOKEN, or give one in ~/.netrc"
_MAX_GRANULES = 1_000_000  # in effect no limit
_PAGES_PER_MONTH = 3  # of search results; it sets the time allowed for a search


def list_files(source: PodaacSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the NetCDF files of the collection's granules, searching a month at a time."""
    earthaccess = import_client("earthaccess", "podaac")
    system = replace(earthaccess.PROD, cmr_base_url=source.url) if source.url else earthaccess.PROD
    auth = context.retry.run_with_timeout(partial(_log_in, earthaccess, system))
    http = HttpClient(context.retry, auth.get_session())
    listed_keys = set()  # a pass can lie in two months
    for first_day, last_day in context.list_months(date.min, context.today):
        start = f"{max(first_day, context.since)}T00:00:00Z"
        end = f"{min(last_day, context.until)}T23:59:59Z"
        query = earthaccess.DataGranules(auth).short_name(source.short_name).temporal(start, end)
        granules = context.retry.run_with_timeout(partial(query.get, _MAX_GRANULES), _PAGES_PER_MONTH)
        for granule in granules:
            for file in _list_granule_files(http, granule):
                if file.key not in listed_keys:
                    listed_keys.add(file.key)
                    yield file


def _log_in(earthaccess: ModuleType, system: Any) -> Any:
    """Log in from the environment or ~/.netrc. The client's default strategy would end in a prompt."""
    auth = earthaccess.Auth()
    for strategy in ("environment", "netrc"):
        try:
            auth.login(strategy=strategy, system=system)
        except earthaccess.exceptions.LoginStrategyUnavailable:
            continue
        except earthaccess.exceptions.LoginAttemptFailure as error:
            if "invalid" not in str(error).lower():
                raise TransientSourceError("Earthdata's login did not answer as it should") from None
            raise AuthenticationError(
                "Earthdata refused the login; check the user name and password"
            ) from None
        access_token = auth.token.get("access_token") if auth.token else None
        register_secrets(auth.password, access_token)
        return auth
    raise AuthenticationError(NO_LOGIN)


def _list_granule_files(http: HttpClient, granule: Any) -> Iterator[RemoteFile]:
    """Yield a granule's NetCDF files, with the sizes and checksums that its metadata gives."""
    file_records = granule["umm"].get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    for url in granule.data_links(access="external"):
        name = url.rpartition("/")[2]
        if not name.endswith(".nc"):
            continue
        metadata: dict[str, Any] = next((record for record in file_records if record.get("Name") == name), {})
        checksum = metadata.get("Checksum", {})
        size = metadata.get("SizeInBytes")
        yield http.remote_file(
            name,
            url,
            version=checksum.get("Value") or str(granule["meta"]["revision-id"]),
            size=size,
            size_is_exact=size is not None,
            md5=checksum["Value"].lower() if checksum.get("Algorithm") == "MD5" else None,
        )
