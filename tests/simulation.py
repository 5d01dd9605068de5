"""Synthetic hindcasts and observations with storms that last, as real ones do."""

import numpy as np
from scipy.signal import lfilter

from swellmark_models.altimetry.calibration_function import Matchups
from swellmark_models.altimetry.wind import KU, wind_speed
from swellmark_models.arrays import YEAR_S
from swellmark_models.pairing.pairs import (
    BUOY,
    ModelSample,
    Pairs,
    PointSeries,
    list_context_names,
    sample_hindcast,
)
from tests.synthetic import times


def states_of(value, direction=np.nan, **context):
    columns = {name: np.broadcast_to(one, value.shape) for name, one in context.items()}
    return ModelSample(
        times("2000-01-01", value.size, 86400), value, np.broadcast_to(direction, value.shape), columns
    )


def pairs_of(model, observed, direction=np.nan):
    """A day apart."""
    return Pairs(states_of(model, direction), observed, np.full(model.size, BUOY))


def weather(random, count, memory=0.9):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count + 200))[200:]


def hindcast(random, count, step_hours=6):

    log_height = 0.6 + 0.45 * weather(random, count)
    values = {
        "dir": (200 + 130 * weather(random, count, 0.8)) % 360,
        "tp": np.exp(1.9 + 0.3 * log_height + 0.15 * weather(random, count)),
    }
    return PointSeries(times("2000-01-01", count, step_hours * 3600), values), log_height


def planted_pairs(law, count=8000, noise=0.1, seed=0, step_hours=6):
    """observed = law(height, direction, period). Both heights have equal errors, so their quantiles agree."""
    random = np.random.default_rng(seed)
    series, log_height = hindcast(random, count, step_hours)
    modelled, measured = (np.exp(log_height + noise * weather(random, count, 0.6)) for _ in range(2))
    series = PointSeries(series.time, {**series.values, "hs": modelled})
    states = sample_hindcast(
        series, "hs", list_context_names("hs", ["tp"], step_hours * 3600), series.time, 0
    )
    return Pairs(states, law(measured, series.values["dir"], series.values["tp"]), np.full(count, BUOY))


START_S = 1.5e9


def matchups(error, seed, count=2000, noise=0.2, wind=False, stations=6):
    """Five years.

    The altimeter reads too high by error(years); wind comes from a σ0 that is 2 dB too high.
    """
    random = np.random.default_rng(seed)
    years, absent = np.sort(random.uniform(0, 5, count)), np.full(count, np.nan)
    true = random.lognormal(2, 0.3, count) if wind else random.lognormal(0.8, 0.4, count)
    own, buoys = random.normal(0, (0.8 if wind else noise) / np.sqrt(2), (2, count))
    raw, decibels = true + error(years) + own, np.linspace(25, 5, 2000)
    sigma0 = np.interp(raw, wind_speed(decibels, KU), decibels) + 2 if wind else absent
    raw = wind_speed(sigma0, KU) if wind else raw
    return Matchups(
        START_S + YEAR_S * years, raw, sigma0, absent, true + buoys, random.integers(0, stations, count)
    )
