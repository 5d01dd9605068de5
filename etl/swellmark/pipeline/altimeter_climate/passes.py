"""Reduce the records of a cell's file to one median for each pass, and store those."""

from typing import Self

import numpy as np

from swellmark.db.binary_copy import Records
from swellmark.db.connection import Database
from swellmark.db.releases import cell_passes
from swellmark.db.releases.cell_passes import Passes
from swellmark.db.releases.versions import Release
from swellmark.domain.records import ReleaseFile
from swellmark_models import flags
from swellmark_models.altimetry.passes import PassGroups

_FILES_PER_INSERT = 200
_HEIGHT_DECIMALS = 3


def reduce_to_passes(records: Records) -> Passes:
    """Return the passes of a mission's records in a cell, which must be in time order.

    Only good records count, and only those with a calibrated height.
    """
    is_used = np.isin(records["hs_flag"], flags.USABLE) & np.isfinite(records["hs"])
    time = records["time"][is_used]
    # Rounded as the file packs them, so that files with the same content have the same passes.
    height = records["hs"][is_used].astype(float).round(_HEIGHT_DECIMALS)
    groups = PassGroups.from_times(time)
    return Passes(
        groups.mean_time(time), groups.median(height).astype(np.float32), groups.points.astype(np.int32)
    )


class PassRecorder:
    """Stores the passes of cell files in batches, as a release is written. Use it in a `with` block.

    It does nothing for a published release, whose files are only being repaired or checked.
    """

    def __init__(self, db: Database, release: Release) -> None:
        self._db = db
        self._is_recording = release.state == "pending"
        self._waiting: dict[str, Passes] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._store_waiting()

    def add(self, file: ReleaseFile, records: Records) -> None:
        """Record the passes of a cell's file, from the records that it was written from."""
        if not self._is_recording:
            return
        self._waiting[file.content] = reduce_to_passes(records)
        if len(self._waiting) >= _FILES_PER_INSERT:
            self._store_waiting()

    def _store_waiting(self) -> None:
        if self._waiting:
            cell_passes.add_passes(self._db, self._waiting)
            self._waiting = {}
