"""A hindcast's monthly climate, as it is stored and published."""

from dataclasses import dataclass
from typing import Any

from swellmark.domain.records import Node
from swellmark_models.arrays import Floats

PERCENTILES = (90, 95, 99)
_STATISTICS = {
    "mean": ("mean of Hs", "m"),
    "std": ("standard deviation of Hs", "m"),
    "mu": ("mean of the logarithm of Hs in metres", "1"),
    "sigma": ("standard deviation of the logarithm of Hs", "1"),
    **{f"p{percent}": (f"{percent}th percentile of Hs, by the log-normal", "m") for percent in PERCENTILES},
}
CLIMATE_COLUMNS = {
    **{f"{name}_raw": (f"raw {meaning}", units) for name, (meaning, units) in _STATISTICS.items()},
    **{name: (f"calibrated {meaning}", units) for name, (meaning, units) in _STATISTICS.items()},
    "misfit": ("largest gap between the raw log-normal and the empirical distribution function", "1"),
    "p_value": ("p-value of the hypothesis that raw Hs is log-normal", "1"),
}
"""The meaning and the units of each column."""
CALIBRATED_STATISTICS = {"mean": "mean", "std": "standard deviation"}
"""The two statistics that are calibrated, with their names in words. The others follow from them."""


@dataclass(frozen=True)
class StoredClimate:
    """The raw and calibrated monthly statistics of Hs at a hindcast's nodes."""

    hindcast: str
    nodes: list[Node]
    values: dict[str, Floats]
    """Nodes × 12 months, for each of `CLIMATE_COLUMNS`."""
    summary: dict[str, Any]
    """Plain JSON: the period, the targets, and each statistic's verdict, modes, parameters and cycles."""
