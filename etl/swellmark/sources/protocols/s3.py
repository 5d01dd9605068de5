"""Any S3 prefix. A public bucket needs no library or credentials; botocore signs for a private one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote_plus, urlencode
from xml.etree.ElementTree import Element

from swellmark.config.sources import S3Source
from swellmark.sources.errors import AuthenticationError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client, md5_from_etag
from swellmark.util.redaction import register_secrets

_QUERY_NAMES = {"Prefix": "prefix", "Delimiter": "delimiter", "ContinuationToken": "continuation-token"}
"""The parameters of a listing: botocore's names for them, and those in a URL."""


def list_files(source: S3Source, context: FetchContext) -> Iterator[RemoteFile]:
    """List the objects under the source's prefix."""
    bucket_name, _, prefix = source.url.removeprefix("s3://").partition("/")
    if prefix:
        prefix = prefix.rstrip("/") + "/"
    http = HttpClient(context.retry)
    if not source.anonymous:
        bucket = Bucket.private(http, bucket_name, source.endpoint)
    elif source.endpoint:
        bucket = Bucket.public(http, f"{source.endpoint.rstrip('/')}/{bucket_name}")
    else:
        bucket = Bucket.public(http, f"https://{bucket_name}.s3.amazonaws.com")
    return bucket.list_files(prefix, root=prefix)


@dataclass(frozen=True)
class Bucket:
    """An S3 bucket, read by plain HTTP requests."""

    http: HttpClient
    listing_url: Callable[[dict[str, str]], str]
    """Makes the URL of a page of a listing from its parameters."""
    object_url: Callable[[str], str]
    """Makes the URL of an object from its key."""
    etag_is_md5: bool
    """An ETag is no MD5 under some kinds of encryption, which only private buckets can have."""

    @classmethod
    def public(cls, http: HttpClient, url: str) -> "Bucket":
        """Open a bucket that anyone may read, at its HTTP address."""
        base_url = url.rstrip("/")

        def listing_url(parameters: dict[str, str]) -> str:
            query = {"list-type": "2"} | {_QUERY_NAMES[name]: value for name, value in parameters.items()}
            return f"{base_url}/?{urlencode(query, quote_via=quote)}"

        def object_url(key: str) -> str:
            return f"{base_url}/{quote(key)}"

        return cls(http, listing_url, object_url, etag_is_md5=True)

    @classmethod
    def private(cls, http: HttpClient, name: str, endpoint: str | None) -> "Bucket":
        """Open a bucket with this machine's AWS credentials. With no `endpoint`, it is Amazon's."""
        session = import_client("botocore.session", "s3").get_session()
        credentials = session.get_credentials()
        if credentials is None:
            raise AuthenticationError(
                "there are no AWS credentials; set them, or `anonymous = true` for an open bucket"
            )
        register_secrets(credentials.access_key, credentials.secret_key, credentials.token)
        config = import_client("botocore.config", "s3").Config(signature_version="s3v4")
        client = session.create_client("s3", endpoint_url=endpoint, config=config)

        def listing_url(parameters: dict[str, str]) -> str:
            return str(client.generate_presigned_url("list_objects_v2", {"Bucket": name, **parameters}))

        def object_url(key: str) -> str:
            return str(client.generate_presigned_url("get_object", {"Bucket": name, "Key": key}))

        return cls(http, listing_url, object_url, etag_is_md5=False)

    def list_folders(self, prefix: str) -> list[str]:
        """List the folders directly under `prefix`, each as a whole prefix that ends in a slash."""
        entries = self._list_entries("CommonPrefixes", "Prefix", Prefix=prefix, Delimiter="/")
        return [name for name, _ in entries]

    def list_files(self, prefix: str, root: str) -> Iterator[RemoteFile]:
        """Yield every object under `prefix`, with its key relative to `root`."""
        for key, entry in self._list_entries("Contents", "Key", Prefix=prefix):
            if key.endswith("/"):  # an empty object that stands for a folder
                continue
            size = int(entry.findtext("{*}Size", ""))
            etag = entry.findtext("{*}ETag", "").strip('"')
            yield RemoteFile(
                key.removeprefix(root),
                version=f"{size} {etag or entry.findtext('{*}LastModified')}",
                download=partial(self._download, key),
                size=size,
                size_is_exact=True,
                md5=md5_from_etag(etag) if self.etag_is_md5 else None,
            )

    def _download(self, key: str, target: Path) -> None:
        self.http.download(self.object_url(key), target)  # signed only now, as a signature expires

    def _list_entries(self, tag: str, name_tag: str, **parameters: str) -> Iterator[tuple[str, Element]]:
        """Yield each element `tag` on every page of a listing, with the name in its child `name_tag`."""
        while True:
            page, _ = self.http.get_xml(self.listing_url(parameters), "ListBucketResult")
            names_are_encoded = page.findtext("{*}EncodingType") == "url"
            for entry in page.findall("{*}" + tag):
                name = entry.findtext("{*}" + name_tag, "")
                yield (unquote_plus(name) if names_are_encoded else name), entry
            if page.findtext("{*}IsTruncated") != "true":
                return
            parameters["ContinuationToken"] = page.findtext("{*}NextContinuationToken", "")
