"""A small home with release `one`, in which the next update has work for every step."""

import io
import json
import pickle
import re
import shutil
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np

from swellmark.db.admin.server import DATABASE_NAME, PrivateServer
from swellmark.db.connection import Database
from swellmark.pipeline.release import report_data
from swellmark.reports.release import render_release_report
from tests.harness import Swellmark, contents
from tests.sources.provider_servers import source
from tests.synthetic import AT_OPEN_SEA, OPEN_SEA, cell, overflown_buoys, sea_states, table, times, track

SETTINGS = "workers = 1\n[correction]\nmethod = 'power'\nbootstrap_samples = 0\n"
DATED = ("manifest.json", "SHA256SUMS", "CITATION.txt")
ANSWERS = ("altimeter", "buoy", "hindcast", "node", "calibration", "matchup", "correction")
_reports = {}


def drawing_once():
    """Figures take half of a small update's time, so a report of the same facts is not drawn again."""

    def remembering(facts):
        facts = replace(
            facts, **{name: list(value) for name, value in vars(facts).items() if hasattr(value, "__next__")}
        )
        pickler = pickle.Pickler(key := io.BytesIO())
        pickler.fast = True  # equal values give equal bytes
        pickler.dump(facts)
        if key.getvalue() not in _reports:
            _reports[key.getvalue()] = render_release_report(facts)
        return _reports[key.getvalue()]

    return mock.patch.object(report_data, "render_release_report", remembering)


def products(folder):
    """The files of a release that do not say when it was published."""
    return {path: data for path, data in contents(folder).items() if path not in DATED}


def digest_of(relation):
    """SQL for all the rows of a view or a function, in whatever order."""
    return f"(select count(*) || ' ' || md5(string_agg(r::text, ' ' order by r::text)) from {relation} as r)"


def answers(swellmark):
    """Of the views, and of each release."""
    relations = [f"waves.{name}" for name in ANSWERS] + [
        f"waves.{name}_at('{version}')"
        for version in swellmark.column("select version from waves.release order by 1")
        for name in ("altimeter", "hindcast")
    ]
    columns = ", ".join(f'{digest_of(relation)} as "{relation}"' for relation in relations)
    return swellmark.rows(f"select {columns}")[0]


def flip_a_bit(path):
    """In place, so that it strikes every release that shares the file."""
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.chmod(0o644)
    path.write_bytes(data)


@dataclass(frozen=True)
class State:
    """All that an interrupted run must come to share with an undisturbed one."""

    version: str
    products: dict
    inputs: list
    answers: dict
    paths: set
    rows: dict


class World:
    """It has a private server of its own, which tests may kill."""

    def __init__(self, folder, web):
        self.folder, self.swellmark = folder, Swellmark(folder / "home")
        self.server = PrivateServer(self.swellmark.home / "database")
        self.web, self.releases = web, self.swellmark.home / "releases"

    @contextmanager
    def prepared(self):
        try:
            with drawing_once():
                self._prepare()
            yield self
        finally:
            self.server.stop()

    def _prepare(self):
        swellmark, made = self.swellmark, self.folder / "inputs"
        made.mkdir()
        sources = source(kind="http", url=f"{self.web.url}/cells/") + source(
            kind="http", url=f"{self.web.url}/m/", hindcast="m", lat=OPEN_SEA[0], lon=OPEN_SEA[1]
        )
        swellmark.configure(SETTINGS + sources)
        self.admin("alter system set fsync = off", "select pg_reload_conf()")
        time, (height, _) = times("2005-01-01", 400, 5 * 86400), sea_states(400)
        observed = (table(made / "o.csv", time, hs=1.2 * height), "--station", "o", *AT_OPEN_SEA)
        for arguments in (*overflown_buoys(made, 1.1, -0.2, passes=12), observed):
            swellmark("ingest", *arguments)
        swellmark("ingest", cell(made, 2, mission="SARAL"))
        south = track("2018-06-01", place=(10.05, -30))
        self._offer("cells", cell(made, 2, along=south, date_created="2020-01-01"))
        self._offer("m", table(made / "early.csv", time[:300], hs=height[:300]))
        swellmark("update", "--version", "one")
        self.old = self.state()

        self._offer("cells", cell(made, np.linspace(2, 2.1, 15), along=south, date_created="2021-01-01"))
        self._offer("cells", cell(made, 2, along=track("2019-01-01", place=(20.05, -30))))
        self._offer("m", table(made / "late.csv", time[300:], hs=height[300:]))
        swellmark.configure(f"{SETTINGS}[qc]\nhs_limit_m = 5.7\n[gate]\nmax_flagged_share = 0.5\n{sources}")
        self.keep("before")
        swellmark("update")
        self.new = self.state()
        self.keep("after")

    def _offer(self, folder, path):
        self.web.put(f"/{folder}/{path.name}", path.read_bytes())

    def admin(self, *statements):
        self.server.start()
        with closing(Database(self.server.url(database="postgres"))) as db:
            for statement in statements:
                db.execute(statement)

    def keep(self, name):
        self.admin(f"create database {name}_update template {DATABASE_NAME}")
        _copy_but_the_database(self.swellmark.home, self.folder / name)

    def go_back(self, name):
        """To `before` or `after` the update. The home keeps its path, as the ledger of inputs has it."""
        self.admin(
            f"drop database {DATABASE_NAME} with (force)",
            f"create database {DATABASE_NAME} template {name}_update",
            "checkpoint",  # until one, a crash sets a copied sequence back
        )
        for path in self.swellmark.home.iterdir():
            if not path.name.startswith("database"):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        _copy_but_the_database(self.folder / name, self.swellmark.home)
        return self.swellmark

    def connect(self):
        """As the owner, and without a command, which would tidy up."""
        return closing(Database(self.server.url()))

    def as_owner(self, statement):
        with self.connect() as db:
            db.execute(statement)

    def state(self):
        home, latest = self.swellmark.home, self.swellmark.latest
        with self.connect() as db:
            rows = {
                name: db.value(f"select count(*) from store.{name}")
                for name in ("altimeter", "buoy", "input_file", "load", "release", "release_file", "failure")
            }
        return State(
            latest.resolve().name,
            products(latest),
            json.loads((latest / "manifest.json").read_text())["inputs"],
            answers(self.swellmark),
            {path.relative_to(home) for top in home.iterdir() for path in _below(top)},
            rows,
        )


def _below(top):
    return [top] if top.name == "database" else [top, *top.rglob("*")]


def _copy_but_the_database(home, target):
    """Files that were links to each other stay so."""
    copies = {}

    def copy(old, new):
        first = copies.setdefault(Path(old).stat().st_ino, new)
        shutil.copy2(old, new) if first == new else Path(new).hardlink_to(first)

    ignore = shutil.ignore_patterns("database*")
    shutil.copytree(home, target, symlinks=True, ignore=ignore, copy_function=copy, dirs_exist_ok=True)


def check_failed_cleanly(world, ending, cause, mend=lambda: None):
    assert (ending.status, "Traceback" in ending.said) == (1, False), ending.said
    assert re.search(rf"^error: .*({cause}).*; .*(again|check)", ending.said, re.M), ending.said
    mend()
    assert world.swellmark.column("select name from waves.input_file where status = 'rejected'") == []
    assert world.swellmark.json("releases", "verify")["intact"]
    world.swellmark("update")
    assert world.state() == world.new
