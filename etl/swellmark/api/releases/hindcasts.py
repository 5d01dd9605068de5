"""Read the series of the hindcast node that is nearest to a place, from a release's NetCDF file of it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pyarrow as pa

from swellmark.api.releases import columns
from swellmark.api.releases.files import ListedFile, ReleaseFiles
from swellmark.api.releases.selection import Selection
from swellmark.util.errors import InputError
from swellmark.util.progress import log
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL

WITHIN_KM = 100
"""By default, a node that is farther is no answer."""
_NODE_PATH = re.compile(r"hindcast/([^/]+)/\1_(([\d.]+)([NS])-([\d.]+)([EW]))\.nc")


@dataclass(frozen=True)
class NodeFile:
    """A node's file, with the position that its name gives."""

    hindcast: str
    name: str
    lat: float
    lon: float
    file: ListedFile


class NodeSeries(NamedTuple):
    """A node's series in the columns of `waves.hindcast`."""

    table: pa.Table
    warnings: dict[str, list[str]]
    """Those of each variable's fit."""


class HindcastNodes:
    """The hindcast nodes of one release."""

    def __init__(self, files: ReleaseFiles) -> None:
        self._files = files

    @cached_property
    def _nodes(self) -> list[NodeFile]:
        nodes = []
        for file in self._files.list_folder("hindcast/"):
            if match := _NODE_PATH.fullmatch(file.path):
                hindcast, name, lat, north_or_south, lon, east_or_west = match.groups()
                signed_lat = -float(lat) if north_or_south == "S" else float(lat)
                signed_lon = -float(lon) if east_or_west == "W" else float(lon)
                nodes.append(NodeFile(hindcast, name, signed_lat, signed_lon, file))
        return nodes

    @property
    def hindcasts(self) -> list[str]:
        """The names of its hindcasts, in alphabetical order."""
        return sorted({node.hindcast for node in self._nodes})

    def find_nearest(
        self, lat: float, lon: float, hindcast: str | None, within_km: float
    ) -> tuple[NodeFile, float]:
        """Return the nearest node and its distance in km, which is on the ellipsoid, as in SQL."""
        from pyproj import Geod  # slow to import

        nodes = [node for node in self._nodes if hindcast in (None, node.hindcast)]
        if not nodes:
            missing = f"{hindcast!r}; it has {', '.join(self.hindcasts) or 'none'}" if hindcast else "at all"
            raise InputError(f"release {self._files.version} has no hindcast {missing}")
        node_lon, node_lat = np.array([(node.lon, node.lat) for node in nodes]).T
        geodesics = Geod(ellps="WGS84").inv(node_lon, node_lat, [lon] * len(nodes), [lat] * len(nodes))
        distances_km = np.asarray(geodesics[2]) / 1000
        nearest = int(distances_km.argmin())
        within_reach = sorted(
            {node.hindcast for node, km in zip(nodes, distances_km, strict=True) if km <= within_km}
        )
        if not within_reach:
            raise InputError(
                f"the nearest node, {nodes[nearest].name}, is {distances_km[nearest]:,.0f} km away; check "
                "the position, in which west and south are negative, or raise within_km (--within-km)"
            )
        if len(within_reach) > 1:
            raise InputError(
                f"several hindcasts are there; give the hindcast, one of {', '.join(within_reach)}"
            )
        return nodes[nearest], float(distances_km[nearest])

    def read(self, node: NodeFile, selection: Selection) -> NodeSeries:
        """Read a period of a node's series, and log the warning of any fit whose storms are unfit."""
        with netCDF4.Dataset("node", memory=self._files.read(node.file)) as file:
            file.set_auto_maskandscale(False)
            time = np.rint(file["time"][:] * 1e6).astype("datetime64[us]")
            in_period = selection.meets_period(time, time)
            stored = {
                name: variable[:][in_period]
                for name, variable in file.variables.items()
                if variable.dimensions == ("time",)
            }
            place = {name: float(file[name][...]) for name in ("lat", "lon")}
            warnings = {
                name: [str(variable.correction_warnings)]
                for name, variable in file.variables.items()
                if "correction_warnings" in variable.ncattrs()
            }
        for name, (text,) in warnings.items():
            if UNFIT_TAIL in text:
                log.warning("in the fit of %s at %s, %s", name, node.name, text)
        names = {"hindcast": node.hindcast, "node": node.name, "time": time[in_period]}
        values = _describe_uncorrected(stored) | stored | place | names
        table = columns.build_table(columns.HINDCAST, values, int(in_period.sum()))
        return NodeSeries(table, warnings)


def _describe_uncorrected(stored: dict[str, Any]) -> dict[str, object]:
    """Return what SQL shows for a variable with no fit, whose marks the file leaves out."""
    defaults: dict[str, object] = {"provisional": False, "dir_raw": stored.get("dir")}
    for name in (*columns.CORRECTED_VARIABLES, "dir"):
        defaults |= {f"{name}_extrapolated": False, f"{name}_unverified": True}
    return defaults
