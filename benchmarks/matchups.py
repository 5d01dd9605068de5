"""Matchups beside wavy: three years of a Jason orbit over the demo's synthetic sea and its four buoys."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from support.page import choose_size, write_table
from support.peering import SCIENCE_COLUMNS, Measured, add_to_table, agree, measure

from swellmark.config.home import Home
from swellmark.config.read_options import ReadOptions
from swellmark.db.admin.server import PrivateServer
from swellmark.demo import formats
from swellmark.demo.ocean import BUOYS, HOURS, SyntheticOcean
from swellmark.domain.records import Placement
from swellmark.pipeline.ingest.run import ingest_paths
from swellmark.pipeline.workspace import open_workspace
from swellmark_models import flags
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km, wrap_180

Records = NDArray[Any]

RECORD = np.dtype([("time", "datetime64[us]"), *((name, "f8") for name in ("lat", "lon", "hs", "wind"))])
MISSION = "SYNTHETIC-A"
SOUTH, NORTH, WEST, EAST = 41, 51, -30, -20
# Jason's ground track repeats after 127 orbits, in which the Earth turns 10 times beneath their plane.
INCLINATION, ORBIT_S, TURNS_PER_ORBIT, RECORD_S = np.radians(66.04), 6745.73, 10 / 127, 1.02
# wavy measures on a sphere and PostGIS on the spheroid, so they may differ on a record this near 50 km.
DOUBTFUL_KM = 49.7, 50.3
OUTAGE_HOURS = 1000


def _records(time: Times, lat: Floats, lon: Floats, hs: Floats, wind: Floats) -> Records:
    """Rounded as in the files, so that both sides have the same numbers."""
    columns = [time, lat.astype("f4"), wrap_180((lon % 360).astype("f4")), hs.round(2), wind.round(1)]
    return np.rec.fromarrays(columns, RECORD)


def synthetic_track(sea: SyntheticOcean, random: np.random.Generator) -> Records:
    parts = []
    for orbits in np.array_split(np.arange(int(HOURS.size * 3600 / ORBIT_S) - 1), 100):
        elapsed = ORBIT_S * orbits[:, None] + np.arange(0, ORBIT_S / 2, RECORD_S)  # north of the equator
        angle = 2 * np.pi * elapsed[0] / ORBIT_S
        lat = np.broadcast_to(np.degrees(np.arcsin(np.sin(INCLINATION) * np.sin(angle))), elapsed.shape)
        along = np.degrees(np.arctan2(np.cos(INCLINATION) * np.sin(angle), np.cos(angle)))
        band = (lat[0] > SOUTH) & (lat[0] < NORTH)
        lon = wrap_180(along[band] - 360 * TURNS_PER_ORBIT * elapsed[:, band] / ORBIT_S)
        inside = (lon > WEST) & (lon < EAST)
        parts.append([elapsed[:, band][inside], lat[:, band][inside], lon[inside]])
    elapsed, lat, lon = np.hstack(parts)
    apart = np.array([distance_km(lat, lon, *place) for place in BUOYS.values()])
    sure = ((apart < DOUBTFUL_KM[0]) | (apart > DOUBTFUL_KM[1])).all(axis=0)
    time, lat, lon = HOURS[0] + (1e3 * elapsed[sure]).astype("timedelta64[ms]"), lat[sure], lon[sure]
    noise = random.lognormal(0, 0.15, (2, time.size))  # enough that some passes are refused as unsteady
    return _records(time, lat, lon, sea.height(time, lon) * noise[0], sea.wind(time, lon) * noise[1])


def synthetic_buoy(sea: SyntheticOcean, lat: float, lon: float, random: np.random.Generator) -> Records:
    time = np.delete(HOURS, random.integers(HOURS.size - OUTAGE_HOURS) + np.arange(OUTAGE_HOURS))
    noise = random.lognormal(0, 0.03, (2, time.size))
    place = np.full(time.size, lat), np.full(time.size, lon)
    return _records(time, *place, sea.height(time, lon) * noise[0], sea.wind(time, lon) * noise[1])


def load(home: Home, track: Records, buoys: dict[str, Records]) -> None:
    folder = home.path / "inputs"
    good = dict.fromkeys(("hs_flag", "sigma0_flag"), np.full(track.size, float(flags.GOOD)))
    values = {"hs_raw": track["hs"], "wind_raw": track["wind"]} | good
    formats.write_imos_cells(folder, MISSION, track["time"], track["lat"], track["lon"], values)
    placements = [Placement(name, None, None, *place, 10.0) for name, place in BUOYS.items()]
    formats.write_station_history(folder / "stationmetadata.xml", placements)
    for name, records in buoys.items():
        measured = {variable: records[variable] for variable in ("hs", "wind")}
        formats.write_ndbc(folder / f"{name.lower()}h2021.txt", records["time"], measured)
    with open_workspace(home) as workspace:
        if rejected := [
            result for result in ingest_paths(workspace, [folder], ReadOptions()) if result.status != "loaded"
        ]:
            sys.exit(f"{rejected[0].path} did not load: {rejected[0].reason}")


def same_matchups(ours: Measured, theirs: Measured) -> str:
    left, right = (
        pd.DataFrame(dict(measurement.answer)).sort_values(["variable", "station", "time"], ignore_index=True)
        for measurement in (ours, theirs)
    )
    keys, values = ["variable", "station", "points"], ["raw", "target"]
    if left.empty or not left[keys].equals(right[keys]):
        sys.exit(f"the answers differ: {len(left)} and {len(right)} matchups, not of the same records")
    agree("seconds apart", np.abs((left["time"] - right["time"]).dt.total_seconds().to_numpy()).max(), 0.001)
    apart = np.abs((left[values] - right[values]).to_numpy()).max()
    return f"the same {len(left):,} matchups, " + agree("values within", apart, 1e-5)


def main() -> None:
    random = np.random.default_rng(0)
    sea = SyntheticOcean.generate(random)
    track = synthetic_track(sea, random)[: choose_size(None, 8000)]
    buoys = {name: synthetic_buoy(sea, *place, random) for name, place in BUOYS.items()}
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder, "home"))
        try:
            load(home, track, buoys)
            ours = measure("swellmark", "matchups", {"home": str(home.path), "mission": MISSION}, 5)
        finally:
            PrivateServer(home.database).stop()
    theirs = measure("wavy", "matchups", {"track": track} | buoys)
    work = f"matchups of {track.size:,} records with {len(buoys)} buoys"
    with write_table("matchups", *SCIENCE_COLUMNS) as table:
        add_to_table(table, work, "wavy 0.4.5", ours, theirs, same_matchups(ours, theirs))


if __name__ == "__main__":
    main()
