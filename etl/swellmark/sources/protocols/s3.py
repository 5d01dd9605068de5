"""Any S3 prefix. An open one needs no library and no credentials; botocore signs for a closed one."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote_plus, urlencode
from xml.etree.ElementTree import Element

from swellmark.config.sources import S3
from swellmark.sources.errors import Refused
from swellmark.sources.protocols.http import Web
from swellmark.sources.remote_files import Offer, Visit, official_client
from swellmark.util.redaction import keep_secret

_PARAMETERS = {"Prefix": "prefix", "Delimiter": "delimiter", "ContinuationToken": "continuation-token"}


@dataclass(frozen=True)
class Bucket:
    web: Web
    listing_url: Callable[[dict[str, str]], str]
    object_url: Callable[[str], str]
    etag_is_md5: bool
    """It is not under some kinds of encryption, which only closed buckets can have."""

    @classmethod
    def open(cls, web: Web, url: str) -> "Bucket":
        def listing_url(asked: dict[str, str]) -> str:
            query = {"list-type": "2"} | {_PARAMETERS[name]: value for name, value in asked.items()}
            return f"{url.rstrip('/')}/?{urlencode(query, quote_via=quote)}"

        return cls(web, listing_url, lambda key: f"{url.rstrip('/')}/{quote(key)}", True)

    @classmethod
    def closed(cls, web: Web, name: str, endpoint: str | None) -> "Bucket":
        session = official_client("botocore.session", "s3").get_session()
        if (credentials := session.get_credentials()) is None:
            raise Refused("there are no AWS credentials; set them, or `anonymous = true` for an open bucket")
        keep_secret(credentials.access_key, credentials.secret_key, credentials.token)
        signing = official_client("botocore.config", "s3").Config(signature_version="s3v4")
        sign = session.create_client("s3", endpoint_url=endpoint, config=signing).generate_presigned_url
        return cls(
            web,
            lambda asked: str(sign("list_objects_v2", {"Bucket": name, **asked})),
            lambda key: str(sign("get_object", {"Bucket": name, "Key": key})),
            False,
        )

    def folders(self, prefix: str) -> list[str]:
        return [name for name, _ in self._list("CommonPrefixes", "Prefix", Prefix=prefix, Delimiter="/")]

    def files(self, prefix: str, root: str) -> Iterator[Offer]:
        for key, entry in self._list("Contents", "Key", Prefix=prefix):
            size, etag = int(entry.findtext("{*}Size", "")), entry.findtext("{*}ETag", "").strip('"')
            md5 = etag if self.etag_is_md5 and re.fullmatch(r"[0-9a-f]{32}", etag) else None
            version = f"{size} {etag or entry.findtext('{*}LastModified')}"
            if not key.endswith("/"):
                yield Offer(key.removeprefix(root), version, partial(self._save, key), size, True, md5)

    def _save(self, key: str, target: Path) -> None:
        self.web.save(self.object_url(key), target)  # signed only now, as a signature expires

    def _list(self, kind: str, name_in: str, **asked: str) -> Iterator[tuple[str, Element]]:
        while True:
            page, _ = self.web.xml(self.listing_url(asked), "ListBucketResult")
            decode = unquote_plus if page.findtext("{*}EncodingType") == "url" else str
            for entry in page.findall(f"{{*}}{kind}"):
                yield decode(entry.findtext(f"{{*}}{name_in}", "")), entry
            if page.findtext("{*}IsTruncated") != "true":
                return
            asked["ContinuationToken"] = page.findtext("{*}NextContinuationToken", "")


def offers(source: S3, visit: Visit) -> Iterator[Offer]:
    name, _, prefix = source.url.removeprefix("s3://").partition("/")
    web, prefix = Web(visit.patience), prefix and prefix.rstrip("/") + "/"
    if not source.anonymous:
        return Bucket.closed(web, name, source.endpoint).files(prefix, prefix)
    url = f"{source.endpoint.rstrip('/')}/{name}" if source.endpoint else f"https://{name}.s3.amazonaws.com"
    return Bucket.open(web, url).files(prefix, prefix)
