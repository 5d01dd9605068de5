import gzip
import io
import json
import os
import resource
import signal
import subprocess
import tarfile
import time
import zipfile
from contextlib import contextmanager

import netCDF4
import psutil
import pytest

from swellmark.config.read_options import ReadOptions
from swellmark.domain.records import ParsedFile, StationHistory
from swellmark.readers.context import ReadContext
from swellmark.readers.files import limits, subprocess_reader
from swellmark.readers.files.archives import unpack_members
from swellmark.readers.hindcast import cf_netcdf
from swellmark.util.errors import InputError
from tests.harness import PROGRAM, read
from tests.readers.hindcast.test_cf_netcdf import grid

TABLE = b"time,hs\n2020-01-01,1\n"
MEMORY_BYTES = 1_500_000_000
CPU_S = 30


def hollow_grid(path, steps, rows, columns):
    """It declares its size, and holds one value of each time at one node."""
    with netCDF4.Dataset(path, "w") as file:
        sizes = {"time": steps, "lat": rows, "lon": columns}
        for name, size in sizes.items():
            axis = file.createVariable(
                name, "f8", file.createDimension(name, size), chunksizes=[min(size, 999)]
            )
            if size <= 10_000:
                axis[:] = [step if name == "time" else step / 100 for step in range(size)]
        file["time"].units = "hours since 2000-01-01"
        heights = file.createVariable("hs", "f4", list(sizes), fill_value=-9, chunksizes=(100, 1, 1))
        heights[:100, 5, 5] = 2


def inspect_under_a_cap(home, *arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))

    process = subprocess.run(
        [PROGRAM, "inspect", "--json", *arguments],
        env=os.environ | {"SWELLMARK_HOME": str(home)},
        preexec_fn=cap,
        capture_output=True,
        timeout=120,
        check=False,
    )
    assert b"Traceback" not in process.stderr
    return json.loads(process.stdout)["files"]


def test_what_is_too_large_is_refused_within_a_cap_on_memory_and_time(tmp_path):
    nested = TABLE
    for _ in range(limits.MAX_ARCHIVE_LAYERS + 1):
        nested = gzip.compress(nested)
    contents = {
        "bytes when unpacked": gzip.compress(bytes(1_000_000)) * 300,
        "layers": nested,
        "lines": TABLE + b"\n" * limits.MAX_TEXT_LINES,
        "characters in a line": TABLE + b"1" * 1_000_000,
        "columns": TABLE.replace(b"hs", b"hs" + b",a" * limits.MAX_COLUMNS),
        "cells": TABLE.replace(b"hs", b"hs" + b",a" * 1000) + b"\n" * 1_000_000,
        "bytes of text": TABLE * 1000,
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    os.truncate(tmp_path / "bytes of text", 10**10)
    hollow_grid(tmp_path / "steps along time", 2**31, 10, 10)
    hollow_grid(tmp_path / "nodes", 100, 9000, 9000)
    hollow_grid(tmp_path / "values of each variable", 10_000, 500, 500)
    files = inspect_under_a_cap(tmp_path, tmp_path)
    assert len(files) == 10
    for file in files:
        assert file["path"].rpartition("/")[2] in file["reason"].partition("which is the limit")[0]


def test_a_point_of_a_grid_far_larger_than_memory(tmp_path):
    hollow_grid(tmp_path / "large.nc", 10_000, 1000, 1000)
    (file,) = inspect_under_a_cap(tmp_path, tmp_path / "large.nc", "--lat", "0.05", "--lon", "0.05")
    assert file["position"] == {"lat": 0.05, "lon": 0.05}
    assert file["columns"][0]["usable"] == 100


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_a_members_name_never_becomes_a_path(tmp_path, kind):
    names = ["../out.csv", str(tmp_path / "absolute.csv")]
    path = tmp_path / "in" / "archive"
    path.parent.mkdir()
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name in names:
                archive.writestr(name, TABLE)
    else:
        with tarfile.open(path, "w:gz") as archive:
            link = tarfile.TarInfo("link.csv")
            link.type, link.linkname = tarfile.SYMTYPE, str(path)
            archive.addfile(link)
            for entry in map(tarfile.TarInfo, names):
                entry.size = len(TABLE)
                archive.addfile(entry, io.BytesIO(TABLE))
    members = {
        member.name: (member.path.name, member.path.read_bytes())
        for member in unpack_members(path, path.name)
    }
    assert members == dict.fromkeys(["out.csv", "absolute.csv"], ("content", TABLE))
    assert set(tmp_path.rglob("*")) == {path.parent, path}


def test_a_tar_that_is_cut_between_its_members_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(TABLE)
    with tarfile.open(tmp_path / "all.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(tmp_path / "a.csv", "a.csv")
    os.truncate(tmp_path / "all.tar", 1024)
    with pytest.raises(InputError, match="truncated"):
        list(unpack_members(tmp_path / "all.tar", "all.tar"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(lambda *_: signal.raise_signal(signal.SIGSEGV), "crashed"), (lambda *_: time.sleep(60), "was stuck")],
)
def test_a_library_that_crashes_or_hangs_costs_only_that_file(tmp_path, monkeypatch, fault, cause):
    path = tmp_path / "model.nc"
    grid().to_netcdf(path)
    with monkeypatch.context() as patch:
        patch.setattr(cf_netcdf, "read_hindcast_netcdf", fault)
        patch.setattr(limits, "STALL_S", 1)
        with pytest.raises(InputError, match=cause):
            read(path)
    assert len(read(path).pieces) == 12


@contextmanager
def naming_its_process(context):
    yield ParsedFile("", str(os.getpid()), StationHistory([]))


def test_one_child_reads_file_after_file_and_its_death_costs_none(tmp_path, monkeypatch):
    def reader():
        context = ReadContext(tmp_path, "", ReadOptions(), in_batch=True)
        with subprocess_reader.open_in_subprocess(naming_its_process, context) as parsed:
            return int(parsed.subject)

    monkeypatch.setattr(subprocess_reader, "_idle_children", [])
    monkeypatch.setattr(subprocess_reader, "_IDLE_TIMEOUT_S", 60)
    first = reader()
    assert reader() == first != os.getpid()
    os.kill(first, signal.SIGKILL)
    assert reader() != first
    assert not psutil.pid_exists(first)
    subprocess_reader._idle_children.pop().close()
