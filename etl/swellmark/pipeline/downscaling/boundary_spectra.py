"""The spectra at a study's boundary nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Self

import numpy as np

from swellmark.config.read_options import ReadOptions
from swellmark.config.study import BoundaryNode
from swellmark.readers.coastal.boundary_spectra import PointSpectra, locate_spectra
from swellmark.readers.context import ReadContext
from swellmark.swan.case import DirectionalSpectra
from swellmark.util.errors import InputError
from swellmark_models.arrays import Times


@dataclass(frozen=True)
class BoundarySpectra:
    nodes: tuple[PointSpectra, ...]

    @classmethod
    def from_nodes(cls, folder: Path, told: Sequence[BoundaryNode]) -> Self:
        first, *others = (_locate(folder / Path(str(one.spectra)).expanduser(), one) for one in told)
        for other in others:
            bins = zip((first.frequency, first.direction), (other.frequency, other.direction), strict=True)
            if not all(ours.shape == theirs.shape and np.allclose(ours, theirs) for ours, theirs in bins):
                raise InputError(
                    f"{first.path} and {other.path} have different bins; use one model's spectra"
                )
        return cls((first, *others))

    @cached_property
    def times(self) -> Times:
        """Those that every node has."""
        return np.asarray(reduce(np.intersect1d, (one.time for one in self.nodes)))

    def has_time(self, time: str) -> bool:
        return _instant(time) in self.times

    def read_at(self, time: str) -> DirectionalSpectra:
        densities = np.stack([one.read_density(_instant(time)) for one in self.nodes])
        return DirectionalSpectra(self.nodes[0].frequency, self.nodes[0].direction, densities)


def _instant(time: str) -> np.datetime64:
    return np.datetime64(time.removesuffix("Z"), "us")


def _locate(path: Path, told: BoundaryNode) -> PointSpectra:
    options = ReadOptions(lat=told.lat, lon=told.lon, directions=told.spectra_directions)
    if not path.is_file():
        raise InputError(f"there is no file {path}; check `spectra`")
    try:
        return locate_spectra(ReadContext(path, path.name, options, role="model"))
    except InputError as error:
        raise InputError(
            f"{path}: {error}".replace("pass --directions", "set `spectra_directions`")
        ) from None
