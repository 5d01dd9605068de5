"""What changed between the NetCDF files of two releases, as their users would find it."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np

from swellmark.domain.imos_layout import EPOCH, IMOS_VARIABLES, insert_band
from swellmark.domain.missions import find_mission
from swellmark.products.rows import Row
from swellmark_models import flags
from swellmark_models.arrays import Floats, Times
from swellmark_models.pairing.pairs import DIRECTION_OF

_MICROSECONDS_PER_DAY = 86_400e6
_COUNTS = ("added", "removed", "changed", "values_lost", "values_gained")
# The calibrated values and their flags: each one's name in a cell's file, by its name in SQL.
_CELL_VARIABLES = {
    variable.calibrated or variable.column: variable.name
    for variable in IMOS_VARIABLES
    if variable.calibrated or variable.column.endswith(("hs_flag", "wind_flag"))
}
_MAGNITUDES = tuple(DIRECTION_OF)  # height, periods and wind speed


@dataclass
class SeriesDifference:
    """How the files of one mission, hindcast or study differ between two releases."""

    subject: str
    records: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(_COUNTS, 0)))
    """The records that were added, removed and changed, and the usable values that were lost and gained."""
    largest: dict[str, Row] = field(default_factory=dict)
    """Each variable's largest change. For an altimeter, only records that are usable in both count."""

    def compare_files(self, path: str, old: Path | None, new: Path | None) -> None:
        """Add the differences between two versions of the file at `path`. None means that it is absent."""
        old_time, old_columns = _read_series(old)
        new_time, new_columns = _read_series(new)
        time, old_rows, new_rows = np.intersect1d(old_time, new_time, assume_unique=True, return_indices=True)
        changed = np.zeros(time.size, bool)
        for name in sorted(old_columns.keys() & new_columns.keys()):
            before = old_columns[name][old_rows]
            after = new_columns[name][new_rows]
            both_missing = np.isnan(before) & np.isnan(after)
            changed |= (before != after) & ~both_missing
            if name not in _MAGNITUDES:
                continue
            flag = f"{name}_flag"
            if flag in old_columns:
                before = _mask_unusable(before, old_columns[flag][old_rows])
                after = _mask_unusable(after, new_columns[flag][new_rows])
            self._count_lost_and_gained(before, after)
            self._record_largest_change(name, path, time, before, after)
        self.records.update(
            added=new_time.size - time.size, removed=old_time.size - time.size, changed=int(changed.sum())
        )

    def _count_lost_and_gained(self, before: Floats, after: Floats) -> None:
        lost = ~np.isnan(before) & np.isnan(after)
        gained = np.isnan(before) & ~np.isnan(after)
        self.records.update(values_lost=int(lost.sum()), values_gained=int(gained.sum()))

    def _record_largest_change(
        self, name: str, path: str, time: Times, before: Floats, after: Floats
    ) -> None:
        sizes = np.nan_to_num(np.abs(after - before))
        largest_so_far = abs(self.largest[name]["change"]) if name in self.largest else 0
        if sizes.max(initial=0) <= largest_so_far:
            return
        row = sizes.argmax()
        self.largest[name] = {
            "change": round(float(after[row] - before[row]), 6),
            "from": round(float(before[row]), 6),
            "to": round(float(after[row]), 6),
            "time": f"{time[row].astype('datetime64[s]')}Z",
            "file": path,
        }


def is_series_file(path: str) -> bool:
    """Tell whether a release's file has records in time, which a climate, a grid and a library have not."""
    is_coastal_point = path.startswith("coastal/") and "/points/" in path
    return path.endswith(".nc") and (is_coastal_point or path.startswith(("altimeter/", "hindcast/")))


def describe_subject(path: str) -> str:
    """Name the mission, hindcast or study to which a release's file belongs, as in "hindcast era5"."""
    kind, name = path.split("/")[:2]
    return f"mission {find_mission(name).name}" if kind == "altimeter" else f"{kind} {name}"


def _mask_unusable(values: Floats, quality_flags: Floats) -> Floats:
    return np.where(quality_flags <= flags.PROBABLY_GOOD, values, np.nan)


def _read_series(path: Path | None) -> tuple[Times, dict[str, Floats]]:
    """Read the times and the compared variables of a file, by their names in SQL. None has no records."""
    if path is None:
        return np.empty(0, "datetime64[us]"), {}
    with netCDF4.Dataset(path) as file:
        if "TIME" in file.variables:  # an altimeter's cell
            microseconds = np.rint(np.asarray(file["TIME"][:]) * _MICROSECONDS_PER_DAY)
            time = EPOCH + microseconds.astype("timedelta64[us]")
            band = "KA" if "SWH_KA" in file.variables else "KU"
            names = {column: insert_band(name, band) for column, name in _CELL_VARIABLES.items()}
        else:
            time = np.rint(np.asarray(file["time"][:]) * 1e6).astype("datetime64[us]")
            names = {name: name for name in _MAGNITUDES if name in file.variables}
        columns = {
            column: np.ma.filled(file[name][:].astype(float), np.nan) for column, name in names.items()
        }
    return time, columns
