"""Drive swellmark as its users do."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import closing, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from swellmark.cli.main import main
from swellmark.config.read_options import ReadOptions
from swellmark.db.connection import Database
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import open_member
from swellmark.readers.files.archives import unpack_members

PROGRAM = Path(sys.executable).with_name("swellmark")


@dataclass
class Output:
    out: str
    err: str


def run_command(*arguments, status=0, environment=None):
    """In this process, which spares a second of imports. Any traceback fails the test."""
    out, err, handler = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM)
    with (
        mock.patch.dict(os.environ, environment or {}),
        mock.patch.object(sys, "argv", ["swellmark", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            exited = stop.code or 0
        finally:
            signal.signal(signal.SIGTERM, handler)
    assert exited == status, out.getvalue() + err.getvalue()
    return Output(out.getvalue(), err.getvalue())


@dataclass
class Swellmark:
    home: Path
    url: str = ""

    @property
    def environment(self):
        return {"SWELLMARK_HOME": str(self.home), "SWELLMARK_DATABASE_URL": self.url}

    @property
    def latest(self):
        return self.home / "releases" / "latest"

    def __call__(self, *arguments, status=0):
        return run_command(*arguments, status=status, environment=self.environment)

    def spawn(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([PROGRAM, *map(str, arguments)], env=os.environ | self.environment, **pipes)

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).out)

    def rows(self, query):
        return self.json("sql", query)

    def column(self, query):
        return [next(iter(row.values())) for row in self.rows(query)]

    def value(self, query):
        (only,) = self.column(query)
        return only

    def as_owner(self, statement, /, **parameters):
        with closing(Database(self.url)) as db:
            return (db.rows if statement.startswith("select") else db.execute)(statement, **parameters)

    def configure(self, text):
        self.home.mkdir(exist_ok=True)
        (self.home / "swellmark.toml").write_text(text)


def read(path, **options):
    """The reading of a file or of an archive's only one, its warnings and, for a hindcast, its pieces."""
    readings = []
    for member in unpack_members(path, path.name):
        request = ReadContext(member.path, member.name, ReadOptions(**options))
        with open_member(request) as reading:
            pieces = list(reading.content.pieces()) if hasattr(reading.content, "pieces") else None
        readings.append(mock.Mock(**vars(reading), warnings=request.warnings, pieces=pieces, spec=[]))
    (only,) = readings
    return only


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
