"""Synthetic hindcasts and observations with storms that last, as real ones do."""

import numpy as np
from scipy.signal import lfilter

from swellmark_models.altimetry.calibration_function import Matchups
from swellmark_models.altimetry.joint.network import Network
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


def sample_of(value, direction=np.nan, **context):
    """Make sea states a day apart. A direction or a context variable may be a single number."""
    columns = {name: np.broadcast_to(column, value.shape) for name, column in context.items()}
    time = times("2000-01-01", value.size, 86400)
    return ModelSample(time, value, np.broadcast_to(direction, value.shape), columns)


def pairs_of(model, observed, direction=np.nan):
    """Make pairs with a buoy, a day apart."""
    return Pairs(sample_of(model, direction), observed, np.full(model.size, BUOY))


def weather(random, count, memory=0.9):
    """Draw a series of unit variance in which each value has the correlation `memory` with the last."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count + 200))[200:]


def planted_pairs(relation, count=8000, noise=0.1, seed=0, step_hours=6):
    """Make pairs in which observed = relation(height, direction, period).

    The hindcast's height and the buoy's have errors of the same size, so their quantiles follow the relation.
    """
    random = np.random.default_rng(seed)
    log_height = 0.6 + 0.45 * weather(random, count)
    direction = (200 + 130 * weather(random, count, 0.8)) % 360
    period = np.exp(1.9 + 0.3 * log_height + 0.15 * weather(random, count))
    modelled = np.exp(log_height + noise * weather(random, count, 0.6))
    measured = np.exp(log_height + noise * weather(random, count, 0.6))

    step_s = step_hours * 3600
    series = PointSeries(times("2000-01-01", count, step_s), {"dir": direction, "tp": period, "hs": modelled})
    sample = sample_hindcast(series, "hs", list_context_names("hs", ["tp"], step_s), series.time, 0)
    return Pairs(sample, relation(measured, direction, period), np.full(count, BUOY))


START_S = 1.5e9


def matchups(error, seed, count=2000, noise=0.2, wind=False, stations=6):
    """Make five years of matchups, in which the altimeter reads too high by error(years).

    A wind comes from a σ0 that is also 2 dB too high.
    """
    random = np.random.default_rng(seed)
    years = np.sort(random.uniform(0, 5, count))
    true = random.lognormal(2, 0.3, count) if wind else random.lognormal(0.8, 0.4, count)
    scatter = 0.8 if wind else noise
    altimeter_noise, buoy_noise = random.normal(0, scatter / np.sqrt(2), (2, count))
    raw = true + error(years) + altimeter_noise
    sigma0 = absent = np.full(count, np.nan)
    if wind:
        decibels = np.linspace(25, 5, 2000)
        sigma0 = np.interp(raw, wind_speed(decibels, KU), decibels) + 2
        raw = wind_speed(sigma0, KU)
    station = random.integers(0, stations, count)
    return Matchups(START_S + YEAR_S * years, raw, sigma0, absent, true + buoy_noise, station)


def altimeter_network(missions, stations, matchups=None, crossovers=400, seed=0):
    """Make five years of matchups and crossovers, with noise that grows with the height.

    Each mission is a line, true = slope·raw + intercept, and each station one, buoy = slope·true + intercept.
    """
    random = np.random.default_rng(seed)
    missions, stations = np.array(missions, float), np.array(stations, float)
    matched = np.repeat(np.arange(len(missions)), matchups or [200] * len(missions))
    crossing = random.integers(0, len(missions), crossovers)
    crossed = (crossing + random.integers(1, max(len(missions), 2), crossovers)) % len(missions)
    product = np.array([np.append(matched, crossing), np.append(np.full(matched.size, -1), crossed)])
    station = np.append(np.arange(matched.size) % len(stations), np.full(crossovers, -1))

    true = random.lognormal(0.8, 0.4, station.size)
    sensed = true + np.hypot(0.06, 0.04 * true) * random.normal(size=product.shape)
    by_altimeter = (sensed - missions[product, 1]) / missions[product, 0]
    raw = np.where(product >= 0, by_altimeter, stations[station, 0] * sensed + stations[station, 1])
    seconds = START_S + YEAR_S * random.uniform(0, 5, station.size)
    return Network(seconds, product, raw, np.full(raw.shape, np.nan), station)
