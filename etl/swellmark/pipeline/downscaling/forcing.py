"""The sea states and winds that drive a study, as one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swellmark.config.study import ForcingNode, SeriesFile, Study
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.qc.checked_series import CheckedSeries, FileWithOptions, Role, load_checked_series
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark_models.arrays import Bools, Floats, Times
from swellmark_models.downscaling.bathymetry import Locations
from swellmark_models.downscaling.principal_components import PrincipalComponents, fit_principal_components
from swellmark_models.downscaling.waves import PERIOD_RANGE_S
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.regression import DegenerateFitError
from swellmark_models.time_interpolation import GAP_STEPS, HOUR_S, Timeline

WAVE_VARIABLES, WIND_VARIABLES = ("hs", "tp", "dir"), ("wind", "wind_dir")
LONGEST_STEP_S = 6 * HOUR_S


@dataclass(frozen=True)
class Forcing:
    time: Times
    columns: tuple[tuple[str, int], ...]
    """Each is a variable, and the number of its node."""
    values: Floats
    """Times × columns."""

    @property
    def names(self) -> tuple[str, ...]:
        several = {name for name, node in self.columns if node}
        return tuple(f"{name}_{node + 1}" if name in several else name for name, node in self.columns)

    def variable_values(self, variable: str, rows: Floats | None = None) -> Floats:
        """Rows × nodes, of the whole forcing or of other rows with its columns."""
        return (self.values if rows is None else rows)[..., [name == variable for name, _ in self.columns]]

    def offshore_hs(self, rows: Floats | None = None) -> Floats:
        return np.asarray(self.variable_values("hs", rows).mean(axis=-1))

    @cached_property
    def is_complete(self) -> Bools:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    def describe_gaps(self) -> list[str]:
        """In words."""
        lacking, found = np.isnan(self.values).sum(axis=0), []
        if rows := int((~self.is_complete).sum()):
            causes = ", ".join(f"{name} at {n:,}" for name, n in zip(self.names, lacking, strict=True) if n)
            found.append(
                f"the forcing lacks a usable value at {rows:,} of {format_count(self.time.size, 'time')} "
                f"({causes}), and there the coastal series is missing too"
            )
        line = Timeline(self.time)
        if (breaks := np.flatnonzero(np.diff(line.seconds) > GAP_STEPS * line.local_step_s[:-1])).size:
            longest = breaks[np.diff(line.seconds)[breaks].argmax()]
            start, stop = self.time[longest : longest + 2].astype("datetime64[m]")
            found.append(
                f"the forcing has {format_count(breaks.size, 'gap')} in time, the longest from {start} to {stop}; "
                "they are not filled, and each sea state counts alike in the statistics"
            )
        return found

    def fit_components(
        self, variance: float, max_error: dict[str, float] | None = None
    ) -> PrincipalComponents:
        limits = [max_error.get(name, np.nan) for name, _ in self.columns] if max_error else None
        try:
            return fit_principal_components(
                self.values,
                [SERIES_VARIABLES[name].is_direction for name, _ in self.columns],
                variance,
                limits,
            )
        except DegenerateFitError as error:
            raise InputError(
                "; ".join([str(error), *self.describe_gaps()[:1], "give a longer or fuller record"])
            ) from None


def join_nodes(nodes: Sequence[tuple[PointSeries, Sequence[str]]]) -> Forcing:
    """At the first node's times. The others are interpolated to those, but never across a gap."""
    first, columns, values = nodes[0][0], list[tuple[str, int]](), []
    for series, variables in nodes:
        at = series.timeline.interpolation_at(first.timeline.seconds, LONGEST_STEP_S)
        for name in variables:
            columns.append((name, sum(one == name for one, _ in columns)))
            column = series.values[name].astype(float)
            values.append(
                column
                if series is first
                else (at.circular if SERIES_VARIABLES[name].is_direction else at.linear)(column)
            )
    return Forcing(first.time, tuple(columns), np.column_stack(values))


def read_series_file(folder: Path, told: SeriesFile, role: Role, variable: str) -> CheckedSeries:
    try:
        file = FileWithOptions(folder / Path(str(told.file)).expanduser(), told.options)
        return load_checked_series(file, role, variable, to_be_corrected=False)
    except InputError as error:
        text = str(error).replace("--model-", "--")
        keys = ' (in a study, options go beside `file`, as `columns = { hs = "NAME" }` or `timezone`)'
        raise InputError(text + keys * (" --" in text)) from None


def read_forcing(
    study: Study, folder: Path, from_hindcast: Callable[[ForcingNode], CheckedSeries]
) -> tuple[Forcing, Locations | None, Locations | None]:
    """And the places of the boundary nodes and of the wind nodes, where there are several."""
    nodes: list[tuple[PointSeries, Sequence[str]]] = []
    places = []
    for kind, variables, told in (
        ("boundary", WAVE_VARIABLES, study.boundary),
        ("wind", WIND_VARIABLES, study.wind),
    ):
        positions = []
        for one in told:
            found = (
                from_hindcast(one) if one.hindcast else read_series_file(folder, one, "model", variables[0])
            )
            if lacking := [name for name in variables if np.isnan(found.series.column(name)).all()]:
                raise InputError(
                    f"{found.name} has no {' or '.join(lacking)}, which a [[{kind}]] needs; choose other "
                    f'data, or name the column with columns = {{ {lacking[0]} = "NAME" }}'
                )
            nodes.append((found.series, variables))
            positions.append(found.position or (one.lat, one.lon))
        places.append(_places(kind, np.array(positions, float)) if len(told) > 1 else None)
    forcing = join_nodes(nodes)
    for number in (number for number, (name, _) in enumerate(forcing.columns) if name == "tp"):
        period = forcing.values[:, number]
        period[(period < PERIOD_RANGE_S[0]) | (period > PERIOD_RANGE_S[1])] = np.nan
    return forcing, places[0], places[1]


def _places(kind: str, positions: Floats) -> Locations:
    if np.isnan(positions).any():
        raise InputError(f"with several [[{kind}]] nodes, each needs a `lat` and a `lon`")
    if len(np.unique(positions, axis=0)) < len(positions):
        raise InputError(f"two [[{kind}]] nodes lead to the same place; remove one")
    return Locations(positions[:, 0], positions[:, 1])
