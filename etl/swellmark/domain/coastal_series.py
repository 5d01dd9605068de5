"""Make the series at a study's sites: by the rays themselves at its points, or else from its cases."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swellmark.domain.coastal_records import BoundarySeries, ReconstructedSeries
from swellmark.util.progress import log_progress
from swellmark_models.arrays import Floats, Ints, Times
from swellmark_models.downscaling.height_limits import find_height_limits
from swellmark_models.downscaling.rays import SpectralTransfer
from swellmark_models.downscaling.reconstruction import Reconstruction, fit_reconstruction
from swellmark_models.downscaling.waves import SeaStates, WaveParameters

HELD_DOWN_SHARE = 0.05  # by which the limits must cut a site's largest Hs for that to be told
_MAX_VALUES_PER_BATCH = 6_000_000  # times × sites
_MAX_SITES_PER_FIT = 500
_SEA_STATES_AT_ONCE = 1024  # through the rays


@dataclass(frozen=True)
class PointRays:
    """The built-in model at a study's points, which are its first sites."""

    transfer: SpectralTransfer
    spread_degrees: float
    peak_enhancement: float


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
    boundary: BoundarySeries | None
    """None for a library of format 1. Its series were published without limits, and so are made without."""
    hs_slopes: Floats
    """Boundary nodes × components: the change in the components for a metre more of a node's Hs."""
    breaking_hs: Floats
    """The depth-limited Hs of each site, which is infinite where it is not known."""
    rays: PointRays | None = None

    @property
    def wet_sites(self) -> Ints:
        """The indices of the sites at which the wave model gave a height in any case."""
        return np.flatnonzero(np.isfinite(self.waves[0]).any(axis=0))

    def has_rays_at(self, site: int) -> bool:
        """Tell whether a site's series comes from the rays themselves."""
        return self.rays is not None and site < self.rays.transfer.depth.size

    def fit(self, sites: Ints) -> Reconstruction:
        """Fit the interpolation between the cases at these sites."""
        case_waves = WaveParameters(*self.waves[..., sites])
        return fit_reconstruction(self.case_components, self.case_offshore_hs, case_waves)

    def reconstruct(self, sites: Ints, with_interval: bool = True) -> Iterator[ReconstructedSeries]:
        """Yield the series of these sites, a few at a time, so that memory does not grow with their count.

        The sites are either all points or all cells.
        """
        offshore_ends = self._get_offshore_ends() if with_interval else {}
        sites_per_batch = max(_MAX_VALUES_PER_BATCH // self.time.size, 1)
        for first_site in range(0, sites.size, _MAX_SITES_PER_FIT):
            fitted_sites = sites[first_site : first_site + _MAX_SITES_PER_FIT]
            reconstruction = self.fit(fitted_sites)
            make_series = self._run_rays if self.has_rays_at(fitted_sites[0]) else self._interpolate
            for start in range(0, fitted_sites.size, sites_per_batch):
                batch = slice(start, start + sites_per_batch)
                yield make_series(fitted_sites[batch], reconstruction.select_points(batch), offshore_ends)

    def _get_offshore_ends(self) -> dict[str, Floats]:
        """Return the ends of the interval of Hs as times × nodes, or nothing if it has none."""
        values = self.boundary.values if self.boundary else {}
        ends = {name: values[name] for name in ("hs_low", "hs_high") if name in values}
        return {name: end for name, end in ends.items() if np.isfinite(end).all(axis=1).any()}

    def _run_rays(
        self, sites: Ints, reconstruction: Reconstruction, offshore_ends: dict[str, Floats]
    ) -> ReconstructedSeries:
        """Propagate every sea state, and the ends of its interval, to some points."""
        assert self.rays is not None
        assert self.boundary is not None
        transfer = SpectralTransfer(self.rays.transfer.gain[sites], self.rays.transfer.depth[sites])
        shape = (self.time.size, sites.size)
        waves = np.full((4, *shape), np.nan)
        hs_ends = np.full((len(offshore_ends), *shape), np.nan)
        complete = np.flatnonzero(np.isfinite(self.components).all(axis=1))
        starts = range(0, complete.size, _SEA_STATES_AT_ONCE)
        for start in log_progress(starts, "propagating batches of sea states", len(starts)):
            rows = complete[start : start + _SEA_STATES_AT_ONCE]
            hs, tp, direction = (self.boundary.values[name][rows] for name in ("hs", "tp", "dir"))
            sea_states = SeaStates(hs, tp, direction, self.rays.spread_degrees, self.rays.peak_enhancement)
            other_hs = [end[rows] for end in offshore_ends.values()]
            waves[:, rows], hs_ends[:, rows] = transfer.propagate_with_other_heights(sea_states, other_hs)
        return ReconstructedSeries(
            sites=sites,
            waves=WaveParameters(*waves),
            outside=np.zeros(shape, bool),
            error=reconstruction.error,
            is_held_down=np.zeros(sites.size, bool),
            hs_ends=dict(zip(offshore_ends, hs_ends, strict=True)),
            boundary=self.boundary,
        )

    def _interpolate(
        self, sites: Ints, reconstruction: Reconstruction, offshore_ends: dict[str, Floats]
    ) -> ReconstructedSeries:
        """Interpolate every sea state, and the ends of its interval, between the cases."""
        waves = reconstruction.predict(self.components, self.offshore_hs)
        is_held_down = np.zeros(sites.size, bool)
        hs_ends = {}
        if self.boundary:
            limits = find_height_limits(
                self.waves[0][:, sites], self.case_offshore_hs, self.breaking_hs[sites]
            )
            unlimited_max = np.fmax.reduce(waves.hs, axis=0)
            waves.hs[:] = limits.limit(waves.hs, self.offshore_hs)
            is_cut = np.fmax.reduce(waves.hs, axis=0) < (1 - HELD_DOWN_SHARE) * unlimited_max
            is_held_down = is_cut & ~limits.is_depth_limited
            for name, node_ends in offshore_ends.items():
                components = self.components + (node_ends - self.boundary.values["hs"]) @ self.hs_slopes
                offshore_end = self.boundary.mean(name)
                end = reconstruction.predict(components, offshore_end).hs
                hs_ends[name] = limits.limit_interval_end(end, waves.hs, offshore_end, self.offshore_hs)
        return ReconstructedSeries(
            sites=sites,
            waves=waves,
            outside=reconstruction.is_outside_cases(self.components, self.offshore_hs),
            error=reconstruction.error,
            is_held_down=is_held_down,
            hs_ends=hs_ends,
            boundary=self.boundary,
        )
