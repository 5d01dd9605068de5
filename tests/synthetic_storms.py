"""Synthetic seas whose true return levels are known."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import log_ndtr, ndtr

from swellmark_models.pairing.pairs import PointSeries

YEAR_H = 365.2425 * 24
LOWEST_PEAK_M = 3.0


def make_times(years, step_h):
    steps = np.arange(round(years * YEAR_H / step_h))
    return np.datetime64("1980-01-01", "us") + steps * np.timedelta64(step_h, "h")


def make_weather(random, size, step_h):
    """Return standard normal values that are remembered for a day and a half."""
    memory = np.exp(-step_h / 36)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=size))


@dataclass(frozen=True)
class StormySea:
    """Storms with generalised Pareto peaks, most of them in January, above a moderate background."""

    shape: float
    storms_a_year: float = 12
    seasonality: float = 0.7

    def level(self, years, share=1.0):
        """Return the true level, of all the storms or of a share of them."""
        return self._peak(np.log(self.storms_a_year * share * years))

    def _peak(self, variate):
        return LOWEST_PEAK_M + (np.expm1(self.shape * variate) / self.shape if self.shape else variate)

    def simulate(self, random, years, step_h=3):
        time = make_times(years, step_h)
        hs = LOWEST_PEAK_M * ndtr(0.45 * make_weather(random, time.size, step_h) - 0.3)
        chance = 1 + self.seasonality * np.cos(2 * np.pi * (np.arange(time.size) * step_h - 360) / YEAR_H)
        rows = random.choice(time.size, random.poisson(self.storms_a_year * years), p=chance / chance.sum())
        peaks = self._peak(random.exponential(size=rows.size))
        for offset in range(-24 // step_h, 24 // step_h + 1):
            fall = 1 - abs(offset) * step_h / 30
            np.maximum.at(hs, np.clip(rows + offset, 0, time.size - 1), peaks * fall)
        direction = random.choice([270.0, 315.0, 0.0], time.size, p=[0.6, 0.37, 0.03])
        return PointSeries(time, {"hs": hs, "tp": 4.5 * np.sqrt(hs), "dir": direction})


@dataclass(frozen=True)
class RandomSea:
    """A seasonal random process, whose peaks follow no generalised Pareto law exactly."""

    law: str

    def _heights(self, random, years, step_h):
        size = round(years * YEAR_H / step_h)
        weather = make_weather(random, size, step_h)
        season = 1 + 0.25 * np.cos(2 * np.pi * np.arange(size) * step_h / YEAR_H)
        if self.law == "lognormal":
            return 1.5 * season * np.exp(0.4 * weather)
        return 0.4 + 1.6 * season * (-log_ndtr(-weather)) ** (1 / 1.6)

    def level(self, years):
        """Return the true level of 3-hourly values, from the annual maxima of 40,000 simulated years."""
        random = np.random.default_rng(0)
        starts = (np.arange(400) * YEAR_H / 3).astype(int)
        maxima = [np.maximum.reduceat(self._heights(random, 400, 3), starts) for _ in range(100)]
        return np.quantile(maxima, np.exp(-1 / years))

    def simulate(self, random, years, step_h=3):
        return PointSeries(make_times(years, step_h), {"hs": self._heights(random, years, step_h)})
