"""Read the directional spectra at a study's boundary nodes."""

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
from swellmark_models.arrays import Floats, Times


@dataclass(frozen=True)
class BoundarySpectra:
    """The spectra of every boundary node, which are read from their files one time at a time."""

    nodes: tuple[PointSpectra, ...]

    @classmethod
    def from_nodes(cls, folder: Path, nodes: Sequence[BoundaryNode]) -> Self:
        """Find each node in its file of spectra. Paths start from `folder`."""
        first, *others = (_locate_node(folder, node) for node in nodes)
        for other in others:
            if not (
                _is_same(first.frequency, other.frequency) and _is_same(first.direction, other.direction)
            ):
                raise InputError(
                    f"{first.path} and {other.path} have different bins; use one model's spectra"
                )
        return cls((first, *others))

    @cached_property
    def times(self) -> Times:
        """The times at which every node has a spectrum."""
        return np.asarray(reduce(np.intersect1d, (node.time for node in self.nodes)))

    def has_time(self, time: str) -> bool:
        """Tell whether every node has a spectrum at a case's time."""
        return _parse_case_time(time) in self.times

    def read_at(self, time: str) -> DirectionalSpectra:
        """Read every node's spectrum at a case's time."""
        densities = np.stack([node.read_density(_parse_case_time(time)) for node in self.nodes])
        return DirectionalSpectra(self.nodes[0].frequency, self.nodes[0].direction, densities)


def _is_same(bins: Floats, other_bins: Floats) -> bool:
    return bins.shape == other_bins.shape and np.allclose(bins, other_bins)


def _parse_case_time(time: str) -> np.datetime64:
    return np.datetime64(time.removesuffix("Z"), "us")


def _locate_node(folder: Path, node: BoundaryNode) -> PointSpectra:
    path = folder / Path(str(node.spectra)).expanduser()
    options = ReadOptions(lat=node.lat, lon=node.lon, directions=node.spectra_directions)
    if not path.is_file():
        raise InputError(f"there is no file {path}; check `spectra`")
    try:
        return locate_spectra(ReadContext(path, path.name, options, role="model"))
    except InputError as error:
        # The reader names a command's option, where a study has a key.
        message = f"{path}: {error}".replace("pass --directions", "set `spectra_directions`")
        raise InputError(message) from None
