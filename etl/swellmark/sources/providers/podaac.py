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
_MAX_GRANULES = 1_000_000
_PAGES_IN_A_MONTH = 3


def list_files(source: PodaacSource, visit: FetchContext) -> Iterator[RemoteFile]:
    client = import_client("earthaccess", "podaac")
    system = replace(client.PROD, cmr_base_url=source.url) if source.url else client.PROD
    auth = visit.retry.run_with_timeout(partial(_login, client, system))
    web, seen = HttpClient(visit.retry, auth.get_session()), set()
    for first, last in visit.list_months(date.min, visit.today):
        period = f"{max(first, visit.since)}T00:00:00Z", f"{min(last, visit.until)}T23:59:59Z"
        query = client.DataGranules(auth).short_name(source.short_name).temporal(*period)
        for granule in visit.retry.run_with_timeout(partial(query.get, _MAX_GRANULES), _PAGES_IN_A_MONTH):
            for offer in _files(web, granule):
                if offer.key not in seen:  # a pass can lie in two months
                    seen.add(offer.key)
                    yield offer


def _login(client: ModuleType, system: Any) -> Any:
    """Never by the client's default strategy, which ends in a prompt."""
    auth = client.Auth()
    for strategy in ("environment", "netrc"):
        try:
            auth.login(strategy=strategy, system=system)
        except client.exceptions.LoginStrategyUnavailable:
            continue
        except client.exceptions.LoginAttemptFailure as error:
            if "invalid" not in str(error).lower():
                raise TransientSourceError("Earthdata's login did not answer as it should") from None
            raise AuthenticationError(
                "Earthdata refused the login; check the user name and password"
            ) from None
        register_secrets(auth.password, auth.token and auth.token.get("access_token"))
        return auth
    raise AuthenticationError(NO_LOGIN)


def _files(web: HttpClient, granule: Any) -> Iterator[RemoteFile]:
    listed = granule["umm"].get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    for url in granule.data_links(access="external"):
        if (name := url.rpartition("/")[2]).endswith(".nc"):
            about: dict[str, Any] = next((one for one in listed if one.get("Name") == name), {})
            checksum, size = about.get("Checksum", {}), about.get("SizeInBytes")
            yield web.remote_file(
                name,
                url,
                version=checksum.get("Value") or str(granule["meta"]["revision-id"]),
                size=size,
                size_is_exact=size is not None,
                md5=checksum["Value"].lower() if checksum.get("Algorithm") == "MD5" else None,
            )
