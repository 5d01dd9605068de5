"""A synthetic world: real orbits and coasts, a made-up sea, and a home of swellmark to load them into."""

import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from support.measuring import Run, run
from support.page import choose_size
from swellmark.config.home import Home
from swellmark.db.access import open_database
from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Database
from swellmark.demo import formats
from swellmark.domain.coast_distance import distance_to_coast_km
from swellmark.domain.records import Placement
from swellmark.domain.region import Region
from swellmark.readers.altimeter.pass_layouts import JASON_FLAT
from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.circular import wrap_180

START = np.datetime64("2010-01-01", "us")
DAY_S = 86_400
PROGRAM = Path(sys.executable).with_name("swellmark")


@dataclass(frozen=True)
class Orbit:
    """Circular, and exactly repeating: `turns` revolutions while the Earth turns `days` times beneath it."""

    mission: str
    inclination: float
    turns: int
    days: int
    cycle_s: float

    @property
    def pass_s(self) -> float:
        return self.cycle_s / self.turns / 2

    def position(self, elapsed: Floats) -> tuple[Floats, Floats]:
        along, tilt = np.pi * (elapsed / self.pass_s - 0.5), np.radians(self.inclination)
        lon = np.degrees(np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)))
        lat = np.degrees(np.arcsin(np.sin(tilt) * np.sin(along)))
        return lat, wrap_180(lon - 360 * self.days * elapsed / self.cycle_s)

    def passes_between(self, west: float, east: float, count: int) -> list[int]:
        """The first so many that cross the equator there."""
        numbers = np.arange(2 * count * round(360 / (east - west)))
        _, lon = self.position((numbers + 0.5) * self.pass_s)
        return list(numbers[(lon >= west) & (lon < east)][:count].tolist())

    def over(self, box: Region, days: float) -> Floats:
        """The seconds at which it is there."""
        minutes = np.arange(0, days * DAY_S, 60)
        near = minutes[_inside(box, *self.position(minutes + 30), margin=3)]
        elapsed = (near[:, None] + np.arange(60.0)).ravel()
        return np.asarray(elapsed[_inside(box, *self.position(elapsed))])


JASON = Orbit("SYNTHETIC-J", 66.04, 127, 10, 9.9156 * DAY_S)
SENTINEL = Orbit("SYNTHETIC-S", 98.65, 385, 27, 27.0 * DAY_S)


def _inside(box: Region, lat: Floats, lon: Floats, margin: float = 0) -> Bools:
    across = (lon >= box.west - margin) & (lon < box.east + margin)
    return across & (lat >= box.south - margin) & (lat < box.north + margin)


def times(elapsed: Floats) -> Times:
    return np.asarray(START + np.rint(elapsed * 1e6).astype("timedelta64[us]"))


def sea(elapsed: Floats, lat: Floats | float, lon: Floats | float) -> dict[str, Floats]:
    east, north = elapsed / 47e3 - 5 * np.radians(lon), elapsed / 113e3 + 7 * np.radians(lat)
    hs = np.exp(0.9 + 0.4 * np.sin(east) + 0.3 * np.sin(north))
    direction = (270 + 90 * np.sin(0.37 * east + north)) % 360
    return {"hs": hs, "tp": 5.5 * np.sqrt(hs), "dir": direction, "wind": 5 * np.sqrt(hs)}


def observed(orbit: Orbit, elapsed: Floats) -> tuple[Times, Floats, Floats, dict[str, Floats]]:
    """Every variable of a Jason pass, with noise, and with the height 7% low."""
    random, (lat, lon) = np.random.default_rng(int(elapsed[0])), orbit.position(elapsed)
    truth = sea(elapsed, lat, lon)

    def noise(mean: Floats | float, deviation: float) -> Floats:
        return random.normal(mean, deviation, elapsed.size)

    values = {name: noise(0.5, 0.05) for name in JASON_FLAT.variables}
    values |= {name: random.integers(18, 21, lat.size).astype(float) for name in values if "count" in name}
    values |= {name: noise(0.93 * truth["hs"], 0.1) for name in ("hs_raw", "hs_c")}
    values |= {name: noise(14 - 0.3 * truth["wind"], 0.1) for name in ("sigma0", "sigma0_c")}
    values |= {"wind_raw": noise(truth["wind"], 0.3), "elevation": noise(-4000, 50)}
    return times(elapsed), lat, lon, values


def _write_pass(folder: Path, orbit: Orbit, number: int) -> Path:
    elapsed = np.arange(number * orbit.pass_s, (number + 1) * orbit.pass_s - 1)
    time, lat, lon, values = observed(orbit, elapsed[choose_size(slice(None), slice(1500, 1600))])
    values["surface_type"] = 3.0 * (distance_to_coast_km(lat, lon) < 0)
    path = folder / f"{orbit.mission}_GPN_2PfP{number:06d}.nc"
    return formats.write_jason_pass(path, orbit.mission, time, lat, lon, values)


def write_passes(folder: Path, orbit: Orbit, numbers: Sequence[int]) -> list[Path]:
    """Each from one end of the orbit to the other, over land and sea. A trial has a short stretch of it."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_write_pass, folder, orbit), numbers, chunksize=8))


def write_cells(folder: Path, orbit: Orbit, box: Region, days: float) -> list[Path]:
    time, lat, lon, values = observed(orbit, orbit.over(box, days))
    good = {f"{name}_flag": np.ones(lat.size) for name in ("hs", "hs_c", "sigma0", "sigma0_c")}
    calibrated = {"hs_provider": values["hs_raw"] / 0.93, "wind_provider": values["wind_raw"]}
    return formats.write_imos_cells(folder, orbit.mission, time, lat, lon, values | good | calibrated)


def write_buoys(folder: Path, orbit: Orbit, numbers: Sequence[int], count: int) -> None:
    """Write hourly records of offshore buoys that lie under these passes, for as long as the passes last."""
    random = np.random.default_rng(0)
    elapsed = np.arange(0, (numbers[-1] + 1) * orbit.pass_s, 3600)
    along_pass = random.uniform(0.3, 0.7, 5 * count)
    lat, lon = np.round(
        orbit.position((random.choice(numbers, along_pass.size) + along_pass) * orbit.pass_s), 2
    )
    offshore = np.flatnonzero(distance_to_coast_km(lat, lon) > 100)[:count]
    placements = [Placement(f"S{site:04d}", None, None, lat[site], lon[site], 10) for site in offshore]
    formats.write_station_history(folder / "stationmetadata.xml", placements)
    for site in offshore:
        truth = sea(elapsed, lat[site], lon[site])
        noisy = {name: truth[name] * random.lognormal(0, 0.03, elapsed.size) for name in ("hs", "wind")}
        formats.write_ndbc(folder / f"s{site:04d}h2010.txt", times(elapsed), truth | noisy)


@dataclass(frozen=True)
class Installation:
    home: Home
    db: Database
    url: str

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"SWELLMARK_HOME": str(self.home.path), "SWELLMARK_DATABASE_URL": ""}

    def __call__(self, *arguments: object) -> Run:
        return run([PROGRAM, *arguments], self.environment)


@contextmanager
def installation(folder: Path) -> Iterator[Installation]:
    """With its private server running."""
    home = Home(folder)
    try:
        db, url = open_database(home)
        with closing(db):
            yield Installation(home, db, url)
    finally:
        PrivateServer(home.database).stop()
