"""Flag altimeter, buoy and hindcast records by the settings, alike at ingest and when QC is run again.

The tests themselves are in `swellmark_models.altimetry.qc` and `swellmark_models.buoys`. A variable such as
`hs` has up to three columns of flags: `hs_given` is the producer's, `hs_flag` is ours, and `hs_reason` names
the test that it failed.
"""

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

# The median of a pass's winds lies between these, unless its σ0 is on another scale than the wind model's.
_MIN_MEDIAN_WIND_M_S = 3
_MAX_MEDIAN_WIND_M_S = 15
_MIN_WINDS_FOR_MEDIAN = 101

Warn = Callable[[str], None]
Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class RecordFlagger:
    """The records of one track or buoy, in time order, and the settings by which to flag them."""

    time: Times
    columns: Columns
    """As they are stored: the raw values, `hs_std`, `coast_km`, `hs_given` and `wind_given`."""
    settings: QcSettings

    def flag_track(self, mission: str, has_provider_flags: bool) -> dict[str, Ints]:
        """Return the flag and reason columns of an altimeter's wave height and wind.

        A file with flags of its own keeps them, and has only its range tested. Any other gets every test,
        and a flag for σ0 too.
        """
        settings = self.settings
        mission_wind_limit = find_mission(mission).wind_limit or np.inf
        upper_limits = {"hs": settings.hs_limit_m, "wind": min(settings.wind_limit_m_s, mission_wind_limit)}
        resolutions = {"hs": settings.hs_resolution_m, "wind": settings.wind_resolution_m_s}
        flag_columns = {}
        for name, highest in upper_limits.items():
            given = self.columns[f"{name}_given"]
            if has_provider_flags:
                flag, reason = keep_provider_flags(self._stored_values(f"{name}_raw"), given, highest)
            else:
                flag, reason = self.flag_column(f"{name}_raw", given, highest, resolutions[name])
            flag_columns[f"{name}_flag"] = flag
            flag_columns[f"{name}_reason"] = reason
        if not has_provider_flags:
            # IMOS files have no wind flag, so their users read the backscatter's in its place.
            wind_failed = (flag_columns["wind_flag"] == flags.BAD) | (self.columns["wind_given"] == flags.BAD)
            flag_columns["sigma0_flag"], _ = self.flag_column("sigma0", _bad_where(wind_failed), np.inf)
        return flag_columns

    def flag_column(
        self, name: str, given: Ints, highest: float, resolution: float | None = None
    ) -> tuple[Ints, Ints]:
        """Return the flags and reasons of one column of a track. Without a resolution, spikes pass."""
        settings = self.settings
        spike_test = None
        if resolution is not None:
            spike_test = SpikeTest(
                resolution,
                settings.block_size,
                settings.max_deviations,
                settings.max_variation,
                settings.max_gap_s,
            )
        noisy = np.zeros(self.time.size, bool)
        if name.startswith("hs"):
            deviation = self._stored_values(f"{name.removesuffix('_raw')}_std")
            # In whole steps of the published files, so that rounding cannot fail a value at the limit.
            noisy = np.rint(deviation / HEIGHT_STEP) > round(settings.max_hs_deviation_m / HEIGHT_STEP)
        coastal = self._stored_values("coast_km") < settings.coastal_km
        return flag_pass(self.time, self._stored_values(name), given, highest, noisy, coastal, spike_test)

    def flag_buoy(self, spikes: bool = True) -> dict[str, Ints]:
        """Return a buoy's `hs_flag` and `wind_flag`, by range, flat lines, dropouts and `spikes`."""
        settings = self.settings
        hs_range = replace(SERIES_VARIABLES["hs"].valid_range, highest=settings.hs_limit_m)
        wind_range = SERIES_VARIABLES["wind"].valid_range
        tests = (
            ("hs", hs_range, settings.buoy_hs_spike_m, settings.buoy_hs_flat_hours),
            ("wind", wind_range, settings.buoy_wind_spike_m_s, settings.buoy_wind_flat_hours),
        )
        flag_columns = {}
        for name, valid_range, min_spike, flat_hours in tests:
            values = self._stored_values(name)
            flag = buoys.flag_out_of_range(values, valid_range, self.columns[f"{name}_given"])
            usable = np.flatnonzero(np.isin(flag, flags.USABLE))
            failed = buoys.find_flat_lines(self.time[usable], values[usable], flat_hours)
            if name == "hs":
                failed = failed | buoys.find_dropouts(self.time[usable], values[usable])
            if spikes:
                failed = failed | buoys.find_spikes(self.time[usable], values[usable], min_spike)
            flag[usable[failed]] = flags.BAD
            flag_columns[f"{name}_flag"] = flag
        return flag_columns

    def _stored_values(self, name: str) -> Floats:
        """Return a column at the database's precision, so that a later run of QC sees the same values.

        One that is absent is all NaN.
        """
        if name not in self.columns:
            return np.full(self.time.size, np.nan)
        return self.columns[name].astype(np.float32).astype(float)


def check_track(track: Track, settings: QcSettings, warn: Warn) -> CheckedTrack:
    """Keep a track's records over ice-free sea, derive their wind from σ0 if need be, and flag them.

    A file with flags of its own keeps them: a cell's scraps of passes are too short for the spike tests.
    """
    over_sea = _find_open_sea(track, warn)
    time, lat, lon = track.time[over_sea], track.lat[over_sea], track.lon[over_sea]
    values = {name: column[over_sea] for name, column in track.values.items()}
    missing = np.full(time.size, np.nan)

    # The producer's distance to the coast is used wherever it gives one.
    coast_km = values.get("coast_provider", missing).astype(float)
    is_unknown = ~(coast_km >= 0)
    if is_unknown.any():
        coast_km[is_unknown] = np.maximum(distance_to_coast_km(lat[is_unknown], lon[is_unknown]), 0)
    values.setdefault("coast_provider", coast_km)

    if "wind_raw" not in values and track.cell is None:
        values["wind_raw"] = wind_speed(values.get("sigma0", missing), find_mission(track.mission).wind_model)
        _warn_of_unusual_wind(values["wind_raw"], warn)

    if track.has_provider_flags:
        wind_flag = values.get("wind_flag", values.get("sigma0_flag", missing))
        given = {"hs_given": _as_flags(values["hs_flag"]), "wind_given": _as_flags(wind_flag)}
    else:
        given = {
            "hs_given": _flag_as_producer_did(track, "hs_raw")[over_sea],
            "wind_given": _flag_as_producer_did(track, "wind_raw", "sigma0")[over_sea],
        }
    flagger = RecordFlagger(time, {**values, **given, "coast_km": coast_km}, settings)
    flag_columns = given | flagger.flag_track(track.mission, track.has_provider_flags)
    if not track.has_provider_flags:
        c_band_limits = {"hs_c": settings.hs_limit_m, "sigma0_c": np.inf}
        for name, upper_limit in c_band_limits.items():
            producer_flags = _flag_as_producer_did(track, name)[over_sea]
            flag_columns[f"{name}_flag"], _ = flagger.flag_column(name, producer_flags, upper_limit)
    values |= {name: column.astype(float) for name, column in flag_columns.items()}
    return CheckedTrack(time, lat, lon, coast_km, values)


def check_buoy(series: BuoySeries, settings: QcSettings, warn: Warn, spikes: bool = True) -> BuoySeries:
    """Flag a buoy's wave height and wind speed, and blank impossible values of the rest, which have no flag.

    The flags that come back are by column: those given, as `hs_given`, and ours, as `hs_flag`.
    """
    all_good = np.full(series.time.size, flags.GOOD, np.int8)
    given = {f"{name}_given": series.flags.get(name, all_good) for name in ("hs", "wind")}
    flag_columns = RecordFlagger(series.time, {**series.values, **given}, settings).flag_buoy(spikes)
    heights = series.values.get("hs", np.full(series.time.size, np.nan))
    if too_high := int((heights > settings.hs_limit_m).sum()):
        limit = f"{settings.hs_limit_m:g} m"
        warn(f"{format_count(too_high, 'wave height')} above {limit} flagged as bad; is the unit metres?")
    values = {}
    for name, column in series.values.items():
        if name in ("tp", "tm", "dir"):
            column = np.where(heights == 0, np.nan, column)  # a failed sensor gives zeros throughout
        values[name] = column if f"{name}_flag" in flag_columns else _blank_impossible(name, column, warn)
    return replace(series, values=values, flags=given | flag_columns)


def check_hindcast(values: dict[str, Floats], warn: Warn) -> dict[str, Floats]:
    """Return a hindcast's columns with NaN for each impossible value. A hindcast has no flags."""
    return {name: _blank_impossible(name, column, warn) for name, column in values.items()}


def _find_open_sea(track: Track, warn: Warn) -> Bools:
    """Mark the records that are over the sea and not over ice."""
    if track.at_sea is not None:
        over_sea = track.at_sea  # the producer's own surface type
    elif track.cell is not None:
        over_sea = np.ones(track.time.size, bool)  # an IMOS cell is taken as already screened for land
    else:
        over_sea = distance_to_coast_km(track.lat, track.lon) >= 0  # negative over land
        if over_land := int((~over_sea).sum()):
            warn(f"{format_count(over_land, 'record')} dropped for lying over land")
    return over_sea if track.on_ice is None else over_sea & ~track.on_ice


def _warn_of_unusual_wind(wind: Floats, warn: Warn) -> None:
    known_winds = wind[~np.isnan(wind)]
    if known_winds.size < _MIN_WINDS_FOR_MEDIAN:
        return
    median = np.median(known_winds)
    if not _MIN_MEDIAN_WIND_M_S <= median <= _MAX_MEDIAN_WIND_M_S:
        warn(
            f"its σ0 gives a median wind of {median:.0f} m/s, so it needs an offset; use only its "
            "calibrated wind"
        )


def _flag_as_producer_did(track: Track, *names: str) -> Ints:
    """Flag as bad what the producer rejected in any of these columns, and as suspect what it doubted."""
    rejected = np.zeros(track.time.size, bool)
    for name in names:
        if name in track.rejected:
            rejected |= track.rejected[name]
    flag = _bad_where(rejected)
    if track.suspect is not None:
        flag[track.suspect & ~rejected] = flags.SUSPECT
    return flag


def _bad_where(rejected: Bools) -> Ints:
    return np.where(rejected, flags.BAD, flags.GOOD).astype(np.int8)


def _as_flags(column: Floats) -> Ints:
    return np.nan_to_num(column, nan=flags.MISSING).astype(np.int8)


def _blank_impossible(name: str, values: Floats, warn: Warn) -> Floats:
    """Return the values with NaN outside the variable's range, and directions within 0 to 360°."""
    variable = SERIES_VARIABLES[name]
    lowest = -180 if variable.is_direction else 0
    impossible = (values < lowest) | (values > variable.valid_range.highest)
    if impossible.any():
        limits = f"{lowest} to {variable.valid_range.highest:g} {variable.units}"
        warn(f"values of {name} outside {limits} are stored as missing")
    if variable.units == "s":  # a model's zero height or wind is a calm, but a zero period is no period
        impossible |= values == 0
    possible = np.where(impossible, np.nan, values).astype(np.float32)
    return wrap_360(possible) if variable.is_direction else possible
