"""Downscale with a wave model that swellmark does not run, or from a finished study's library.nc.

These are the steps of `swellmark downscale select`, `reconstruct` and `series`. Each returns what its command
prints with `--json`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.coastal_records import ForcingNotes, ReconstructedSeries, describe_error
from swellmark.domain.coastal_series import CaseResults
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.downscaling.forcing import WIND_VARIABLES, Forcing, join_nodes
from swellmark.pipeline.downscaling.statistics import Row, explain_held_down_sites
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.products.netcdf import coastal_files, coastal_library
from swellmark.products.netcdf.writer import common_attributes, write_netcdf
from swellmark.readers.coastal.case_results import read_case_results
from swellmark.readers.context import ReadContext
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_formula, format_count, iso_times
from swellmark.util.progress import log, show_progress
from swellmark_models.arrays import Bools, Times
from swellmark_models.circular import distance_km
from swellmark_models.downscaling.principal_components import DEFAULT_VARIANCE_SHARE, PrincipalComponents
from swellmark_models.downscaling.selection import select_cases
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.regression import DegenerateFitError

_MAX_SEA_STATES_IN_NETCDF = 50_000_000  # over all points, as the file is built in memory
_FORMAT_1_WARNING = (
    "it was made by the first version of swellmark, and gives the series as they were then: without the "
    "breaking limit, and without the forcing's interval and warnings; run the study again, which reuses "
    "its cases"
)


def write_selected_cases(
    file: FileWithOptions, cases: int, variables: Sequence[str], variance: float | None, out: Path
) -> Row:
    """Select the most dissimilar sea states of a forcing, and write them as a table.

    Parameters
    ----------
    file : FileWithOptions
        The offshore forcing.
    cases : int
        How many to select.
    variables : sequence of str
        The variables that the model is given. If it is empty, the usual ones that the forcing has are taken.
    variance : float or None
        The share of the variance that the principal components hold, or None for the default.
    out : Path
        The CSV file to write.

    Returns
    -------
    dict
        The number of cases, the path, and a description of the principal components.
    """
    forcing, series = _read_forcing(file, variables)
    pca = _fit_components(file, forcing, variance)
    rows = select_cases(pca.transform(forcing.values), cases, forcing.offshore_hs())
    if rows.size < cases:
        log.warning("%s has only %s", file.path, format_count(rows.size, "different sea state"))
    columns = {name: series.values[name][rows] for name in SERIES_VARIABLES if name in series.values}
    table = pd.DataFrame({"time": iso_times(series.time[rows])} | columns)
    write_atomically(
        out, lambda path: table.to_csv(path, index=False, float_format="%.7g", lineterminator="\n")
    )
    return _describe_components(forcing, pca) | {"cases": rows.size, "out": str(out)}


def write_reconstructed_series(
    file: FileWithOptions,
    results: FileWithOptions,
    variables: Sequence[str],
    variance: float | None,
    out: Path,
) -> Row:
    """Reconstruct whole series at the coast from a model's results for the selected cases, and write them.

    Parameters
    ----------
    file, variables, variance
        As they were given to `write_selected_cases`.
    results : FileWithOptions
        The model's waves at each point. The time of a result names its case in the forcing.
    out : Path
        The file to write: CSV if its name ends in `.csv`, and otherwise NetCDF.

    Returns
    -------
    dict
        The number of cases, each point's errors, the path, a description of the principal components, and
        notes on the forcing and on the errors.
    """
    forcing, _ = _read_forcing(file, variables)
    pca = _fit_components(file, forcing, variance)
    context = ReadContext(results.path, results.path.name, results.options)
    try:
        names, cases = _read_results(context, forcing, pca)
        points = _score_points(names, cases)
    except OSError as error:
        raise InputError(
            f"{results.path}: it cannot be read ({error.strerror or error}); check the path"
        ) from None
    except DegenerateFitError as error:
        raise InputError(f"{results.path}: {error}; run more cases") from None
    except InputError as error:
        raise InputError(f"{results.path}: {error}") from None
    for warning in context.warnings:
        log.warning("%s: %s", results.path, warning)

    held_down: list[str] = []

    def reconstruct_batches() -> Iterator[ReconstructedSeries]:
        """Yield the series, and on the way count each point's sea states that are outside the cases."""
        batches = cases.reconstruct(np.arange(len(names)))
        for batch in show_progress(batches, "reconstructing batches of points"):
            for site, outside_count in zip(batch.sites, batch.outside.sum(axis=0).tolist(), strict=True):
                points[site]["outside"] = outside_count
            held_down.extend(names[site] for site in batch.sites[batch.is_held_down])
            yield batch

    if out.suffix.lower() == ".csv":
        write_atomically(out, lambda path: _write_csv(path, names, forcing.time, reconstruct_batches()))
    elif len(names) * forcing.time.size > _MAX_SEA_STATES_IN_NETCDF:
        raise InputError(
            f"{out}: over {_MAX_SEA_STATES_IN_NETCDF:,} sea states are too many for one NetCDF file; "
            "write CSV"
        )
    else:
        attributes = common_attributes(ReleaseSettings())
        batches = list(reconstruct_batches())
        content = coastal_files.build_points_content(names, forcing.time, batches, attributes)
        write_atomically(out, lambda path: write_netcdf(content, path))
    if held_down:
        log.warning("%s: %s", results.path, explain_held_down_sites(held_down))
    return _describe_components(forcing, pca) | {
        "cases": len(cases.case_components),
        "points": points,
        "out": str(out),
        "forcing": asdict(forcing.boundary.notes),
        "error_note": describe_error(has_rays_at_points=False),
    }


def write_library_series(
    library: Path, point: str | None, place: tuple[float, float] | None, out: Path
) -> Row:
    """Reconstruct the series of one site of a finished study, and write it.

    Parameters
    ----------
    library : Path
        The study's `library.nc`.
    point : str or None
        The name of one of its points.
    place : (lat, lon) or None
        In place of a point, a position whose nearest wet site is taken.
    out : Path
        The file to write: CSV if its name ends in `.csv`, and otherwise NetCDF.

    Returns
    -------
    dict
        The site, its distance from the position, its leave-one-out error of Hs, the path, and notes on
        the forcing and on that error.
    """
    results, sites, attributes = coastal_library.read_library(library)
    reach_km = attributes.pop("reach_km")
    wet_sites = results.wet_sites.tolist()
    if place:
        lat, lon = np.array([(sites[index].lat, sites[index].lon) for index in wet_sites]).T
        distances = distance_km(lat, lon, *place)
        chosen = wet_sites[distances.argmin()]
        from_place_km = float(distances.min())
        if from_place_km > reach_km:
            raise InputError(
                f"{library}: its nearest wet site, {sites[chosen].name}, is {from_place_km:.1f} km away, so "
                "the place is on land or off the grid; west and south are negative"
            )
    else:
        matches = [index for index in wet_sites if sites[index].name == point]
        if not matches:
            raise InputError(f"{library}: it has no point {point!r}; its first is {sites[0].name}")
        chosen = matches[0]
        from_place_km = 0.0

    site = sites[chosen]
    (series,) = results.reconstruct(np.array([chosen]))
    notes = results.boundary.notes if results.boundary else None
    warnings = list(notes.warnings) if notes else [_FORMAT_1_WARNING]
    if series.is_held_down[0]:
        warnings.append(explain_held_down_sites([site.name]))
    for warning in warnings:
        log.warning("%s: %s", library, warning)
    if out.suffix.lower() == ".csv":
        names = [listed.name for listed in sites]
        write_atomically(out, lambda path: _write_csv(path, names, results.time, [series]))
    else:
        content = coastal_files.build_point_content(site, results.time, series, 0, attributes)
        write_atomically(out, lambda path: write_netcdf(content, path))
    return {
        "point": site.name,
        "lat": site.lat,
        "lon": site.lon,
        "depth_m": site.depth_m,
        "distance_km": from_place_km,
        "hs_error": float(series.error.hs[0]),
        "out": str(out),
        "forcing": asdict(notes) if notes else None,
        "error_note": describe_error(results.has_rays_at(chosen)),
    }


def _read_forcing(file: FileWithOptions, variables: Sequence[str]) -> tuple[Forcing, PointSeries]:
    """Read a forcing of Hs and the named variables. Also return the whole series that it came from."""
    checked = load_checked_series(file, "model", "hs", to_be_corrected=False)
    series = checked.series
    present = [name for name in SERIES_VARIABLES if np.isfinite(series.column(name)).any()]
    if missing := [name for name in variables if name not in present]:
        raise InputError(
            f"{file.path}: it has no {missing[0]} for --variables; choose from {', '.join(present)}"
        )
    chosen = {"hs", *(variables or _choose_usual_variables(present))}
    forcing = join_nodes([(checked, [name for name in present if name in chosen])])
    for warning in forcing.describe_gaps():
        log.warning("%s: %s", file.path, warning)
    for warning in forcing.boundary.notes.warnings:
        log.warning("%s", warning)
    return forcing, series


def _choose_usual_variables(present: Sequence[str]) -> set[str]:
    """Choose Hs, the peak or else the mean period, the direction and the wind, where they are present."""
    usual = set(present)
    if "tp" in present:
        usual.discard("tm")
    if "wind" not in present:
        usual -= set(WIND_VARIABLES)  # the wind's direction means nothing without its speed
    return usual


def _fit_components(file: FileWithOptions, forcing: Forcing, variance: float | None) -> PrincipalComponents:
    variance = DEFAULT_VARIANCE_SHARE if variance is None else variance
    if not 0 < variance <= 1:
        raise InputError("--variance is a share: give a number above 0 and at most 1")
    try:
        return forcing.fit_components(variance)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None


def _describe_components(forcing: Forcing, pca: PrincipalComponents) -> Row:
    return {
        "components": pca.count,
        "explained": pca.explained,
        "reduction_error": dict(zip(forcing.names, pca.error.round(5).tolist(), strict=True)),
        "sea_states": int(forcing.is_complete.sum()),
    }


def _read_results(
    context: ReadContext, forcing: Forcing, pca: PrincipalComponents
) -> tuple[Sequence[str], CaseResults]:
    """Read the points' names and the model's results, and find each case in the forcing by its time."""
    names, time, waves = read_case_results(context)
    rows = np.searchsorted(forcing.time, time).clip(max=forcing.time.size - 1)
    unknown_times = time[forcing.time[rows] != time]
    if unknown_times.size:
        raise InputError(
            f"{format_count(unknown_times.size, 'time')} of its results, such as "
            f"{iso_times(unknown_times)[0]}, are not in the forcing; give the forcing that the cases were "
            "selected from, and check --timezone"
        )
    if incomplete_count := int((~forcing.is_complete[rows]).sum()):
        context.warn(f"{format_count(incomplete_count, 'case')} left out, as the forcing has a gap there")
    components = pca.transform(forcing.values)
    offshore_hs = forcing.offshore_hs()
    return names, CaseResults(
        time=forcing.time,
        components=components,
        offshore_hs=offshore_hs,
        case_components=components[rows],
        case_offshore_hs=offshore_hs[rows],
        waves=waves,
        boundary=forcing.boundary,
        hs_slopes=forcing.compute_hs_slopes(pca),
        breaking_hs=np.full(len(names), np.inf),  # the depths are not known
    )


def _score_points(names: Sequence[str], cases: CaseResults) -> list[Row]:
    """Return each point's number of cases and its leave-one-out errors. Refuse a point with too few cases."""
    errors = cases.fit(np.arange(len(names))).error
    case_hs = cases.waves[0]
    points = []
    for index, name in enumerate(names):
        if np.isnan(errors.hs[index]):
            raise InputError(f"point {name} has too few cases with a height; run more, or leave it out")
        points.append(
            {
                "point": name,
                "cases": int(np.isfinite(case_hs[:, index]).sum()),
                "hs_error": float(errors.hs[index]),
                "tp_error": float(errors.tp[index]),
                "dir_error": float(errors.direction[index]),
            }
        )
    return points


def _write_csv(path: Path, names: Sequence[str], time: Times, batches: Iterable[ReconstructedSeries]) -> None:
    """Write the series of one site after another, under a single header."""
    timestamps = iso_times(time)
    with path.open("w", encoding="utf-8", newline="") as stream:
        for batch in batches:
            for column, site in enumerate(batch.sites):
                labels = {"time": timestamps, "point": escape_formula(names[site])}
                table = pd.DataFrame(labels | batch.columns(column))
                table["dir"] = table["dir"].round(3) % 360  # so that 359.9999 is not written as 360
                table["outside"] = _format_marks(batch.outside[:, column])
                if batch.boundary:
                    marks = {name: _format_marks(values) for name, values in batch.boundary.marks.items()}
                    table = table.assign(**batch.interval_ends(column), **marks)
                    _add_note_columns(table, batch.boundary.notes)
                is_first = stream.tell() == 0
                table.to_csv(stream, header=is_first, index=False, float_format="%.6g", lineterminator="\n")


def _format_marks(marks: Bools | bool) -> NDArray[np.str_]:
    return np.where(marks, "true", "false")


def _add_note_columns(table: pd.DataFrame, notes: ForcingNotes) -> None:
    """Add what holds for the whole forcing to a site's table. The words stand in its first row alone."""
    table["forcing_corrected"] = _format_marks(notes.corrected).item()
    table["hs_unfit_tail"] = _format_marks(notes.hs_unfit_tail).item()
    if notes.direction_bias is not None:
        table["direction_bias"] = notes.direction_bias
    if notes.warnings:
        table["forcing_warnings"] = ""
        table.loc[0, "forcing_warnings"] = escape_formula("; ".join(notes.warnings))
