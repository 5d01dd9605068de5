"""The offshore sea states and winds that drive a study, as one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swellmark.config.study import ForcingNode, SeriesFile, Study
from swellmark.domain.coastal_records import BoundarySeries
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.downscaling.forcing_corrections import JoinedNode, build_boundary_series
from swellmark.pipeline.qc.checked_series import CheckedSeries, FileWithOptions, Role, load_checked_series
from swellmark.readers.files.archives import unpack_members
from swellmark.util.errors import InputError
from swellmark.util.folders import walk_files
from swellmark.util.formatting import format_count
from swellmark.util.hashing import hash_file
from swellmark_models.arrays import HOUR_S, Bools, Floats, Times
from swellmark_models.downscaling.bathymetry import Locations
from swellmark_models.downscaling.principal_components import PrincipalComponents, fit_principal_components
from swellmark_models.downscaling.waves import PERIOD_RANGE_S
from swellmark_models.regression import DegenerateFitError
from swellmark_models.time_interpolation import GAP_STEPS, Timeline

WAVE_VARIABLES = ("hs", "tp", "dir")
WIND_VARIABLES = ("wind", "wind_dir")
MAX_STEP_S = 6 * HOUR_S  # a series is not interpolated across a longer step


@dataclass(frozen=True)
class Forcing:
    """The variables of every boundary node and wind node, at common times."""

    time: Times
    columns: tuple[tuple[str, int], ...]
    """Each is a variable, and the number of its node, from 0."""
    values: Floats
    """Times × columns."""
    nodes: tuple[JoinedNode, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names: `hs` for a single node, and `hs_1`, `hs_2` and so on for several."""
        at_several_nodes = {name for name, node in self.columns if node > 0}
        return tuple(
            f"{name}_{node + 1}" if name in at_several_nodes else name for name, node in self.columns
        )

    def variable_values(self, variable: str, rows: Floats | None = None) -> Floats:
        """Return one variable as rows × nodes, from the whole forcing or from other rows with its columns."""
        table = self.values if rows is None else rows
        return table[..., [name == variable for name, _ in self.columns]]

    def offshore_hs(self, rows: Floats | None = None) -> Floats:
        """Return each row's Hs, averaged over the boundary nodes."""
        return np.asarray(self.variable_values("hs", rows).mean(axis=-1))

    @cached_property
    def is_complete(self) -> Bools:
        """Which times have a value in every column."""
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @cached_property
    def boundary(self) -> BoundarySeries:
        """The waves at the boundary nodes, with the intervals, marks and warnings of their corrections."""
        hs = self.variable_values("hs")
        waves = {name: np.full(hs.shape, np.nan) for name in WAVE_VARIABLES}
        waves |= {name: self.variable_values(name) for name, _ in self.columns if name in waves}
        return build_boundary_series(self.nodes, waves, self.is_complete)

    def compute_hs_slopes(self, pca: PrincipalComponents) -> Floats:
        """Compute how the components change with a metre more of each node's Hs, as nodes × components."""
        unit_steps = self.variable_values("hs", np.eye(len(self.columns))).T
        return pca.transform(unit_steps) - pca.transform(np.zeros_like(unit_steps))

    def describe_gaps(self) -> list[str]:
        """Return a warning of any missing values, and another of any missing times."""
        warnings = []
        if incomplete_count := int((~self.is_complete).sum()):
            missing_counts = zip(self.names, np.isnan(self.values).sum(axis=0), strict=True)
            causes = ", ".join(f"{name} at {count:,}" for name, count in missing_counts if count)
            times = format_count(self.time.size, "time")
            warnings.append(
                f"the forcing lacks a usable value at {incomplete_count:,} of {times} "
                f"({causes}), and there the coastal series is missing too"
            )
        timeline = Timeline(self.time)
        steps_s = np.diff(timeline.seconds)
        gaps = np.flatnonzero(steps_s > GAP_STEPS * timeline.local_step_s[:-1])
        if gaps.size:
            longest = gaps[steps_s[gaps].argmax()]
            start, stop = self.time[longest : longest + 2].astype("datetime64[m]")
            warnings.append(
                f"the forcing has {format_count(gaps.size, 'gap')} in time, the longest from {start} to "
                f"{stop}; they are not filled, and each sea state counts alike in the statistics"
            )
        return warnings

    def fit_components(
        self, variance: float, max_error: dict[str, float] | None = None
    ) -> PrincipalComponents:
        """Find the components that hold a share of the variance, or meet each variable's `max_error`."""
        is_direction = [SERIES_VARIABLES[name].is_direction for name, _ in self.columns]
        limits = [max_error.get(name, np.nan) for name, _ in self.columns] if max_error else None
        try:
            return fit_principal_components(self.values, is_direction, variance, limits)
        except DegenerateFitError as error:
            message = "; ".join([str(error), *self.describe_gaps()[:1], "give a longer or fuller record"])
            raise InputError(message) from None


class StudyForcing(NamedTuple):
    """A study's forcing, and where its nodes are. A single node holds everywhere, and so has no location."""

    forcing: Forcing
    boundary_nodes: Locations | None
    wind_nodes: Locations | None


def join_nodes(nodes: Sequence[tuple[CheckedSeries, Sequence[str]]]) -> Forcing:
    """Join the named variables of several nodes' series, at the first node's times.

    The other nodes are interpolated to those times, but never across a gap.
    """
    first_series = nodes[0][0].series
    joined_nodes = []
    columns: list[tuple[str, int]] = []
    values = []
    for checked, variables in nodes:
        series = checked.series
        interpolation = series.timeline.interpolation_at(first_series.timeline.seconds, MAX_STEP_S)
        joined_nodes.append(JoinedNode(checked, variables, None if series is first_series else interpolation))
        for name in variables:
            node_number = sum(earlier_name == name for earlier_name, _ in columns)
            columns.append((name, node_number))
            column = series.values[name].astype(float)
            if series is first_series:
                values.append(column)
            elif SERIES_VARIABLES[name].is_direction:
                values.append(interpolation.circular(column))
            else:
                values.append(interpolation.linear(column))
    return Forcing(first_series.time, tuple(columns), np.column_stack(values), tuple(joined_nodes))


def read_series_file(folder: Path, series_file: SeriesFile, role: Role, variable: str) -> CheckedSeries:
    """Read and check a file that a study names, which must hold `variable`. Paths start from `folder`."""
    try:
        file = FileWithOptions(folder / Path(str(series_file.file)).expanduser(), series_file.options)
        return load_checked_series(file, role, variable, to_be_corrected=False)
    except InputError as error:
        # The readers name a command's options, where a study has keys.
        message = str(error).replace("--model-", "--")
        if " --" in message:
            message += ' (in a study, options go beside `file`, as `columns = { hs = "NAME" }` or `timezone`)'
        raise InputError(message) from None


def read_forcing(
    study: Study, folder: Path, from_hindcast: Callable[[ForcingNode], CheckedSeries]
) -> StudyForcing:
    """Read a study's boundary nodes and wind nodes, from their files or through `from_hindcast`."""

    def read_nodes(
        kind: str, nodes: Sequence[ForcingNode], variables: Sequence[str]
    ) -> tuple[list[tuple[CheckedSeries, Sequence[str]]], Locations | None]:
        node_series = []
        positions = []
        for node in nodes:
            if node.hindcast:
                checked = from_hindcast(node)
            else:
                checked = read_series_file(folder, node, "model", variables[0])
            _check_variables(checked, kind, variables)
            node_series.append((checked, variables))
            positions.append(checked.position or (node.lat, node.lon))
        locations = _check_positions(kind, np.array(positions, float)) if len(nodes) > 1 else None
        return node_series, locations

    boundary_series, boundary_nodes = read_nodes("boundary", study.boundary, WAVE_VARIABLES)
    wind_series, wind_nodes = read_nodes("wind", study.wind, WIND_VARIABLES)
    forcing = join_nodes(boundary_series + wind_series)
    _blank_unusable_periods(forcing)
    return StudyForcing(forcing, boundary_nodes, wind_nodes)


def hash_forcing_files(study: Study, folder: Path) -> list[str]:
    """Return the SHA-256 of each file or member of an archive that forces a study, as `ingest` records it."""
    digests = {
        hash_file(member.path if member.inner_path else path)
        for node in (*study.boundary, *study.wind)
        if not node.hindcast
        for path in walk_files(folder / Path(str(node.file)).expanduser())
        for member in unpack_members(path, path.name)
        if not (member.error or member.explain_leaving_out())
    }
    return sorted(digests)


def _check_variables(checked: CheckedSeries, kind: str, variables: Sequence[str]) -> None:
    missing = [name for name in variables if np.isnan(checked.series.column(name)).all()]
    if missing:
        raise InputError(
            f"{checked.name} has no {' or '.join(missing)}, which a [[{kind}]] needs; choose other "
            f'data, or name the column with columns = {{ {missing[0]} = "NAME" }}'
        )


def _check_positions(kind: str, positions: Floats) -> Locations:
    """Return the locations of several nodes, from rows of latitude and longitude that must all differ."""
    if np.isnan(positions).any():
        raise InputError(f"with several [[{kind}]] nodes, each needs a `lat` and a `lon`")
    if len(np.unique(positions, axis=0)) < len(positions):
        raise InputError(f"two [[{kind}]] nodes lead to the same place; remove one")
    return Locations(positions[:, 0], positions[:, 1])


def _blank_unusable_periods(forcing: Forcing) -> None:
    """Turn each Tp that the wave models cannot take into a gap, in place."""
    shortest, longest = PERIOD_RANGE_S
    for index, (name, _) in enumerate(forcing.columns):
        if name == "tp":
            period = forcing.values[:, index]
            period[(period < shortest) | (period > longest)] = np.nan
