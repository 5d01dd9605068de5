"""Read a release's altimeter records from its Parquet files, or from its NetCDF cells if it has none."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swellmark.api.releases import columns, row_groups
from swellmark.api.releases.cells import CellReader, find_cell_extent
from swellmark.api.releases.files import CELLS_FOLDER, ListedFile, ReleaseFiles
from swellmark.api.releases.selection import Selection
from swellmark.domain.missions import find_mission, match_mission
from swellmark.products.parquet import altimeter as layout
from swellmark.util.errors import InputError
from swellmark.util.progress import log_progress
from swellmark_models import flags

_MISSION_IN_PATH = re.compile(r"/mission=([^/]+)/|_([A-Z0-9-]+)_FV02_[^_/]+$")
_TEXTS_IN_FILES = ("source", "hs_origin", "wind_origin", "hs_reason", "wind_reason")


class AltimeterRecords:
    """The altimeter records of one release."""

    def __init__(self, files: ReleaseFiles) -> None:
        self._files = files
        self._cell_reader = CellReader(files)

    @cached_property
    def _files_by_mission(self) -> dict[str, list[ListedFile]]:
        by_mission: dict[str, list[ListedFile]] = {}
        for file in self._files.list_folder(f"{layout.FOLDER}/") or self._files.list_folder(CELLS_FOLDER):
            if match := _MISSION_IN_PATH.search(file.path):
                by_mission.setdefault(match[1] or match[2], []).append(file)
        return by_mission

    @property
    def missions(self) -> list[str]:
        """The names of its missions, in alphabetical order."""
        return sorted(self._files_by_mission)

    def resolve_missions(self, names: str | Iterable[str] | None) -> list[str]:
        """Return the missions that these spellings name, or all for None. Refuse one that it lacks."""
        if names is None:
            return self.missions
        if not isinstance(names, Iterable):
            raise InputError(f"missions cannot be {names!r}; give a name or a list of names, such as JASON-3")
        missions = set()
        for name in names.split(",") if isinstance(names, str) else map(str, names):
            if not (matches := match_mission(name, self.missions)):
                raise InputError(
                    f"release {self._files.version} has no mission {find_mission(name).name}; "
                    f"it has {', '.join(self.missions) or 'none'}"
                )
            missions.update(matches)
        return sorted(missions)

    def read_batches(self, selection: Selection, missions: list[str], flagged: bool) -> Iterator[pa.Table]:
        """Yield the selected records a batch at a time, in the order of the files."""
        for batch in self.read_coded_batches(selection, missions, flagged):
            yield batch.cast(columns.ALTIMETER)

    def read_coded_batches(
        self, selection: Selection, missions: list[str], flagged: bool
    ) -> Iterator[pa.Table]:
        """Yield the same batches in the schema `CODED_ALTIMETER`."""
        wanted = [
            (mission, file)
            for mission in missions
            for file in self._files_by_mission[mission]
            if _may_hold(selection, file)
        ]
        for mission, file in log_progress(wanted, "altimeter files", len(wanted)):
            if file.path.startswith(CELLS_FOLDER):
                tables: Iterable[pa.Table] = [self._cell_reader.read(file, mission)]
            else:
                tables = self._read_parquet(file, selection)
            for table in tables:
                kept = table.filter(_select_rows(table, selection, flagged))
                values = dict(zip(kept.column_names, kept.columns, strict=True))
                values["mission"] = pa.DictionaryArray.from_arrays(
                    np.zeros(kept.num_rows, np.int32), [mission]
                )
                yield columns.build_table(columns.CODED_ALTIMETER, values, kept.num_rows)

    def _read_parquet(self, file: ListedFile, selection: Selection) -> Iterator[pa.Table]:
        with row_groups.open_parquet(self._files, file, _TEXTS_IN_FILES) as parquet:
            ranges = enumerate(row_groups.list_ranges(parquet))
            numbers = [number for number, find_range in ranges if row_groups.may_hold(selection, find_range)]
            yield from row_groups.read_row_groups(parquet, numbers, columns.ALTIMETER)


def _may_hold(selection: Selection, file: ListedFile) -> bool:
    extent = find_cell_extent(file) if file.path.startswith(CELLS_FOLDER) else file.box
    return extent is None or any(selection.meets_box(*part) for part in extent.split_at_date_line())


def _select_rows(table: pa.Table, selection: Selection, flagged: bool) -> pa.Array:
    """Mark the records in the box and the period and, unless `flagged`, only the good ones.

    A good record has a usable flag and a calibrated height. A product with no calibration has raw ones only.
    """
    time, lat, lon = (table[name].to_numpy() for name in ("time", "lat", "lon"))
    is_selected = selection.meets_period(time, time) & selection.meets_box(lon, lat, lon, lat)
    if not flagged:
        is_uncalibrated = pc.equal(table["hs_origin"], "none").fill_null(True)
        is_selected &= pc.or_(table["hs"].is_valid(), is_uncalibrated).to_numpy()
        is_selected &= np.isin(table["hs_flag"].to_numpy(), flags.USABLE)
    return pa.array(is_selected)
