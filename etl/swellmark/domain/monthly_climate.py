"""A hindcast's monthly climate, as it is stored and published."""

from dataclasses import dataclass
from typing import Any

from swellmark.domain.records import Node
from swellmark_models.arrays import Floats

PERCENTILES = (90, 95, 99)
_OF_A_LAW = {
    "mean": ("mean of Hs", "m"),
    "std": ("standard deviation of Hs", "m"),
    "mu": ("mean of the logarithm of Hs in metres", "1"),
    "sigma": ("standard deviation of the logarithm of Hs", "1"),
} | {f"p{one}": (f"{one}th percentile of Hs, by the log-normal", "m") for one in PERCENTILES}
CLIMATE_COLUMNS = {
    name + ending: (f"{state} {what}", units)
    for ending, state in (("_raw", "raw"), ("", "calibrated"))
    for name, (what, units) in _OF_A_LAW.items()
} | {
    "misfit": ("largest gap between the raw log-normal and the empirical distribution function", "1"),
    "p_value": ("p-value of the hypothesis that raw Hs is log-normal", "1"),
}
"""With their meanings and units."""
CALIBRATED_STATISTICS = {"mean": "mean", "std": "standard deviation"}
"""The two that are calibrated."""


@dataclass(frozen=True)
class StoredClimate:
    hindcast: str
    nodes: list[Node]
    values: dict[str, Floats]
    """By column, nodes × 12."""
    summary: dict[str, Any]
    """Plain JSON: the period, the targets, and for each field its verdict, modes, parameters and cycles."""
