"""The limits of a reconstructed Hs, and of the ends of its interval.

An interpolant overshoots where breaking flattens the waves, so its values are held to what the cases support.
"""

from dataclasses import dataclass

import numpy as np

from swellmark_models.arrays import Bools, Floats

# A site is saturated if several cases give nearly its highest Hs, from offshore heights that differ widely.
_NEAR_HIGHEST_SHARE = 0.95
_MIN_SATURATED_CASES = 3
_MIN_SATURATED_SPAN = 1.25
_NEAR_BREAKING_SHARE = 0.7  # as breaking in SWAN sets in gradually


@dataclass(frozen=True)
class HeightLimits:
    """How high the waves can be at some sites. Each field has a value for each site."""

    highest: Floats
    """The highest Hs that any case gave."""
    highest_offshore: Floats
    """The highest offshore Hs of the cases that ran there."""
    growth: Floats
    """The most that ln Hs can rise with the logarithm of the offshore Hs: 1, or less at a saturated site."""
    breaking: Floats
    """The Hs at which the depth limits the waves. It is infinite where that is not known."""

    @property
    def is_depth_limited(self) -> Bools:
        """At which sites the highest case is known to be near breaking."""
        return self.highest >= _NEAR_BREAKING_SHARE * self.breaking

    def limit(self, hs: Floats, offshore_hs: Floats) -> Floats:
        """Hold sea states × sites to their ceiling.

        That is the highest case's Hs. For a sea above all the cases it grows with the offshore Hs, up to
        breaking.
        """
        return np.minimum(hs, self._compute_ceiling(offshore_hs, 1))

    def limit_interval_end(
        self, end: Floats, hs: Floats, offshore_end: Floats, offshore_hs: Floats
    ) -> Floats:
        """Limit `end`, the Hs that is reconstructed from one end of the offshore interval.

        Waves at the coast change in the same sense as those offshore, and by no greater a share.
        """
        ratio = (offshore_end / np.where(offshore_hs > 0, offshore_hs, np.inf))[:, None]
        in_proportion = hs * ratio
        end = np.clip(end, np.minimum(hs, in_proportion), np.maximum(hs, in_proportion))
        return np.minimum(end, self._compute_ceiling(offshore_hs, np.maximum(ratio, 1)))

    def _compute_ceiling(self, offshore_hs: Floats, raised_by: Floats | float) -> Floats:
        excess = np.maximum(offshore_hs[:, None] / self.highest_offshore, 1) * raised_by
        return np.minimum(self.highest * excess**self.growth, self.breaking)


def find_height_limits(case_hs: Floats, case_offshore_hs: Floats, breaking_hs: Floats) -> HeightLimits:
    """Find the limits at each site, from the model's Hs as cases × sites, with NaN where it gave none.

    `breaking_hs` is each site's depth-limited Hs. A higher result of the model itself overrules it.
    """
    ran = np.isfinite(case_hs) & np.isfinite(case_offshore_hs)[:, None]
    case_hs = np.where(ran, case_hs, np.nan).astype(float)
    offshore = np.where(ran & (case_offshore_hs[:, None] > 0), case_offshore_hs[:, None], np.nan)
    highest = np.fmax.reduce(case_hs, axis=0)
    highest_offshore = np.fmax.reduce(offshore, axis=0)

    is_near_highest = case_hs >= _NEAR_HIGHEST_SHARE * highest
    near_offshore = np.where(is_near_highest, offshore, np.nan)
    span = np.fmax.reduce(near_offshore, axis=0) / np.fmin.reduce(near_offshore, axis=0)
    is_saturated = (is_near_highest.sum(axis=0) >= _MIN_SATURATED_CASES) & (span >= _MIN_SATURATED_SPAN)
    # Over that span of offshore heights, Hs rose by at most 1 / `_NEAR_HIGHEST_SHARE`.
    saturated_growth = -np.log(_NEAR_HIGHEST_SHARE) / np.log(np.fmax(span, _MIN_SATURATED_SPAN))
    growth = np.where(is_saturated, saturated_growth, 1)
    return HeightLimits(highest, highest_offshore, growth, np.fmax(breaking_hs, highest))
