"""The gate on one mission and three buoys. test_releases.py has it on a whole archive."""

import json

import pandas as pd
import pytest

from tests.synthetic import cell, overflown_buoys, track


@pytest.fixture
def inputs(swellmark, tmp_path):
    return overflown_buoys(tmp_path, 1.1, -0.2, passes=60)


def ingest_inputs(swellmark, inputs, change=lambda hs, number: hs):
    """Ingest the altimeter, and each buoy after `change` has altered its heights."""
    swellmark("ingest", *inputs[0])
    for number, (path, *flags) in enumerate(inputs[1:]):
        buoy = pd.read_csv(path, index_col="time", parse_dates=True)
        changed = path.with_suffix(".txt")
        buoy.assign(hs=change(buoy["hs"], number)).dropna().to_csv(changed)
        swellmark("ingest", changed, *flags)


def test_growth_at_buoys_with_biases_of_their_own_passes(swellmark, inputs):
    for passes in (15, 60):
        ingest_inputs(swellmark, inputs, lambda hs, number, passes=passes: hs[:passes] + 0.15 * (number - 1))
        assert swellmark.json("update")["release"]["published"]


def test_values_that_vanish_are_held_and_shown_by_diff(swellmark, inputs):
    ingest_inputs(swellmark, inputs)
    swellmark("update", "--version", "a")
    assert "hs: its calibrated values vanish" in swellmark("update", "--min-stations", 5, status=3).err
    swellmark("publish", "--version", "b", "--force", "to compare")
    assert swellmark.json("releases", "diff", "a", "b")["records"][0]["values_lost"] == 3 * 60 * 15


def test_a_first_fit_far_from_the_providers_values_is_held(swellmark, tmp_path):
    inputs = overflown_buoys(tmp_path, 1, 0, provider=True)
    swellmark("ingest", *inputs[0])
    swellmark("update")
    ingest_inputs(swellmark, inputs, lambda hs, number: 1.5 * hs)
    assert "move by +50%" in swellmark("update", status=3).err


def test_a_new_drift_is_held(swellmark, inputs):
    ingest_inputs(swellmark, inputs)
    swellmark("update")
    ingest_inputs(swellmark, inputs, lambda hs, number: hs + 0.25 * (hs.index - hs.index[0]).days / 365.25)
    assert "its values of 2021 move by +" in swellmark("update", status=3).err


def test_flags_that_take_most_records_are_held(swellmark, tmp_path):
    swellmark("ingest", cell(tmp_path, [1] * 5 + [3] * 10))
    swellmark("publish")
    swellmark.configure("[qc]\nhs_limit_m = 2")
    assert "usable records of hs fall from 15 to 5" in swellmark("update", status=3).err


def test_new_records_of_the_same_year_hide_no_loss(swellmark, tmp_path):
    lost = cell(tmp_path, 2)
    swellmark("ingest", lost)
    swellmark("publish")
    swellmark("withdraw", "--mission", "JASON-3", lost.name)
    swellmark("ingest", cell(tmp_path, 2, along=track("2020-05-01", place=(46.05, -25.5))))
    assert "15 records vanished, in 2020" in swellmark("publish", status=3).err


def test_a_fit_to_a_withdrawn_buoy_is_held_even_in_a_first_release(swellmark, inputs):
    ingest_inputs(swellmark, inputs)
    swellmark("calibrate")
    swellmark("withdraw", "--station", "b0")
    assert "60 of its matchups are with withdrawn" in swellmark("publish", status=3).err


def test_the_manifest_has_the_settings_that_the_fits_used(swellmark, inputs):
    ingest_inputs(swellmark, inputs)
    swellmark("calibrate")
    swellmark.configure("[missions.JASON-3.hs]\nbreaks = [2031-01-01]")
    assert "[missions] has changed" in swellmark("publish").err
    assert json.loads((swellmark.latest / "manifest.json").read_text())["settings"]["missions"] == {}
    assert "outside its records, of 2018 to 2021" in swellmark("calibrate").err
