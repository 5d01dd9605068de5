"""Large queries, beside the first release's views on the same database, and beside a plain table of the rows.

The first release loads the real IMOS cells around Oahu, from `altimeter/imos/oahu` in the folder that
SWELLMARK_SAMPLES names, and a synthetic hindcast node. It is timed, and the database is then upgraded.
"""

import os
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from support.first_release import run_version, unpack_first_release
from support.measuring import seconds
from support.page import PEER_COLUMNS, choose_size, format_seconds, write_table

from swellmark.config.home import Home
from swellmark.db import access
from swellmark.db.admin.server import READ_SETTINGS, PrivateServer
from swellmark.db.connection import Database
from swellmark.demo import formats

YEARS = choose_size(30, 6)
SETTINGS = '[correction]\nmethod = "gqm"\nbootstrap_samples = 0\n'
NEAR_OAHU = "where st_dwithin(geog, st_point(-158, 21.5)::geography, 100000)"
SEARCH_ALONE = f"""select avg(hs_raw)
    from (select hs_raw, st_makepoint(lon, lat)::geography(point, 4326) as geog from store.altimeter) as a
    {NEAR_OAHU}"""
SLOW_S = 2
"""A query that takes longer is not repeated."""


class Question(NamedTuple):
    """A query, in parts."""

    name: str
    columns: str
    view: str
    condition: str = ""
    is_parallel: bool = True
    """Whether the server may use its workers, which it does not for the cursor of `swellmark sql`."""


class Answer(NamedTuple):
    """How long a query took, and a checksum of some of its columns."""

    seconds: float
    columns: list[str]
    checksum: str


AROUND_OAHU = [
    Question("100 km around Oahu, every column", "*", "waves.altimeter", NEAR_OAHU),
    Question("the same, its mean height", "avg(hs)::real", "waves.altimeter", NEAR_OAHU),
    Question("that mean, with no parallel workers", "avg(hs)::real", "waves.altimeter", NEAR_OAHU, False),
    Question("that mean, from `altimeter_at`", "avg(hs)::real", "waves.altimeter_at('one')", NEAR_OAHU),
]
AT_A_NODE = [
    Question(f"{YEARS} hourly years at a node, every column", "*", "waves.series_near(0, -30, 'long')"),
    Question("the same, three columns", "time, hs_raw, hs", "waves.series_near(0, -30, 'long')"),
]


def write_node(folder: Path) -> None:
    """Write a synthetic hindcast node, and a buoy that reads a tenth higher."""
    random = np.random.default_rng(0)
    steps = np.arange("1990", str(1990 + YEARS), dtype="datetime64[h]").astype("datetime64[us]")
    height = random.lognormal(0.6, 0.4, steps.size)
    sea = {"hs": height, "tp": 5 + 2 * height, "dir": random.uniform(0, 360, steps.size), "wind": 4 * height}
    grid = {name: series[:, None, None] for name, series in sea.items()}
    formats.write_grid(folder / "long.nc", steps, [0.0], [-30.0], grid)
    buoy = pd.DataFrame({"time": steps, "hs": 1.1 * height * random.lognormal(0, 0.1, steps.size)})
    buoy.assign(lat=0, lon=-30)[::30].to_csv(folder / "long.csv", index=False)


def time_query(db: Database, query: str) -> float:
    """Time a query until the client has every row as text: the median of five, with the data in memory."""
    with Path(os.devnull).open("wb") as nowhere:
        work = partial(db.copy_csv, query, nowhere)
        first_s = seconds(work)
        return first_s if first_s > SLOW_S else seconds(work, repeats=5)


def ask(db: Database, question: Question, earlier: Answer | None = None) -> Answer:
    """Time a question. The checksum is of the columns that the `earlier` answer had."""
    db.execute(f"set max_parallel_workers_per_gather = {'default' if question.is_parallel else 0}")
    query = f"select {question.columns} from {question.view} {question.condition}"
    columns = earlier.columns if earlier else db.names_and_rows(f"{query} limit 0")[0]
    checksum = ""
    if question.columns == "*":  # the other questions ask for some of the same values
        checksum = db.value(f"select sum(hashtext(row({', '.join(columns)})::text)) from ({query}) as answer")
    return Answer(time_query(db, query), columns, checksum)


def time_plain_table(owner: Database, question: Question) -> float:
    """Time the question on a table that holds only its rows, with their values worked out."""
    owner.execute(f"create table public.plain as select * from {question.view} {question.condition}")
    plain_s = time_query(owner, f"select {question.columns} from public.plain {question.condition}")
    owner.execute("drop table public.plain")
    return plain_s


def compare(folder: Path, home: Home, cells: list[Path]) -> None:
    """Fill a home with the first release's code, and ask the questions before and after the upgrade."""
    code = unpack_first_release(folder / "code")

    def run_first_release(*arguments: object) -> str:
        return run_version(code, home.path, *arguments).output

    write_node(folder)
    run_first_release("ingest", folder / "long.nc", "--hindcast", "long")
    run_first_release("ingest", folder / "long.csv", "--station", "long")
    run_first_release("correct")
    if cells:
        run_first_release("ingest", *cells)
    run_first_release("publish", "--version", "one")
    reader_url = run_first_release("sql").strip()
    questions = AROUND_OAHU + AT_A_NODE if cells else AT_A_NODE
    with closing(access.open_reader(reader_url)) as reader:
        earlier_answers = [ask(reader, question) for question in questions]

    owner, _ = access.open_database(home)
    with (
        closing(owner),
        closing(access.open_reader(reader_url)) as reader,
        write_table("queries", *PEER_COLUMNS, "from a plain table") as table,
    ):
        for question, earlier in zip(questions, earlier_answers, strict=True):
            answer = ask(reader, question, earlier)
            if answer.checksum != earlier.checksum:
                sys.exit(f"the first release gives other values for {question.name}")
            plain = format_seconds(time_plain_table(owner, question))
            table.add_comparison(question.name, "the first release", answer.seconds, earlier.seconds, plain)
        if cells:
            mean = AROUND_OAHU[1]
            # The owner's login gets the reader's setting, so that both queries are planned alike.
            owner.execute(f"set parallel_setup_cost = {READ_SETTINGS['parallel_setup_cost']}")
            search_s = time_query(owner, SEARCH_ALONE)
            peer = "the search alone, with no calibration"
            table.add_comparison("the mean around Oahu", peer, ask(reader, mean).seconds, search_s, "")


def main() -> None:
    cells = sorted(Path(os.environ.get("SWELLMARK_SAMPLES", ""), "altimeter/imos/oahu").glob("*.nc"))
    if not cells:
        print("the real case is left out: SWELLMARK_SAMPLES has no cells in altimeter/imos/oahu")
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch, "home"))
        home.path.mkdir()
        home.settings_file.write_text(SETTINGS)
        try:
            compare(Path(scratch), home, cells[:: choose_size(1, 30)])
        finally:
            PrivateServer(home.database).stop()


if __name__ == "__main__":
    main()
