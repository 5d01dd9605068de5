"""The daily Level 3 files of ESA's Sea State Climate Change Initiative (CCI), which need no login.

They are Copernicus Marine's multi-year product, and come from its public bucket. That has a folder for each
version of the dataset, in that a folder for each year, and in that one for each month.
"""

import re
from collections.abc import Iterator
from datetime import date

from swellmark.config.sources import CciSource
from swellmark.sources.errors import NotFoundError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.protocols.s3 import Bucket
from swellmark.sources.remote_files import FetchContext, RemoteFile

_VERSION_FOLDER = re.compile(r"swh_my_l3_[^/]*_(\d{6})/$")  # as in ..._swh_my_l3_PT1S-i_202607/
_YEAR_FOLDER = re.compile(r"/(\d{4})/$")
_DAILY_FILE = re.compile(r"-L3-SWH-MULTI_1D-(\d{8})-fv[\d.]+\.nc$")


def list_files(source: CciSource, context: FetchContext) -> Iterator[RemoteFile]:
    """Yield the files of the days in the period, from the dataset's latest version."""
    bucket = Bucket.public(HttpClient(context.retry), source.url)
    dataset_folder = _find_latest_version(bucket, source)
    for year_folder in bucket.list_folders(dataset_folder):
        year = _YEAR_FOLDER.search(year_folder)
        if year and context.since.year <= int(year[1]) <= context.until.year:
            files = bucket.list_files(year_folder, root=dataset_folder)
            yield from (file for file in files if _is_day_in_period(file.key, context))


def _find_latest_version(bucket: Bucket, source: CciSource) -> str:
    """Return the folder of the dataset's latest version."""
    folders = bucket.list_folders(source.prefix)
    by_version = {match[1]: folder for folder in folders if (match := _VERSION_FOLDER.search(folder))}
    if not by_version:
        raise NotFoundError(
            f"{source.url} has no Level 3 dataset under {source.prefix}; check `url` and `prefix`"
        )
    return by_version[max(by_version)]


def _is_day_in_period(key: str, context: FetchContext) -> bool:
    match = _DAILY_FILE.search(key)
    if match is None:
        return False
    day = date.fromisoformat(match[1])
    return context.overlaps_period(day, day)
