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

_MEASUREMENT_FILE = "standard_measurement.nc"
"""The one file in a product's zip that swellmark reads."""
_PAGES_PER_MONTH = 20  # of search results; it sets the time allowed for a search


def list_files(source: EumetsatSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the measurement file of each product in the collection, searching a month at a time."""
    eumdac = import_client("eumdac", "eumetsat")
    http = HttpClient(context.retry)
    urls = eumdac.token.URLs()
    if source.url:
        urls["DEFAULT"]["api"] = source.url.rstrip("/")
    token = eumdac.AccessToken(read_credentials(), urls=urls)
    access_token = context.retry.run_with_timeout(lambda: str(token.access_token))  # this logs in
    register_secrets(access_token)
    collection = eumdac.DataStore(token).get_collection(source.collection)

    def download(product_id: str, entry: str, target: Path) -> None:
        """Download one entry of a product, with our client, as eumdac's `open` sets no time-out."""
        url_parts = {"collection_id": source.collection, "product_id": product_id}
        url = urls.get("datastore", "download product", vars=url_parts)
        http.download(f"{url}/entry", target, params={"name": entry}, auth=token.auth)

    def search(first_day: date, last_day: date) -> list[Any]:
        start = datetime.combine(max(first_day, context.since), time.min)
        end = datetime.combine(min(last_day, context.until), time(23, 59, 59))
        return list(collection.search(dtstart=start, dtend=end, timeliness=source.timeliness))

    listed_ids = set()  # a pass can lie in two months
    for first_day, last_day in context.list_months(date.min, context.today):
        products = context.retry.run_with_timeout(partial(search, first_day, last_day), _PAGES_PER_MONTH)
        for product in sorted(products):
            product_id = str(product)
            entry = next((name for name in product.entries if name.endswith(_MEASUREMENT_FILE)), None)
            if entry is None or product_id in listed_ids:
                continue
            listed_ids.add(product_id)
            # The id gives the baseline. No size is known: the listing has only the whole zip's.
            key = f"{product_id.removesuffix('.SEN3')}.nc"
            version = f"{product.md5} {product.ingested}"
            yield RemoteFile(key, version, partial(download, product_id, entry))


def read_credentials() -> list[str]:
    """Return the consumer key and secret that `eumdac set-credentials` saved."""
    path = import_client("eumdac.config", "eumetsat").get_credentials_path()
    text: str = path.read_text(errors="replace") if path.is_file() else ""
    key_and_secret = text.strip().split(",")
    if len(key_and_secret) != 2:
        raise AuthenticationError(f"{path} holds no key and secret; run `eumdac set-credentials KEY SECRET`")
    register_secrets(*key_and_secret)
    return key_and_secret
