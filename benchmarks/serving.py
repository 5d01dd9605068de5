"""How fast SQL and the portal answer, on a synthetic archive: a million records and 1,000 hindcast nodes."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import psutil
import requests
from support.measuring import seconds
from support.page import choose_size, format_seconds, write_table

from swellmark.config.home import Home
from swellmark.db import access
from swellmark.db.admin.server import PrivateServer
from swellmark.demo import formats
from swellmark_models.arrays import Times

RECORDS = choose_size(1_000_000, 100_000)
SPARSE_RECORDS = 100_000
YEARS = 20
CLIENTS = choose_size(50, 4)
PROGRAM = [sys.executable, "-m", "swellmark"]
BOX = "-45,30,-43,32"
QUESTIONS = {
    "100 km, all time, at the density of a world": "select * from waves.observations_near(-43, -44, 100)",
    "the same, ten times as dense": "select * from waves.observations_near(31, -44, 100)",
    "one instant at 1,000 nodes": "select * from waves.field_at('wide', '2020-06-01T12:00Z')",
}


def hours(first_year: int, years: int) -> Times:
    span = np.arange(str(first_year), str(first_year + years), dtype="datetime64[h]")
    return span.astype("datetime64[us]")


def write_passes(folder: Path, mission: str, records: int, south: float) -> None:
    """Over 28° by 15°. There 100,000 records are as dense as 10 million over the whole ocean."""
    random, along = np.random.default_rng(0), np.arange(500)
    for year in range(YEARS):
        starts = hours(2000 + year, 1)[::8][: records // YEARS // along.size]
        time_of = (starts[:, None] + along.astype("timedelta64[s]")).ravel()
        lon = (random.uniform(-58, -32, (starts.size, 1)) + 0.004 * along).ravel()
        values = {"hs_raw": random.normal(2, 0.1, lon.size), "wind_raw": random.normal(8, 0.3, lon.size)}
        path = folder / f"passes/{mission}_GPN_2PeP{year:03d}_001.nc"
        formats.write_jason_pass(
            path, mission, time_of, np.tile(south + 0.03 * along, starts.size), lon, values
        )


def write_inputs(folder: Path) -> None:
    write_passes(folder, "SYNTHETIC-DENSE", RECORDS, 20)
    write_passes(folder, "SYNTHETIC-SPARSE", SPARSE_RECORDS, -50)
    steps = hours(2020, 1)
    lats = np.linspace(-30.2, -30, choose_size(25, 2)).tolist()
    lons = np.linspace(-20.2, -20, 40).tolist()
    height = np.random.default_rng(0).lognormal(0.6, 0.4, (steps.size, 1, 1))
    grid = np.broadcast_to(height, (steps.size, len(lats), len(lons)))
    formats.write_grid(folder / "wide.nc", steps, lats, lons, {"hs": grid, "tp": 5 + 2 * grid})


def ask(home: Home) -> None:
    """Time each question until the client has every row as text: the median of five."""
    with (
        closing(access.open_reader(access.prepare_reader_url(home))) as db,
        Path(os.devnull).open("wb") as nowhere,
        write_table("serving", "question", "rows", "time") as table,
    ):
        for name, query in QUESTIONS.items():
            rows = db.value(f"select count(*) from ({query}) as answer")
            table.add(name, f"{rows:,}", format_seconds(seconds(partial(db.copy_csv, query, nowhere), 5)))


def download_during_a_publish(run: Callable[..., None]) -> None:
    with subprocess.Popen([*PROGRAM, "serve", "--port", "0", "--json"], stdout=subprocess.PIPE) as portal:
        assert portal.stdout is not None
        url, process = json.loads(portal.stdout.readline())["portal"], psutil.Process(portal.pid)
        cell = (
            requests.get(f"{url}/api/altimeter/urls?box={BOX}").text.split()[0].replace("/one/", "/latest/")
        )
        routes = [
            cell,
            *(f"{url}/api/altimeter/{form}?box={BOX}&since=2019-01-01" for form in ("zip", "csv", "nc")),
        ]
        published = threading.Event()

        def client(number: int) -> list[tuple[int, str]]:
            answers: list[tuple[int, str]] = []
            while not (published.is_set() and answers and answers[-1][1] != "one"):
                answer = requests.get(routes[number % len(routes)])
                answers.append((answer.status_code, answer.headers.get("Swellmark-Release", "")))
            return answers

        try:
            with ThreadPoolExecutor(CLIENTS) as pool:
                clients = pool.map(client, range(CLIENTS))
                try:
                    run("publish", "--version", "two")
                finally:
                    published.set()
                print(f"{CLIENTS} clients during a publish, by status and release:", Counter(chain(*clients)))
            for form, box in ((form, box) for form in ("csv", "nc", "zip") for box in (BOX, "-58,20,-46,35")):
                size, peak = 0, 0
                with requests.get(f"{url}/api/altimeter/{form}?box={box}", stream=True) as answer:
                    answer.raise_for_status()
                    for block in answer.iter_content(1 << 22):
                        size, peak = size + len(block), max(peak, process.memory_info().rss)
                print(f"{form} of {size / 1e6:,.0f} MB: the portal holds {peak / 1e6:,.0f} MB while it sends")
        finally:
            portal.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, home = Path(scratch), Home(Path(scratch, "home"))
        os.environ |= {"SWELLMARK_HOME": str(home.path), "SWELLMARK_DATABASE_URL": ""}

        def run(*arguments: object) -> None:
            subprocess.run([*PROGRAM, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)

        write_inputs(folder)
        try:
            run("ingest", folder / "passes")
            run("ingest", folder / "wide.nc", "--hindcast", "wide")
            run("publish", "--version", "one")
            ask(home)
            download_during_a_publish(run)
        finally:
            PrivateServer(home.database).stop()


if __name__ == "__main__":
    main()
