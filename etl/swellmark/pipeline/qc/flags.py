"""Quality control of records, by the settings. It gives the same flags at ingest and afterwards."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swellmark.config.settings import QcSettings
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.imos_layout import HEIGHT_STEP
from swellmark.domain.missions import find_mission
from swellmark.domain.records import BuoySeries, CheckedTrack, Track
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.formatting import format_count
from swellmark_models import buoys, flags
from swellmark_models.altimetry.qc import flag_pass, keep_provider_flags
from swellmark_models.altimetry.spikes import SpikeTest
from swellmark_models.altimetry.wind import wind_speed
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.circular import wrap_360

_USUAL_WINDS = (3, 15)

Warn = Callable[[str], None]
Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class RecordFlagger:
    """Reads the columns as they are stored: raw values, `hs_std`, `coast_km`, and the flags that were
    given.
    """

    time: Times
    columns: Columns
    settings: QcSettings

    def flag_track(self, mission: str, keeps_flags: bool) -> dict[str, Ints]:
        limits = {
            "hs": self.settings.hs_limit_m,
            "wind": min(self.settings.wind_limit_m_s, find_mission(mission).wind_limit or np.inf),
        }
        resolutions = {"hs": self.settings.hs_resolution_m, "wind": self.settings.wind_resolution_m_s}
        found = {}
        for name, highest in limits.items():
            given = self.columns[f"{name}_given"]
            if keeps_flags:
                verdict = keep_provider_flags(self._values(f"{name}_raw"), given, highest)
            else:
                verdict = self.flag_column(f"{name}_raw", given, highest, resolutions[name])
            found[f"{name}_flag"], found[f"{name}_reason"] = verdict
        if not keeps_flags:
            # IMOS files have no wind flag, so their users read the backscatter's in its place.
            failed = (found["wind_flag"] == flags.BAD) | (self.columns["wind_given"] == flags.BAD)
            found["sigma0_flag"] = self.flag_column("sigma0", _verdict(failed), np.inf)[0]
        return found

    def flag_column(
        self, name: str, given: Ints, highest: float, resolution: float | None = None
    ) -> tuple[Ints, Ints]:
        settings, spikes = self.settings, None
        if resolution is not None:
            spikes = SpikeTest(
                resolution,
                settings.block_size,
                settings.max_deviations,
                settings.max_variation,
                settings.max_gap_s,
            )
        deviation = self._values(f"{name.removesuffix('_raw')}_std" if name.startswith("hs") else "")
        noisy = np.rint(deviation / HEIGHT_STEP) > round(settings.max_hs_deviation_m / HEIGHT_STEP)
        coastal = self._values("coast_km") < settings.coastal_km
        return flag_pass(self.time, self._values(name), given, highest, noisy, coastal, spikes)

    def flag_buoy(self, spikes: bool = True) -> dict[str, Ints]:
        settings, found = self.settings, {}
        heights = replace(SERIES_VARIABLES["hs"].valid_range, highest=settings.hs_limit_m)
        for name, allowed, least_spike, flat_hours in (
            ("hs", heights, settings.buoy_hs_spike_m, settings.buoy_hs_flat_hours),
            (
                "wind",
                SERIES_VARIABLES["wind"].valid_range,
                settings.buoy_wind_spike_m_s,
                settings.buoy_wind_flat_hours,
            ),
        ):
            flag = buoys.flag_out_of_range(self._values(name), allowed, self.columns[f"{name}_given"])
            rows = np.flatnonzero(np.isin(flag, flags.USABLE))
            time, values = self.time[rows], self._values(name)[rows]
            failed = buoys.find_flat_lines(time, values, flat_hours)
            flag[rows[failed | (spikes and buoys.find_spikes(time, values, least_spike))]] = flags.BAD
            found[f"{name}_flag"] = flag
        return found

    def _values(self, name: str) -> Floats:
        stored = (
            self.columns[name].astype(np.float32) if name in self.columns else np.full(self.time.size, np.nan)
        )
        return stored.astype(float)


def _verdict(rejected: Bools) -> Ints:
    return np.where(rejected, flags.BAD, flags.GOOD).astype(np.int8)


def check_track(track: Track, settings: QcSettings, warn: Warn) -> CheckedTrack:
    """A file with flags of its own keeps them: a cell's scraps of passes are too short for the spike
    tests.
    """
    coast = distance_to_coast_km(track.lat, track.lon)
    sea = (coast >= 0) | (track.cell is not None) if track.at_sea is None else track.at_sea
    if track.at_sea is None and not sea.all():
        warn(f"{format_count(int((~sea).sum()), 'record')} dropped for lying over land")
    sea = sea if track.on_ice is None else sea & ~track.on_ice
    time, values = track.time[sea], {name: column[sea] for name, column in track.values.items()}
    absent, coast = np.full(time.size, np.nan), np.maximum(coast[sea], 0)
    coast = np.where(values.setdefault("coast_provider", coast) >= 0, values["coast_provider"], coast)
    if "wind_raw" not in values and track.cell is None:
        values["wind_raw"] = wind_speed(values.get("sigma0", absent), find_mission(track.mission).wind_model)
        usual = (
            np.median(values["wind_raw"][known])
            if (known := ~np.isnan(values["wind_raw"])).sum() > 100
            else 8
        )
        if not _USUAL_WINDS[0] <= usual <= _USUAL_WINDS[1]:
            warn(
                f"its σ0 gives a median wind of {usual:.0f} m/s, so it needs an offset; use only its "
                "calibrated wind"
            )

    def verdict(*names: str) -> Ints:
        rejected = [track.rejected[one][sea] for one in names if one in track.rejected]
        given = _verdict(np.any([np.zeros(time.size, bool), *rejected], axis=0))
        suspect = track.suspect is not None and track.suspect[sea] & (given == flags.GOOD)
        return np.where(suspect, np.int8(flags.SUSPECT), given)

    if track.has_provider_flags:
        theirs = {"hs": values["hs_flag"], "wind": values.get("wind_flag", values.get("sigma0_flag", absent))}
        given = {
            f"{name}_given": np.nan_to_num(one, nan=flags.MISSING).astype(np.int8)
            for name, one in theirs.items()
        }
    else:
        given = {"hs_given": verdict("hs_raw"), "wind_given": verdict("wind_raw", "sigma0")}
    flagging = RecordFlagger(time, {**values, **given, "coast_km": coast}, settings)
    found = given | flagging.flag_track(track.mission, track.has_provider_flags)
    for name, highest in (
        () if track.has_provider_flags else (("hs_c", settings.hs_limit_m), ("sigma0_c", np.inf))
    ):
        found[f"{name}_flag"] = flagging.flag_column(name, verdict(name), highest)[0]
    values |= {name: one.astype(float) for name, one in found.items()}
    return CheckedTrack(time, track.lat[sea], track.lon[sea], coast, values)


def check_buoy(series: BuoySeries, settings: QcSettings, warn: Warn, spikes: bool = True) -> BuoySeries:
    """Wave height and wind speed are flagged. The others have no flag, so an impossible value is dropped.

    The flags that come back are by column: those given, as `hs_given`, and ours, as `hs_flag`.
    """
    good = np.full(series.time.size, flags.GOOD, np.int8)
    given = {f"{name}_given": series.flags.get(name, good) for name in ("hs", "wind")}
    found = RecordFlagger(series.time, {**series.values, **given}, settings).flag_buoy(spikes)
    heights = series.values.get("hs", good * np.nan)
    if too_high := int((heights > settings.hs_limit_m).sum()):
        limit = f"{settings.hs_limit_m:g} m"
        warn(f"{format_count(too_high, 'wave height')} above {limit} flagged as bad; is the unit metres?")
    values = {}
    for name, column in series.values.items():
        if name in ("tp", "tm", "dir"):
            column = np.where(heights == 0, np.nan, column)  # a failed sensor gives zeros throughout
        values[name] = column if f"{name}_flag" in found else _possible(name, column, warn)
    return replace(series, values=values, flags=given | found)


def check_hindcast(values: dict[str, Floats], warn: Warn) -> dict[str, Floats]:
    return {name: _possible(name, column, warn) for name, column in values.items()}


def _possible(name: str, values: Floats, warn: Warn) -> Floats:
    """A model's zero height or wind is a calm, but a zero period is no period."""
    variable = SERIES_VARIABLES[name]
    lowest = -180 if variable.is_direction else 0
    impossible = (values < lowest) | (values > variable.valid_range.highest)
    if impossible.any():
        limits = f"{lowest} to {variable.valid_range.highest:g} {variable.units}"
        warn(f"values of {name} outside {limits} are stored as missing")
    if variable.units == "s":
        impossible |= values == 0
    kept = np.where(impossible, np.nan, values).astype(np.float32)
    return wrap_360(kept) if variable.is_direction else kept
