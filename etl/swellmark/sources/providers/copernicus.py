"""Copernicus Marine, through its toolbox: a dataset's own files, or a region cut from a grid."""

import io
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from shutil import move
from types import ModuleType
from typing import Any

from swellmark.config.sources import CopernicusSource
from swellmark.sources.errors import AuthenticationError, NotFoundError, TransientSourceError
from swellmark.sources.protocols.http import HttpClient
from swellmark.sources.remote_files import FetchContext, RemoteFile, import_client

NO_LOGIN = "there is no Copernicus Marine login; run `copernicusmarine login`"
_ONE_AT_A_TIME = threading.Lock()


def list_files(source: CopernicusSource, visit: FetchContext) -> Iterator[RemoteFile]:
    client = import_client("copernicusmarine", "copernicus")
    return (_months if source.hindcast else _files)(client, source, visit)


@contextmanager
def _unattended() -> Iterator[None]:
    """Without a login the toolbox prompts for one, and gives None if nobody can answer."""
    with _ONE_AT_A_TIME, redirect_stdout(io.StringIO()):
        terminal, sys.stdin = sys.stdin, io.StringIO()
        try:
            yield
        finally:
            sys.stdin = terminal


def _call(client: ModuleType, function: Callable[..., Any], **arguments: Any) -> Any:
    try:
        with _unattended():
            answer = function(disable_progress_bar=True, **arguments)
    except client.InvalidUsernameOrPassword:
        raise AuthenticationError(
            "Copernicus Marine refused the login; check the user name and password"
        ) from None
    except client.DatasetNotFound:
        raise NotFoundError(
            f"Copernicus Marine has no dataset {arguments['dataset_id']}; its id may have changed"
        ) from None
    except client.DatasetUpdating:
        raise TransientSourceError("Copernicus Marine is updating the dataset") from None
    if answer is None:
        raise AuthenticationError(NO_LOGIN)
    return answer


def _files(client: ModuleType, source: CopernicusSource, visit: FetchContext) -> Iterator[RemoteFile]:
    """The toolbox would log in and read its catalogue again for each file, so it only lists them."""
    web = HttpClient(visit.retry)
    listing = visit.retry.run(partial(_call, client, client.get, dataset_id=source.dataset, dry_run=True))
    for file in sorted(listing.files, key=lambda one: one.filename):
        days = [date.fromisoformat(one) for one in re.findall(r"_(\d{8})(?=T\d{6})", file.filename)[:2]]
        if file.filename.endswith(".nc") and (not days or visit.overlaps_period(days[0], days[-1])):
            etag = file.etag.strip('"')
            md5 = etag if re.fullmatch(r"[0-9a-f]{32}", etag) else None
            size = round(file.file_size * 2**20)
            yield web.remote_file(file.filename, file.https_url, version=etag, size=size, md5=md5)


def _months(client: ModuleType, source: CopernicusSource, visit: FetchContext) -> Iterator[RemoteFile]:
    catalogue = visit.retry.run(partial(_call, client, client.describe, dataset_id=source.dataset))
    version = catalogue.products[0].datasets[0].versions[0]
    axis = version.parts[0].get_coordinates()["time"][0]
    ends = (axis.values[0], axis.values[-1]) if axis.values else (axis.minimum_value, axis.maximum_value)
    start, stop = (
        datetime.fromisoformat(one) if isinstance(one, str) else datetime.fromtimestamp(one / 1000, UTC)
        for one in ends
    )

    def save(asked: dict[str, Any], target: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="swellmark-") as folder:
            move(_call(client, client.subset, output_directory=folder, **asked).file_path, target)

    for first, last in visit.list_months(start.date(), stop.date()):
        period = (
            max(start, datetime.fromisoformat(f"{first}T00:00Z")),
            min(stop, datetime.fromisoformat(f"{last}T23:59:59Z")),
        )
        for number, box in enumerate(visit.require_region().split_at_date_line(), 1):
            asked = {
                "dataset_id": source.dataset,
                "dataset_version": version.label,
                "variables": list(source.variables),
                "raise_if_updating": True,
                **dict(zip(("start_datetime", "end_datetime"), period, strict=True)),
                **dict(zip(_EDGES, box, strict=True)),
            }
            state = f"{version.label} {period[1]} {box} {sorted(source.variables)}"
            yield RemoteFile(f"{first:%Y-%m}_{number}.nc", state, partial(save, asked))


_EDGES = ("minimum_longitude", "minimum_latitude", "maximum_longitude", "maximum_latitude")
