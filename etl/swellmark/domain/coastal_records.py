"""The records of a coastal study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark.domain.region import Region
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.downscaling.reconstruction import Reconstruction, fit_reconstruction
from swellmark_models.downscaling.waves import WaveParameters

COASTAL_VARIABLES = ("hs", "tp", "dir", "tm")
"""The fields of `WaveParameters`, by the names that users see."""
_MAX_VALUES_PER_BATCH = 6_000_000  # times × sites
_MAX_SITES_PER_FIT = 500


@dataclass(frozen=True)
class CoastalSite:
    """A place at which a study gives waves. A position that is not known is NaN."""

    name: str
    lat: float
    lon: float
    depth_m: float


@dataclass(frozen=True)
class ReconstructedSeries:
    """The time series of the waves at some of a study's sites."""

    sites: Ints
    """The indices of these sites among all the study's."""
    waves: WaveParameters
    """Each variable as times × sites."""
    outside: Bools
    """Times × sites: true where the offshore sea lies beyond the range of the cases."""
    error: WaveParameters
    """The leave-one-out RMSE of each variable at each site."""

    def columns(self, number: int) -> dict[str, Floats]:
        """Return one site's series by variable. `number` is its index in `sites`."""
        variables = zip(COASTAL_VARIABLES, vars(self.waves).values(), strict=True)
        return {name: values[:, number] for name, values in variables if values is not None}


@dataclass(frozen=True)
class CaseResults:
    """The offshore series and the wave model's results for the cases, from which each site's series comes."""

    time: Times
    components: Floats
    """The principal components of the offshore conditions, times × components."""
    offshore_hs: Floats
    """At each time, in metres."""
    case_components: Floats
    """Cases × components."""
    case_offshore_hs: Floats
    """For each case, in metres."""
    waves: Floats
    """`COASTAL_VARIABLES` × cases × sites. The mean period can be left out."""

    def fit(self, sites: Ints) -> Reconstruction:
        """Fit the interpolation between the cases at these sites."""
        case_waves = WaveParameters(*self.waves[..., sites])
        return fit_reconstruction(self.case_components, self.case_offshore_hs, case_waves)

    def reconstruct(self, sites: Ints) -> Iterator[ReconstructedSeries]:
        """Yield the series of these sites, a few at a time, so that memory does not grow with their count."""
        sites_per_batch = max(_MAX_VALUES_PER_BATCH // self.time.size, 1)
        for first_site in range(0, sites.size, _MAX_SITES_PER_FIT):
            fitted_sites = sites[first_site : first_site + _MAX_SITES_PER_FIT]
            reconstruction = self.fit(fitted_sites)
            for start in range(0, fitted_sites.size, sites_per_batch):
                batch = slice(start, start + sites_per_batch)
                at_batch = reconstruction.select_points(batch)
                yield ReconstructedSeries(
                    sites=fitted_sites[batch],
                    waves=at_batch.predict(self.components, self.offshore_hs),
                    outside=at_batch.is_outside_cases(self.components, self.offshore_hs),
                    error=at_batch.error,
                )

    @property
    def wet_sites(self) -> Ints:
        """The indices of the sites at which the wave model gave a height in any case."""
        return np.flatnonzero(np.isfinite(self.waves[0]).any(axis=0))


@dataclass(frozen=True)
class StudyFile:
    """A file among a study's results. Only a data file has a box and a period."""

    name: str
    """Its path in the study's folder."""
    records: int = 0
    box: Region | None = None
    period: Times | None = None
    """Its first and last time."""
