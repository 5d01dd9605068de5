"""What changed between the NetCDF files of two releases, as their users would find it."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swellmark.domain.imos_layout import EPOCH, IMOS_VARIABLES, insert_band
from swellmark.domain.missions import find_mission
from swellmark_models.arrays import Floats, Times
from swellmark_models.pairing.pairs import DIRECTION_OF

_OF_CELLS = {
    field.calibrated or field.column: field.name
    for field in IMOS_VARIABLES
    if field.calibrated or field.column.endswith(("hs_flag", "wind_flag"))
}


@dataclass
class SeriesDifference:
    """Of one mission or one hindcast."""

    data: str
    records: Counter[str] = field(
        default_factory=lambda: Counter(
            dict.fromkeys(("added", "removed", "changed", "values_lost", "values_gained"), 0)
        )
    )
    largest: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By variable. Of an altimeter, only among records that are usable in both."""

    def compare_files(self, path: str, old: Path | None, new: Path | None) -> None:
        (old_time, before), (new_time, after) = _read(old), _read(new)
        time, ours, theirs = np.intersect1d(old_time, new_time, assume_unique=True, return_indices=True)
        changed = np.zeros(time.size, bool)
        for name in sorted(set(before) & set(after)):
            then, now = before[name][ours], after[name][theirs]
            changed |= (then != now) & ~(np.isnan(then) & np.isnan(now))
            if (flag := f"{name}_flag") in before:
                then, now = (
                    np.where(before[flag][ours] <= 2, then, np.nan),
                    np.where(after[flag][theirs] <= 2, now, np.nan),
                )
            size, (lacked, lacks) = np.nan_to_num(np.abs(now - then)), np.isnan([then, now])
            if name in DIRECTION_OF:
                self.records.update(
                    values_lost=int((lacks > lacked).sum()), values_gained=int((lacks < lacked).sum())
                )
            if name in DIRECTION_OF and size.max(initial=0) > abs(
                self.largest.get(name, {"change": 0})["change"]
            ):
                row = size.argmax()
                values = {"change": now[row] - then[row], "from": then[row], "to": now[row]}
                where = {"time": f"{time[row].astype('datetime64[s]')}Z", "file": path}
                self.largest[name] = {key: round(float(one), 6) for key, one in values.items()} | where
        self.records.update(
            added=new_time.size - time.size, removed=old_time.size - time.size, changed=int(changed.sum())
        )


def is_series_file(path: str) -> bool:
    """A climate, a grid's statistics and a library of cases have no records to compare."""
    of_a_point = path.startswith("coastal/") and "/points/" in path
    return path.endswith(".nc") and (of_a_point or path.startswith(("altimeter/", "hindcast/")))


def describe_subject(path: str) -> str:
    kind, name = path.split("/")[:2]
    return f"mission {find_mission(name).name}" if kind == "altimeter" else f"{kind} {name}"


def _read(path: Path | None) -> tuple[Times, dict[str, Floats]]:
    if path is None:
        return np.empty(0, "datetime64[us]"), {}
    with netCDF4.Dataset(path) as file:
        if "TIME" in file.variables:
            time = EPOCH + np.rint(np.asarray(file["TIME"][:]) * 86_400e6).astype("timedelta64[us]")
            band = "KA" if "SWH_KA" in file.variables else "KU"
            names = {column: insert_band(name, band) for column, name in _OF_CELLS.items()}
        else:
            time = np.rint(np.asarray(file["time"][:]) * 1e6).astype("datetime64[us]")
            names = {name: name for name in DIRECTION_OF if name in file.variables}
        return time, {
            column: np.ma.filled(file[name][:].astype(float), np.nan) for column, name in names.items()
        }
