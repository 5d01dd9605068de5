"""What a `Correction` shows at a prompt and in a notebook. The series are synthetic."""

import json

import numpy as np
import pandas as pd
import pytest

import swellmark
from tests.simulation import weather
from tests.synthetic import times

TIME = times("2010-01-01", 600)
MODEL = pd.Series(np.exp(0.4 * weather(np.random.default_rng(0), TIME.size)), TIME)


@pytest.fixture(scope="module")
def correction():
    return swellmark.fit(MODEL, MODEL + 0.3, method="delta")


def test_it_prints_its_method_its_scores_and_its_years(correction):
    lines = repr(correction).splitlines()
    assert lines[0] == "Correction of hs by delta, from 600 pairs"
    assert "  RMSE: 0.300 m raw, 0.000 m corrected, on 600 pairs" in lines
    assert "  Observed: 1 year, from 2010 to 2010" in lines
    assert "0.300 m raw, 0.000 m corrected" in correction._repr_html_()


def test_a_warning_is_shown_and_stays_text(correction, tmp_path):
    saved = correction.to_dict() | {"warnings": ["<script>buoy</script>.csv \x1b[2J is late"]}
    (tmp_path / "fit.json").write_text(json.dumps(saved))
    loaded = swellmark.load_fit(tmp_path / "fit.json")
    assert "Warning: <script>buoy</script>.csv \\x1b[2J is late" in repr(loaded)
    assert "&lt;script&gt;buoy" in loaded._repr_html_()
    assert "<script" not in loaded._repr_html_()


def test_a_correction_of_all_shows_each_variable_and_what_was_left_out():
    model = pd.DataFrame({"hs": MODEL, "tp": 6 + MODEL, "wind": 5 * MODEL})
    text = repr(swellmark.fit(model, model[["hs", "tp"]] + 0.3, variable="all", method="delta"))
    assert "Correction of tp by delta" in text
    assert "0.300 s raw" in text
    assert text.endswith("Left out\n  wind: the observed data has no usable wind")
