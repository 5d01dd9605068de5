"""The records of a coastal study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark.domain.region import Region
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.downscaling.reconstruction import Reconstruction, fit_reconstruction
from swellmark_models.downscaling.waves import WaveParameters

COASTAL_VARIABLES = ("hs", "tp", "dir", "tm")
"""The fields of `Waves`, by the names that users see."""
_VALUES_AT_ONCE = 6_000_000
_SITES_IN_A_FIT = 500


@dataclass(frozen=True)
class CoastalSite:
    name: str
    lat: float
    lon: float
    """NaN if it is not known."""
    depth_m: float


@dataclass(frozen=True)
class ReconstructedSeries:
    """At some sites."""

    sites: Ints
    waves: WaveParameters
    outside: Bools
    """Like `waves`, times × sites."""
    error: WaveParameters

    def columns(self, number: int) -> dict[str, Floats]:
        return {
            name: one[:, number]
            for name, one in zip(COASTAL_VARIABLES, vars(self.waves).values(), strict=True)
            if one is not None
        }


@dataclass(frozen=True)
class CaseResults:
    """All that any site's series is made from."""

    time: Times
    components: Floats
    offshore_hs: Floats
    case_components: Floats
    case_offshore_hs: Floats
    waves: Floats
    """`VARIABLES` × cases × sites. The mean period can be left out."""

    def fit(self, sites: Ints) -> Reconstruction:
        return fit_reconstruction(
            self.case_components, self.case_offshore_hs, WaveParameters(*self.waves[..., sites])
        )

    def reconstruct(self, sites: Ints) -> Iterator[ReconstructedSeries]:
        """A few sites at a time, so that memory does not grow with their number."""
        step = max(_VALUES_AT_ONCE // self.time.size, 1)
        for first in range(0, sites.size, _SITES_IN_A_FIT):
            fitted = self.fit(own := sites[first : first + _SITES_IN_A_FIT])
            for part in (slice(start, start + step) for start in range(0, own.size, step)):
                some, inputs = fitted.select_points(part), (self.components, self.offshore_hs)
                yield ReconstructedSeries(
                    own[part], some.predict(*inputs), some.is_outside_cases(*inputs), some.error
                )

    @property
    def wet_sites(self) -> Ints:
        """Those where the model gave any waves."""
        return np.flatnonzero(np.isfinite(self.waves[0]).any(axis=0))


@dataclass(frozen=True)
class StudyFile:
    name: str
    """Its path in the study's folder."""
    records: int = 0
    box: Region | None = None
    period: Times | None = None
    """With `box`, only of a data file."""
