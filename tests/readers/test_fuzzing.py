"""Damaged text is read in time order or refused. Nothing else may happen."""

import json
import random
import re

import numpy as np
import pytest

from swellmark.config.read_options import ReadOptions
from swellmark.domain.records import BuoySeries
from swellmark.readers.context import ReadContext
from swellmark.readers.detect import open_member
from swellmark.util.errors import InputError
from tests.readers.buoy.test_ndbc import ERAS
from tests.readers.tables.test_table_forms import FORMS

WAVE = {"timestamp": "2020-01-01T00:00:00Z", "significantWaveHeight": 1.5, "latitude": 40, "longitude": -20}
SEEDS = [
    *(text for text in FORMS.values() if isinstance(text, str)),
    *list(ERAS.values()) * 3,
    *[
        json.dumps({"data": {"spotterId": "SPOT-1", "waves": [WAVE], "wind": [WAVE | {"speed": 3}]}}),
        '<stations created="2020-01-01"><station id="4"><history start="2001-02-03" lat="3" lng="-7"/>'
        "</station></stations>",
        "# LATITUDE: 43°30' N, LONGITUDE: -3.5\ntime (hours since 1950-01-01),hs,hs_flag\n1,2,1\n2,3,4\n",
        "time,lat,lon,hs,u10,v10\n1600000000,45,-25,2,3,4\n1600000001,45.01,-25,2,3,4\n",
    ]
    * 5,
]
SCRAPS = [
    *",;\t \n\r\"'#()[]{}<>:/-+.|%°²٣\0",
    "1e999",
    "9" * 400,
    "nan",
    "inf",
    "null",
    "MM",
    "time",
    "hs",
    "0",
    "",
]
OPTIONS = [{"station": "b"}] * 3 + [
    {"hindcast": "m", "lat": 45, "lon": -25},
    {"mission": "JASON-3"},
    {"station": "b", "timezone": "Europe/Madrid", "date_order": "ymd"},
]


def damage(text, rng):
    """Insert or replace a few words, lines or characters at random."""
    for _ in range(rng.randint(1, 4)):
        parts = re.split(rng.choice([r"(\W)", r"(\n)", r"([,; ])", r"(?s)(?<=.)"]), text)
        place = rng.randrange(len(parts))
        parts[place : place + rng.choice([0, 1, 1, 3])] = [rng.choice(rng.choice([SCRAPS, parts]))]
        text = "".join(parts)
    return text


@pytest.mark.parametrize("rounds", [500, pytest.param(30_000, marks=pytest.mark.slow)])
def test_no_damage_crashes_a_text_reader(tmp_path, rounds):
    rng = random.Random(rounds)
    path = tmp_path / "41001.txt"
    readable = 0
    crashes = {}
    for _ in range(rounds):
        text = damage(rng.choice(SEEDS), rng)
        path.write_text(text, encoding="utf-8")
        options = ReadOptions(**rng.choice(OPTIONS))
        try:
            with open_member(ReadContext(path, path.name, options)) as reading:
                readable += 1
                if isinstance(reading.content, BuoySeries):
                    assert (np.diff(reading.content.time) > np.timedelta64(0)).all()
        except InputError:
            pass
        except Exception as error:
            crashes.setdefault(repr(error)[:60], (text[:400], options.explicit_values()))
    assert crashes == {}
    assert rounds / 10 < readable < rounds
