"""EUMETSAT's Data Store, through eumdac, which logs in and searches."""

from collections.abc import Iterator
from datetime import date, datetime, time
from functools import partial
from pathlib import Path
from typing import Any

from swellmark.config.sources import EumetsatSource
from swellmark.sources.errors import AuthenticationError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client
from swellmark.util.redaction import register_secrets

ENTRY = "standard_measurement.nc"
"""Of a product's zip. It is the one whose layout is read."""
_PAGES_IN_A_MONTH = 20


def list_files(source: EumetsatSource, visit: FetchContext) -> Iterator[RemoteFile]:
    client, web = import_client("eumdac", "eumetsat"), HttpClient(visit.retry)
    urls = client.token.URLs()
    if source.url:
        urls["DEFAULT"]["api"] = source.url.rstrip("/")
    token = client.AccessToken(read_credentials(), urls=urls)
    register_secrets(visit.retry.run_with_timeout(lambda: str(token.access_token)))
    collection = client.DataStore(token).get_collection(source.collection)

    def save(product: str, entry: str, target: Path) -> None:
        """Not by the client's own `open`, which sets no time-out."""
        names = {"collection_id": source.collection, "product_id": product}
        url = urls.get("datastore", "download product", vars=names)
        web.download(f"{url}/entry", target, params={"name": entry}, auth=token.auth)

    def search(first: date, last: date) -> list[Any]:
        start = datetime.combine(max(first, visit.since), time.min)
        end = datetime.combine(min(last, visit.until), time(23, 59, 59))
        return list(collection.search(dtstart=start, dtend=end, timeliness=source.timeliness))

    seen = set()
    for month in visit.list_months(date.min, visit.today):
        for product in sorted(visit.retry.run_with_timeout(partial(search, *month), _PAGES_IN_A_MONTH)):
            entry = next((one for one in product.entries if one.endswith(ENTRY)), None)
            if entry and (name := str(product)) not in seen:
                seen.add(name)
                # The name gives the baseline. No size is known: the listing has only the whole zip's.
                key = f"{name.removesuffix('.SEN3')}.nc"
                yield RemoteFile(key, f"{product.md5} {product.ingested}", partial(save, name, entry))


def read_credentials() -> list[str]:
    path = import_client("eumdac.config", "eumetsat").get_credentials_path()
    pair: list[str] = path.read_text(errors="replace").strip().split(",") if path.is_file() else []
    if len(pair) != 2:
        raise AuthenticationError(f"{path} holds no key and secret; run `eumdac set-credentials KEY SECRET`")
    register_secrets(*pair)
    return pair
