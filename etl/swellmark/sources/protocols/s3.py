"""Any S3 prefix. An open one needs no library and no credentials; botocore signs for a closed one."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote_plus, urlencode
from xml.etree.ElementTree import Element

from swellmark.config.sources import S3Source
from swellmark.sources.errors import AuthenticationError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client
from swellmark.util.redaction import register_secrets

_PARAMETERS = {"Prefix": "prefix", "Delimiter": "delimiter", "ContinuationToken": "continuation-token"}


@dataclass(frozen=True)
class Bucket:
    web: HttpClient
    listing_url: Callable[[dict[str, str]], str]
    object_url: Callable[[str], str]
    etag_is_md5: bool
    """It is not under some kinds of encryption, which only closed buckets can have."""

    @classmethod
    def public(cls, web: HttpClient, url: str) -> "Bucket":
        def listing_url(asked: dict[str, str]) -> str:
            query = {"list-type": "2"} | {_PARAMETERS[name]: value for name, value in asked.items()}
            return f"{url.rstrip('/')}/?{urlencode(query, quote_via=quote)}"

        return cls(web, listing_url, lambda key: f"{url.rstrip('/')}/{quote(key)}", True)

    @classmethod
    def private(cls, web: HttpClient, name: str, endpoint: str | None) -> "Bucket":
        session = import_client("botocore.session", "s3").get_session()
        if (credentials := session.get_credentials()) is None:
            raise AuthenticationError(
                "there are no AWS credentials; set them, or `anonymous = true` for an open bucket"
            )
        register_secrets(credentials.access_key, credentials.secret_key, credentials.token)
        signing = import_client("botocore.config", "s3").Config(signature_version="s3v4")
        sign = session.create_client("s3", endpoint_url=endpoint, config=signing).generate_presigned_url
        return cls(
            web,
            lambda asked: str(sign("list_objects_v2", {"Bucket": name, **asked})),
            lambda key: str(sign("get_object", {"Bucket": name, "Key": key})),
            False,
        )

    def list_folders(self, prefix: str) -> list[str]:
        return [name for name, _ in self._list("CommonPrefixes", "Prefix", Prefix=prefix, Delimiter="/")]

    def list_files(self, prefix: str, root: str) -> Iterator[RemoteFile]:
        for key, entry in self._list("Contents", "Key", Prefix=prefix):
            size, etag = int(entry.findtext("{*}Size", "")), entry.findtext("{*}ETag", "").strip('"')
            md5 = etag if self.etag_is_md5 and re.fullmatch(r"[0-9a-f]{32}", etag) else None
            version = f"{size} {etag or entry.findtext('{*}LastModified')}"
            if not key.endswith("/"):
                yield RemoteFile(key.removeprefix(root), version, partial(self._save, key), size, True, md5)

    def _save(self, key: str, target: Path) -> None:
        self.web.download(self.object_url(key), target)  # signed only now, as a signature expires

    def _list(self, kind: str, name_in: str, **asked: str) -> Iterator[tuple[str, Element]]:
        while True:
            page, _ = self.web.get_xml(self.listing_url(asked), "ListBucketResult")
            decode = unquote_plus if page.findtext("{*}EncodingType") == "url" else str
            for entry in page.findall(f"{{*}}{kind}"):
                yield decode(entry.findtext(f"{{*}}{name_in}", "")), entry
            if page.findtext("{*}IsTruncated") != "true":
                return
            asked["ContinuationToken"] = page.findtext("{*}NextContinuationToken", "")


def list_files(source: S3Source, visit: FetchContext) -> Iterator[RemoteFile]:
    name, _, prefix = source.url.removeprefix("s3://").partition("/")
    web, prefix = HttpClient(visit.retry), prefix and prefix.rstrip("/") + "/"
    if not source.anonymous:
        return Bucket.private(web, name, source.endpoint).list_files(prefix, prefix)
    url = f"{source.endpoint.rstrip('/')}/{name}" if source.endpoint else f"https://{name}.s3.amazonaws.com"
    return Bucket.public(web, url).list_files(prefix, prefix)
