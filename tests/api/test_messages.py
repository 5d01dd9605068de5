"""A Python caller has no flags, so each error and warning must offer something that Python can do."""

import logging

import numpy as np
import pandas as pd
import pytest

import swellmark
from swellmark.demo import formats
from tests.simulation import weather
from tests.synthetic import table, times

TIME = times("2010-01-01", 600)
HEIGHT = np.exp(0.4 * weather(np.random.default_rng(0), TIME.size))
MODEL = pd.Series(HEIGHT, TIME)


@pytest.fixture
def logged(caplog, monkeypatch):
    """The log. Its handler is attached directly, as any earlier command stops the logger's propagation."""
    logger = logging.getLogger("swellmark")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    return caplog


def error_of(function, *arguments, **options):
    with pytest.raises(swellmark.InputError) as raised:
        function(*arguments, **options)
    return str(raised.value)


@pytest.mark.parametrize("parameter", ["variable", "method", "objective", "averaging"])
def test_a_wrong_argument_is_named_as_in_python(parameter):
    message = error_of(swellmark.fit, MODEL, MODEL, **{parameter: "a --method"})
    assert message.startswith(f"{parameter}: ")
    assert message.endswith("not 'a --method'")


def test_too_few_pairs_suggest_the_parameter():
    assert error_of(swellmark.assess, MODEL, MODEL[:20]).endswith('pass averaging="mean"')


@pytest.mark.parametrize("role", ["model", "observed"])
def test_a_readers_remedy_can_be_followed_and_the_users_names_stay(tmp_path, role):
    path = table(tmp_path / "site --column 2.csv", TIME, **{"gauge --sheet 1": HEIGHT, "tp": 9})
    inputs = {"model": MODEL, "observed": MODEL}
    message = error_of(swellmark.fit, **inputs | {role: path})
    assert message.startswith(f"{path}: ")
    assert "give a pandas DataFrame with the right columns" in message
    assert "--" not in message.replace(str(path), "")

    frame = pd.read_csv(path).rename(columns={"gauge --sheet 1": "hs"})
    assert swellmark.fit(**inputs | {role: frame}).rmse_raw == pytest.approx(0, abs=1e-6)


def test_a_grid_asks_for_a_position(tmp_path):
    path = tmp_path / "grid.nc"
    formats.write_grid(path, TIME, [45, 46], [-25], {"hs": HEIGHT[:, None, None] * [[1], [2]]})
    expected = f"{path}: it has several nodes; choose the nearest to a place with lat and lon"
    assert error_of(swellmark.fit, path, MODEL) == expected
    assert error_of(swellmark.fit(MODEL, MODEL).apply, path) == expected


def test_apply_names_no_flag_for_a_missing_variable():
    with_directions = pd.DataFrame({"hs": HEIGHT, "dir": 90}, TIME)
    correction = swellmark.fit(with_directions, 1.2 * MODEL, method="directional-gqm")
    message = error_of(correction.apply, MODEL)
    assert "it has no dir" in message
    assert message.endswith("or fit again on a hindcast without it")
    assert "--" not in message


def test_unlike_mean_periods_name_no_flag():
    model, observed = (8 * MODEL.to_frame(name) for name in ("Tm01", "Tm02"))
    message = error_of(swellmark.fit, model, observed, variable="tm")
    assert message.endswith(
        "they differ; give a pandas DataFrame that holds only the right kind of mean period"
    )


def test_a_readers_warning_names_no_flag(logged):
    swellmark.fit(5 * MODEL, 6 * MODEL, variable="wind")
    assert "if it is not, give a pandas object with the wind converted to 10 m" in logged.text
    assert "--" not in logged.text


def test_the_remedy_for_a_local_clock_is_logged_is_saved_and_works(logged):
    local = MODEL.shift(10, freq="h")
    (warning,) = (text for text in swellmark.fit(MODEL, local).to_dict()["warnings"] if "shift" in text)
    assert warning.endswith("UTC+10, give a pandas object whose times carry their zone (see tz_localize)")
    assert warning in logged.messages
    assert swellmark.fit(MODEL, local.tz_localize("Etc/GMT-10")).rmse_raw == pytest.approx(0, abs=1e-6)
