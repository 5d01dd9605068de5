"""Any order and batching of the same files gives the same records, fits and data files."""

import hashlib
from itertools import pairwise

import netCDF4
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from swellmark.demo import formats
from tests.reliability.world import SETTINGS, answers, products
from tests.synthetic import AT_OPEN_SEA, OPEN_SEA, cell, gdr, overflown_buoys, sea_states, table, times, track

PROPERTY = {"suppress_health_check": list(HealthCheck), "phases": [Phase.generate]}


def node(path, time, hs, depth, created):
    values = {"hs": hs[:, None, None]}
    formats.write_grid(path, time, OPEN_SEA[:1], OPEN_SEA[1:], values, date_created=created)
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("deptho", "f4", ("latitude", "longitude"))[:] = depth
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each with its options. They overlap in every way but a tie."""
    folder = tmp_path_factory.mktemp("files")
    (cells,), *buoys = overflown_buoys(folder, 1.1, -0.2, passes=12)
    time, (height, _) = times("2005-01-01", 400, 5 * 86400), sea_states(400)
    here, longer = track(place=(10.05, -30)), track(place=(10.05, -30), count=30)
    hours = times("2020-01-01", 6)
    alone = [
        *sorted(cells.rglob("*.nc")),
        cell(folder / "first", 2, along=here, date_created="2020-06-01"),
        cell(folder / "second", 2.1, along=track(place=(10.05, -30), count=10), date_created="2021-06-01"),
        gdr(folder, 2.2, along=longer),
        gdr(
            folder,
            2.3,
            along=track(place=(10.05, -30), count=40),
            name="JA3_IPN_2PfP001_001.nc",
            title="IGDR",
        ),
    ]
    model, ndbc = ("--hindcast", "m"), ("--station", "41001", *AT_OPEN_SEA)
    return [
        *((path,) for path in alone),
        *buoys,
        (table(folder / "o.csv", time, hs=1.2 * height), "--station", "o", *AT_OPEN_SEA),
        (node(folder / "early.nc", time[:300], 0.9 * height[:300], 3000, "2020-01-01"), *model),
        (node(folder / "late.nc", time[100:], height[100:], 4000, "2021-01-01"), *model),
        (formats.write_ndbc(folder / "41001h2020.txt", hours[:4], {"hs": np.full(4, 1.5)}), *ndbc),
        (formats.write_ndbc(folder / "4100112020.txt", hours[2:], {"hs": np.full(4, 1.6)}), *ndbc),
    ]


def outcome(swellmark, batches, refit_after=()):
    swellmark.configure(SETTINGS)
    for number, batch in enumerate(batches):
        for options in dict.fromkeys(item[1:] for item in batch):
            swellmark("ingest", *(item[0] for item in batch if item[1:] == options), *options)
        if number in refit_after:
            swellmark("update", "--version", f"early{number}", "--force", "a part of the data")
    swellmark("update", "--version", "whole", "--force", "the rest of the data")
    said = {name: answer for name, answer in answers(swellmark).items() if "early" not in name}
    data = {
        path: content
        for path, content in products(swellmark.latest).items()
        if path.endswith((".nc", ".csv"))
    }
    return said | {path: hashlib.sha256(content).hexdigest() for path, content in data.items()}


@pytest.fixture(scope="module")
def expected(new_home, files):
    made = new_home()
    found = outcome(made, [files])
    assert (
        made.value("select origin from waves.calibration where source ~ 'IMOS' and variable = 'hs'")
        == "buoys"
    )
    assert made.value("select method from waves.correction where chosen") == "power"
    return found


def shuffled(data, files):
    order = data.draw(st.permutations(files[::-1]), "order")
    cuts = sorted(data.draw(st.sets(st.integers(1, len(files) - 1)), "cuts"))
    batches = [order[start:stop] for start, stop in pairwise([0, *cuts, len(files)])]
    return batches, data.draw(st.sets(st.integers(0, len(cuts)), max_size=2), "refits")


@settings(max_examples=2, **PROPERTY)
@given(st.data())
def test_order_and_batching_do_not_matter(new_home, files, expected, data):
    assert outcome(new_home(), *shuffled(data, files)) == expected


@pytest.mark.slow
@settings(max_examples=30, **PROPERTY)
@given(st.data())
def test_many_orders_and_batchings(new_home, files, expected, data):
    assert outcome(new_home(), *shuffled(data, files)) == expected
