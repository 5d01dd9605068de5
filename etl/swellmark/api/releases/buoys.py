"""Read the buoy records that a release is free to pass on."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from swellmark.api.releases import columns, row_groups
from swellmark.api.releases.files import ListedFile, ReleaseFiles
from swellmark.api.releases.selection import Selection
from swellmark.domain.names import check_station_name, fold_case
from swellmark.products.parquet import buoy as layout
from swellmark.util.errors import InputError
from swellmark_models import flags

_MAX_STATIONS_NAMED = 10


class BuoyRecords:
    """The buoy records of one release. Each row group of its file is of one station."""

    def __init__(self, files: ReleaseFiles) -> None:
        self._files = files

    @cached_property
    def _file(self) -> ListedFile | None:
        return next(iter(self._files.list_folder(f"{layout.FOLDER}/")), None)

    @cached_property
    def stations(self) -> list[str]:
        """The names of the stations that have records in it."""
        if self._file is None:
            return []
        with row_groups.open_parquet(self._files, self._file) as parquet:
            return sorted({find_range("station")[0] for find_range in row_groups.list_ranges(parquet)})

    def resolve_station(self, station: str | int) -> str:
        """Return a station's name as the release has it, in whatever case. Refuse one that it lacks."""
        name = check_station_name(str(station))
        matches = [other for other in self.stations if fold_case(other) == fold_case(name)]
        if name in matches or len(matches) == 1:
            return name if name in matches else matches[0]
        others = ", ".join(self.stations[:_MAX_STATIONS_NAMED]) or "none"
        if len(self.stations) > _MAX_STATIONS_NAMED:
            others += f" and {len(self.stations) - _MAX_STATIONS_NAMED:,} more"
        raise InputError(
            f"release {self._files.version} has no records of station {name!r}. It has only the buoys that "
            f"are marked as free to pass on ({others}); ask its operator to mark the station as "
            "redistributable and publish it as Parquet, or read waves.buoy in SQL"
        )

    def read_batches(self, station: str, selection: Selection, flagged: bool) -> Iterator[pa.Table]:
        """Yield a station's records in time order. Unless `flagged`, only those with a usable height."""
        assert self._file is not None
        with row_groups.open_parquet(self._files, self._file) as parquet:
            numbers = [
                number
                for number, find_range in enumerate(row_groups.list_ranges(parquet))
                if find_range("station")[0] == station and row_groups.may_hold(selection, find_range)
            ]
            for table in row_groups.read_row_groups(parquet, numbers, columns.BUOY):
                time = table["time"].to_numpy()
                is_selected = selection.meets_period(time, time)
                if not flagged:
                    is_selected &= np.isin(table["hs_flag"].to_numpy(), flags.USABLE)
                    is_selected &= table["hs"].is_valid().to_numpy()
                yield table.filter(is_selected).cast(columns.BUOY)
