"""The records of a coastal study."""

from dataclasses import dataclass

import numpy as np

from swellmark.domain.region import Region
from swellmark_models.arrays import Bools, Floats, Ints, Times
from swellmark_models.downscaling.waves import WaveParameters

COASTAL_VARIABLES = ("hs", "tp", "dir", "tm")
"""The fields of `WaveParameters`, by the names that users see."""
INTERVAL_ENDS = ("hs_low", "hs_high", "tp_low", "tp_high")
FORCING_MARKS = ("hs_extrapolated", "hs_unverified", "tp_extrapolated", "tp_unverified")
"""These two are what a corrected forcing gives to each time of a coastal series."""
INTERPOLATION_ERROR_NOTE = (
    "hs_error is only the error of interpolating between the cases. It is not the real error, which also has "
    "those of the forcing, the sea bed and the wave model: against two coastal buoys, the Hs RMSE of the "
    "built-in model was 0.2 to 0.3 m."
)
_RAYS_NOTE = "The rays were run on every sea state at the points, so nothing is interpolated there."


def describe_error(has_rays_at_points: bool) -> str:
    """Say what the leave-one-out error means, so that nobody takes it for the real error."""
    return f"{_RAYS_NOTE} {INTERPOLATION_ERROR_NOTE}" if has_rays_at_points else INTERPOLATION_ERROR_NOTE


@dataclass(frozen=True)
class CoastalSite:
    """A place at which a study gives waves. A position that is not known is NaN."""

    name: str
    lat: float
    lon: float
    depth_m: float


@dataclass(frozen=True)
class ForcingNotes:
    """What a user of the coastal series must know of its forcing. The fields are keys of `--json`."""

    corrected: bool
    """Whether Hs is corrected at every boundary node."""
    note: str
    """Sentences that say so, and how many sea states are marked."""
    hs_unfit_tail: bool
    """Whether the fit of Hs at any node warns that its tail is unfit for design."""
    direction_bias: float | None
    """The largest of the nodes' large, uncorrected biases of direction, in degrees clockwise."""
    warnings: tuple[str, ...]
    """Those of the corrections."""


@dataclass(frozen=True)
class BoundarySeries:
    """The sea at a study's boundary nodes, with what its corrections say of it."""

    values: dict[str, Floats]
    """`hs`, `tp`, `dir` and `INTERVAL_ENDS`, each as times × nodes. NaN where there is none."""
    marks: dict[str, Bools]
    """`FORCING_MARKS` at each time. A mark at any node counts."""
    notes: ForcingNotes

    def mean(self, name: str) -> Floats:
        """Return one of `values`, averaged over the nodes."""
        return np.asarray(self.values[name].mean(axis=1, dtype=float))


@dataclass(frozen=True)
class ReconstructedSeries:
    """The time series of the waves at some of a study's sites."""

    sites: Ints
    """The indices of these sites among all the study's."""
    waves: WaveParameters
    """Each variable as times × sites."""
    outside: Bools
    """Times × sites: true where the waves are interpolated for a sea beyond the range of the cases."""
    error: WaveParameters
    """The leave-one-out RMSE of each variable at each site."""
    is_held_down: Bools
    """For each site, whether too few cases may have kept its largest Hs too low."""
    hs_ends: dict[str, Floats]
    """`hs_low` and `hs_high` as times × sites. It is empty without an interval."""
    boundary: BoundarySeries | None
    """None for a library of format 1."""

    def columns(self, number: int) -> dict[str, Floats]:
        """Return one site's series by variable. `number` is its index in `sites`."""
        variables = zip(COASTAL_VARIABLES, vars(self.waves).values(), strict=True)
        return {name: values[:, number] for name, values in variables if values is not None}

    def interval_ends(self, number: int) -> dict[str, Floats]:
        """Return one site's `INTERVAL_ENDS`. Those of Tp keep their offshore ratio to it."""
        if self.boundary is None:
            return {}
        tp = self.waves.tp[:, number]
        ends = {name: np.full(tp.size, np.nan) for name in INTERVAL_ENDS}
        ends |= {name: values[:, number] for name, values in self.hs_ends.items()}
        offshore_tp = self.boundary.mean("tp")
        for name in ("tp_low", "tp_high"):
            ends[name] = tp * self.boundary.mean(name) / np.where(offshore_tp > 0, offshore_tp, np.nan)
        return ends


@dataclass(frozen=True)
class StudyFile:
    """A file among a study's results. Only a data file has a box and a period."""

    name: str
    """Its path in the study's folder."""
    records: int = 0
    box: Region | None = None
    period: Times | None = None
    """Its first and last time."""
