"""The matchups and crossovers of all altimeter products, as one table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swellmark_models.altimetry.calibration_function import AltimeterValues, CalibrationFunction
from swellmark_models.altimetry.joint.adjustment import NO_INDEX, Differences
from swellmark_models.altimetry.joint.periods import Period, take_values
from swellmark_models.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Network:
    """Pairs of wave heights in metres. Arrays of values have two rows, one for each side of a pair.

    In a matchup the second side is the buoy: its product is `NO_INDEX`, and its value is in `raw`.
    """

    seconds: Floats
    product: Ints
    raw: Floats
    provider: Floats
    """NaN where the provider gives no calibrated value."""
    station: Ints
    """Stations are numbered from 0. It is `NO_INDEX` for a crossover."""

    @cached_property
    def is_matchup(self) -> Bools:
        """Which pairs are with a buoy."""
        return np.asarray(self.station != NO_INDEX)

    @cached_property
    def starting_values(self) -> Floats:
        """What a user gets with no adjustment: the provider's values where there are any, else the raw."""
        return np.where(np.isnan(self.provider), self.raw, self.provider)

    @cached_property
    def flat_values(self) -> AltimeterValues:
        """Both sides' values in one row, in the order of `ravel`."""
        no_sigma0 = np.broadcast_to(np.nan, self.raw.size)
        return AltimeterValues(np.tile(self.seconds, 2), self.raw.ravel(), no_sigma0, self.provider.ravel())


@dataclass(frozen=True)
class DividedNetwork:
    """A network whose altimeter values are each assigned to a period."""

    network: Network
    periods: list[Period]

    @cached_property
    def cells(self) -> list[Ints]:
        """The positions of each period's values in `Network.flat_values`."""
        product, seconds = self.network.product.ravel(), self.network.flat_values.seconds
        return [
            np.flatnonzero((product == period.product) & period.covers(seconds)) for period in self.periods
        ]

    def pairs_of(self, period: int) -> Ints:
        """Return the rows of the pairs that a period is in."""
        return self.cells[period] % self.network.seconds.size

    def calibrate(self, functions: list[CalibrationFunction], rows: Bools | None = None) -> Floats:
        """Apply each period's function to its values, in some pairs or all. Other values stay raw."""
        values = self.network.raw.copy()
        for number, (cells, function) in enumerate(zip(self.cells, functions, strict=True)):
            wanted = cells if rows is None else cells[rows[self.pairs_of(number)]]
            values.flat[wanted] = function(take_values(self.network.flat_values, wanted))
        return values

    @cached_property
    def period_numbers(self) -> Ints:
        """The period of each side of each pair."""
        numbers = np.full(self.network.raw.shape, NO_INDEX)
        for number, cells in enumerate(self.cells):
            numbers.flat[cells] = number
        return numbers

    def to_differences(self) -> Differences:
        """Return the pairs with the values from which the adjustment starts."""
        values = self.calibrate([period.start for period in self.periods])
        # A provider's curve that no line follows is likely to stay, so its neighbours are fitted to it.
        curved = [number for number, period in enumerate(self.periods) if not period.reproduces_provider]
        value, other_value = np.where(
            np.isin(self.period_numbers, curved), self.network.starting_values, values
        )
        period, other_period = self.period_numbers
        return Differences(
            self.network.seconds, value, other_value, period, other_period, self.network.station
        )
