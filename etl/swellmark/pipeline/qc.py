"""Quality control of what a reader has read, by the settings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swellmark.shared.coast import coast_km
from swellmark.shared.missions import find_mission
from swellmark.shared.records import BuoySeries, CheckedTrack, Track
from swellmark.shared.settings import QcSettings
from swellmark.shared.text import count
from swellmark.shared.variables import SERIES
from swellmark_models import flags
from swellmark_models.altimetry.qc import enforce_limit, flag_pass
from swellmark_models.altimetry.spikes import SpikeTest
from swellmark_models.altimetry.wind import wind_speed
from swellmark_models.arrays import Bools, Floats, Ints
from swellmark_models.buoys import flag_range
from swellmark_models.circular import wrap_360

Warn = Callable[[str], None]


def check_track(track: Track, settings: QcSettings, warn: Warn) -> CheckedTrack:
    mission = find_mission(track.mission)
    wind_limit = min(settings.wind_limit_m_s, mission.wind_limit or np.inf)
    coast = coast_km(track.lat, track.lon)
    if track.cell is not None:
        return _keep_flags(track, coast, settings, wind_limit)

    sea = coast >= 0 if track.at_sea is None else track.at_sea
    if track.at_sea is None and not sea.all():
        warn(f"{count(int((~sea).sum()), 'record')} dropped for lying over land")
    time, coast = track.time[sea], np.maximum(coast[sea], 0)
    absent = np.full(time.size, np.nan)
    values = {name: column[sea] for name, column in track.values.items()}
    if "wind_raw" not in values:
        values["wind_raw"] = wind_speed(values.get("sigma0", absent), mission.wind_model)

    def refused(*names: str) -> Bools:
        verdicts = [track.rejected[one][sea] for one in names if one in track.rejected]
        return np.asarray(np.any([np.zeros(time.size, bool), *verdicts], axis=0))

    def flag(name: str, highest: float, rejected: Bools, resolution: float | None = None) -> Floats:
        spikes = None if resolution is None else _spike_test(settings, resolution)
        coastal = coast < settings.coastal_km
        found = flag_pass(
            time, values.get(name, absent), highest=highest, rejected=rejected, coastal=coastal, spikes=spikes
        )
        return found.astype(float)

    noisy, noisy_c = (
        values.get(name, absent) > settings.max_hs_deviation_m for name in ("hs_std", "hs_c_std")
    )
    values |= {
        "hs_flag": flag("hs_raw", settings.hs_limit_m, noisy | refused("hs_raw"), settings.hs_resolution_m),
        "wind_flag": flag(
            "wind_raw", wind_limit, refused("wind_raw", "sigma0"), settings.wind_resolution_m_s
        ),
        "hs_c_flag": flag("hs_c", settings.hs_limit_m, noisy_c | refused("hs_c")),
        "sigma0_c_flag": flag("sigma0_c", np.inf, refused("sigma0_c")),
        "coast_provider": coast,
    }
    # IMOS files have no wind flag, so their users read the backscatter's in its place.
    values["sigma0_flag"] = flag("sigma0", np.inf, refused("sigma0") | (values["wind_flag"] == flags.BAD))
    return CheckedTrack(time, track.lat[sea], track.lon[sea], coast, values)


def _spike_test(settings: QcSettings, resolution: float) -> SpikeTest:
    return SpikeTest(
        resolution, settings.block_size, settings.max_deviations, settings.max_variation, settings.max_gap_s
    )


def _keep_flags(track: Track, coast: Floats, settings: QcSettings, wind_limit: float) -> CheckedTrack:
    """A cell holds only scraps of each pass, too short for the spike tests, which its provider has run."""
    absent = np.full(track.time.size, np.nan)

    def given(name: str) -> Ints:
        return np.nan_to_num(track.values.get(name, absent), nan=flags.MISSING).astype(np.int8)

    wind_flag = given("wind_flag" if "wind_flag" in track.values else "sigma0_flag")
    values = track.values | {
        f"{stem}_flag": enforce_limit(track.values.get(column, absent), theirs, highest).astype(float)
        for stem, column, theirs, highest in (
            ("hs", "hs_raw", given("hs_flag"), settings.hs_limit_m),
            ("wind", "wind_raw", wind_flag, wind_limit),
        )
    }
    theirs = values.get("coast_provider", absent)
    return CheckedTrack(
        track.time, track.lat, track.lon, np.where(theirs >= 0, theirs, np.maximum(coast, 0)), values
    )


def check_buoy(series: BuoySeries, settings: QcSettings, warn: Warn) -> BuoySeries:
    """Wave height and wind speed are flagged. The others have no flag, so an impossible value is dropped."""
    absent = np.full(series.time.size, np.nan)
    allowed = {
        "hs": replace(SERIES["hs"].possible, highest=settings.hs_limit_m),
        "wind": SERIES["wind"].possible,
    }
    found = {
        name: flag_range(series.values.get(name, absent), limits, series.flags.get(name))
        for name, limits in allowed.items()
    }
    heights = series.values.get("hs", absent)
    if too_high := int((heights > settings.hs_limit_m).sum()):
        limit = f"{settings.hs_limit_m:g} m"
        warn(f"{count(too_high, 'wave height')} above {limit} flagged as bad; is the unit metres?")
    values = {}
    for name, column in series.values.items():
        if name in ("tp", "tm", "dir"):
            column = np.where(heights == 0, np.nan, column)  # a failed sensor gives zeros throughout
        values[name] = column if name in allowed else _possible(name, column, warn)
    return replace(series, values=values, flags=found)


def check_hindcast(values: dict[str, Floats], warn: Warn) -> dict[str, Floats]:
    return {name: _possible(name, column, warn) for name, column in values.items()}


def _possible(name: str, values: Floats, warn: Warn) -> Floats:
    """A model's zero height or wind is a calm, but a zero period is no period."""
    variable = SERIES[name]
    lowest = -180 if variable.is_direction else 0
    impossible = (values < lowest) | (values > variable.possible.highest)
    if impossible.any():
        limits = f"{lowest} to {variable.possible.highest:g} {variable.units}"
        warn(f"values of {name} outside {limits} are stored as missing")
    if variable.units == "s":
        impossible |= values == 0
    kept = np.where(impossible, np.nan, values).astype(np.float32)
    return wrap_360(kept) if variable.is_direction else kept
