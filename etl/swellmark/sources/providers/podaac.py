"""NASA's PO.DAAC, through earthaccess, which logs in, searches, and gives the session for the downloads."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from types import ModuleType
from typing import Any

from swellmark.config.sources import Podaac
from swellmark.sources.errors import Passing, Refused
from swellmark.sources.protocols.http import Web
from swellmark.sources.remote_files import Offer, Visit, official_client
from swellmark.util.redaction import keep_secret

NO_LOGIN = "there is no Earthdata login; set EARTHDATA_TOKEN, or give one in ~/.netrc"
_MOST_GRANULES = 1_000_000
_PAGES_IN_A_MONTH = 3


def offers(source: Podaac, visit: Visit) -> Iterator[Offer]:
    client = official_client("earthaccess", "podaac")
    system = replace(client.PROD, cmr_base_url=source.url) if source.url else client.PROD
    auth = visit.patience.run_watched(partial(_login, client, system))
    web, seen = Web(visit.patience, auth.get_session()), set()
    for first, last in visit.months(date.min, visit.today):
        period = f"{max(first, visit.since)}T00:00:00Z", f"{min(last, visit.until)}T23:59:59Z"
        query = client.DataGranules(auth).short_name(source.short_name).temporal(*period)
        for granule in visit.patience.run_watched(partial(query.get, _MOST_GRANULES), _PAGES_IN_A_MONTH):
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
                raise Passing("Earthdata's login did not answer as it should") from None
            raise Refused("Earthdata refused the login; check the user name and password") from None
        keep_secret(auth.password, auth.token and auth.token.get("access_token"))
        return auth
    raise Refused(NO_LOGIN)


def _files(web: Web, granule: Any) -> Iterator[Offer]:
    listed = granule["umm"].get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    for url in granule.data_links(access="external"):
        if (name := url.rpartition("/")[2]).endswith(".nc"):
            about: dict[str, Any] = next((one for one in listed if one.get("Name") == name), {})
            checksum, size = about.get("Checksum", {}), about.get("SizeInBytes")
            yield web.offer(
                name,
                url,
                version=checksum.get("Value") or str(granule["meta"]["revision-id"]),
                size=size,
                size_is_exact=size is not None,
                md5=checksum["Value"].lower() if checksum.get("Algorithm") == "MD5" else None,
            )
