"""Physics as a second witness: what it doubts, and what it lets be."""

import numpy as np
import pandas as pd
import pytest

import swellmark
from swellmark.demo import formats
from swellmark.util.errors import InputError
from swellmark_models.plausibility import significant_steepness
from tests.harness import read, run_command
from tests.readings import records
from tests.synthetic import AT_OPEN_SEA, cell, gdr, sea_states, table, times, track

HOURS = times("2020-01-01", 48)
HEIGHTS = np.round(3 + np.sin(np.arange(48) / 5), 2)
DIRECTIONS = 280.0 + np.arange(48) % 7
PLACE = {"lat": 45.5, "lon": -25.5}
KINDS = pytest.mark.parametrize("kind", [{"station": "s"}, {"hindcast": "h"}], ids=["buoy", "hindcast"])


def with_code(values, code):
    return np.where(np.isin(np.arange(values.size), [5, 6, 30]), code, values)


def said(path, **options):
    return " ".join(read(path, **options).warnings)


def test_steepness_is_height_over_the_deep_water_wavelength():
    assert significant_steepness(np.array(15.613), np.array(10.0)) == pytest.approx(0.1, abs=1e-5)


@KINDS
def test_repeated_nines_among_ordinary_seas_are_missing(tmp_path, kind):
    periods = with_code(np.full(48, 9.0), 9.99)
    periods[40] = 9.99
    columns = {"hs": with_code(HEIGHTS, 9.99), "tp": periods, "dir": with_code(DIRECTIONS, 99)}
    path = table(tmp_path / "a.csv", HOURS, **columns, **PLACE)
    for convention in ("from", "to", "cartesian"):
        frame = records(path, directions=convention, **kind)
        assert all(np.flatnonzero(frame[name].isna()).tolist() == [5, 6, 30] for name in columns)
    assert "9.99 in hs looks like a code for missing" in said(path, **kind)
    assert said(path, missing_values=[9.99, 99], **kind) == ""


def test_a_code_in_one_node_of_a_grid_is_missing(tmp_path):
    heights = np.stack([HEIGHTS, with_code(HEIGHTS, 9.99)], axis=1)[:, None]
    frame = records(formats.write_grid(tmp_path / "g.nc", HOURS, [45], [-25, -24], {"hs": heights}))
    assert frame.hs.isna().groupby(frame.lon).sum().to_dict() == {-25: 0, -24: 3}


def test_a_storm_of_9_99_m_and_a_second_sea_from_99_degrees_are_kept(tmp_path):
    storm = np.round(np.minimum(6 + 5 * np.sin(np.arange(48) / 15), 9.99), 2)
    two_seas = np.where(np.arange(48) % 4, DIRECTIONS, 98 + np.arange(48) % 3)
    path = table(tmp_path / "a.csv", HOURS, hs=storm, dir=two_seas, **PLACE)
    assert (storm == 9.99).sum() > 3
    assert (two_seas == 99).sum() > 3
    assert not records(path, station="s").isna().any(axis=None)
    assert said(path, station="s") == ""


@KINDS
@pytest.mark.parametrize(
    ("columns", "options", "words", "remedy"),
    [
        ({"hs": HEIGHTS / 0.3048, "tm": 6.0}, {}, "too steep", {"units": {"hs": "ft"}}),
        ({"hs": HEIGHTS, "dir": np.radians(DIRECTIONS)}, {}, "radians", {"units": {"dir": "rad"}}),
        (
            {"hs": HEIGHTS, "dir": np.radians(DIRECTIONS - 360)},
            {"directions": "cartesian"},
            "radians",
            {"units": {"dir": "rad"}},
        ),
        ({"hs": 0 * HEIGHTS, "other": HEIGHTS}, {}, "is zero", {"columns": {"hs": "other"}}),
    ],
)
def test_a_doubt_is_a_warning_that_its_remedy_ends(tmp_path, kind, columns, options, words, remedy):
    path = table(tmp_path / "a.csv", HOURS, **columns, **PLACE)
    assert words in said(path, **kind, **options)
    assert said(path, **kind, **options, **remedy) == ""


def test_inspect_and_fit_give_the_same_warning_and_so_does_a_data_frame(tmp_path):
    heights, directions = sea_states(400)
    days = times("2020-01-01", 400, 86400)
    model = table(tmp_path / "model.csv", days, hs=heights, dir=np.radians(directions))
    buoy = table(tmp_path / "buoy.csv", days, hs=1.1 * heights)
    assert "--unit dir=rad" in run_command("inspect", model, "--hindcast", "h", *AT_OPEN_SEA).out
    assert (
        "--model-unit dir=rad"
        in run_command("fit", model, buoy, "--method", "delta", "--out", tmp_path / "fit.json").err
    )

    coded = pd.Series(with_code(1.1 * heights, 9.99), days)
    with_gaps = coded.where(coded != 9.99)
    fits = [
        swellmark.fit(pd.Series(heights, days), observed, method="delta") for observed in (coded, with_gaps)
    ]
    assert fits[0].apply(pd.Series(heights, days)).equals(fits[1].apply(pd.Series(heights, days)))


def test_a_pass_outside_its_mission_s_life_is_doubted_and_one_of_no_mission_refused(tmp_path):
    assert "launch on 2016-01-17" in said(gdr(tmp_path, 2, along=track("2016-01-16")))
    assert said(gdr(tmp_path, 2, along=track("2016-01-17"))) == ""
    assert "to 2013-07-03" in said(cell(tmp_path, 2, mission="JASON-1"))
    assert said(cell(tmp_path, 2, along=track("1975-01-01"), mission="SYNTHETIC-A")) == ""
    with pytest.raises(InputError, match="check the epoch"):
        read(gdr(tmp_path, 2, along=track("1984-03-01")))


def test_a_pass_with_no_wave_height_is_doubted_unless_it_is_over_land(tmp_path):
    assert "no wave height" in said(gdr(tmp_path, np.nan))
    assert said(gdr(tmp_path, np.nan, values={"surface_type": 3})) == ""
