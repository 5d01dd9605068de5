"""Downscale through tables, with a wave model that swellmark does not run, or from a study's library."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.coastal_records import COASTAL_VARIABLES, CaseResults, ReconstructedSeries
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.downscaling.forcing import WIND_VARIABLES, Forcing, join_nodes
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.products.netcdf import coastal_files
from swellmark.products.netcdf import writer as documents
from swellmark.readers.coastal.case_results import read_case_results
from swellmark.readers.context import ReadContext
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_formula, format_count, iso_times
from swellmark.util.progress import log, show_progress
from swellmark_models.arrays import Floats, Times
from swellmark_models.circular import distance_km
from swellmark_models.downscaling.principal_components import DEFAULT_VARIANCE_SHARE
from swellmark_models.downscaling.selection import select_cases
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.regression import DegenerateFitError

Row = dict[str, Any]
_MAX_IN_NETCDF = 50_000_000


def _forcing(file: FileWithOptions, variables: Sequence[str]) -> tuple[Forcing, PointSeries]:
    """By default Hs, the peak or else the mean period, the direction and the wind, where it has them."""
    series = load_checked_series(file, "model", "hs", to_be_corrected=False).series
    present = [name for name in SERIES_VARIABLES if np.isfinite(series.column(name)).any()]
    if lacking := [name for name in variables if name not in present]:
        raise InputError(
            f"{file.path}: it has no {lacking[0]} for --variables; choose from {', '.join(present)}"
        )
    usual = [
        name
        for name in present
        if (name != "tm" or "tp" not in present) and (name not in WIND_VARIABLES or "wind" in present)
    ]
    forcing = join_nodes(
        [
            (
                series,
                [
                    name
                    for name in SERIES_VARIABLES
                    if name in ("hs", *(variables or usual)) and name in present
                ],
            )
        ]
    )
    for text in forcing.describe_gaps():
        log.warning("%s: %s", file.path, text)
    return forcing, series


def _components(file: FileWithOptions, forcing: Forcing, variance: float | None) -> tuple[Floats, Row]:
    variance = DEFAULT_VARIANCE_SHARE if variance is None else variance
    if not 0 < variance <= 1:
        raise InputError("--variance is a share: give a number above 0 and at most 1")
    try:
        reduction = forcing.fit_components(variance)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    lost = dict(zip(forcing.names, reduction.error.round(5).tolist(), strict=True))
    about = {"components": reduction.count, "explained": reduction.explained, "reduction_error": lost}
    return reduction.transform(forcing.values), about | {"sea_states": int(forcing.is_complete.sum())}


def write_selected_cases(
    file: FileWithOptions, cases: int, variables: Sequence[str], variance: float | None, out: Path
) -> Row:
    forcing, series = _forcing(file, variables)
    components, about = _components(file, forcing, variance)
    rows = select_cases(components, cases, forcing.offshore_hs())
    if rows.size < cases:
        log.warning("%s has only %s", file.path, format_count(rows.size, "different sea state"))
    table = pd.DataFrame(
        {"time": iso_times(series.time[rows])}
        | {name: series.values[name][rows] for name in SERIES_VARIABLES if name in series.values}
    )
    write_atomically(
        out, lambda path: table.to_csv(path, index=False, float_format="%.7g", lineterminator="\n")
    )
    return about | {"cases": rows.size, "out": str(out)}


def write_reconstructed_series(
    file: FileWithOptions,
    results: FileWithOptions,
    variables: Sequence[str],
    variance: float | None,
    out: Path,
) -> Row:
    forcing = _forcing(file, variables)[0]
    components, about = _components(file, forcing, variance)
    request = ReadContext(results.path, results.path.name, results.options)
    try:
        names, time, waves = read_case_results(request)
        rows = np.searchsorted(forcing.time, time).clip(max=forcing.time.size - 1)
        if (strangers := time[forcing.time[rows] != time]).size:
            raise InputError(
                f"{format_count(strangers.size, 'time')} of its results, such as {iso_times(strangers)[0]}, are "
                "not in the forcing; give the forcing that the cases were selected from, and check --timezone"
            )
        if gaps := int((~forcing.is_complete[rows]).sum()):
            request.warn(f"{format_count(gaps, 'case')} left out, as the forcing has a gap there")
        heights = forcing.offshore_hs()
        cases = CaseResults(forcing.time, components, heights, components[rows], heights[rows], waves)
        errors = cases.fit(np.arange(len(names))).error
        if few := [name for name, error in zip(names, errors.hs, strict=True) if np.isnan(error)]:
            raise InputError(f"point {few[0]} has too few cases with a height; run more, or leave it out")
    except OSError as error:
        raise InputError(
            f"{results.path}: it cannot be read ({error.strerror or error}); check the path"
        ) from None
    except DegenerateFitError as error:
        raise InputError(f"{results.path}: {error}; run more cases") from None
    except InputError as error:
        raise InputError(f"{results.path}: {error}") from None
    for text in request.warnings:
        log.warning("%s: %s", results.path, text)
    points = [
        {"point": name, "cases": int(np.isfinite(waves[0, :, number]).sum())}
        | {
            f"{key}_error": float(one[number])
            for key, one in zip(COASTAL_VARIABLES[:3], vars(errors).values(), strict=False)
        }
        for number, name in enumerate(names)
    ]

    def parts() -> Iterable[ReconstructedSeries]:
        for one in show_progress(
            cases.reconstruct(np.arange(len(names))), "reconstructing batches of points"
        ):
            for site, outside in zip(one.sites, one.outside.sum(axis=0).tolist(), strict=True):
                points[site]["outside"] = outside
            yield one

    if out.suffix.lower() == ".csv":
        write_atomically(out, lambda path: _write_csv(path, names, forcing.time, parts()))
    elif len(names) * forcing.time.size > _MAX_IN_NETCDF:
        raise InputError(
            f"{out}: over {_MAX_IN_NETCDF:,} sea states are too many for one NetCDF file; write CSV"
        )
    else:
        attributes = documents.common_attributes(ReleaseSettings())
        document = coastal_files.build_points_content(names, forcing.time, list(parts()), attributes)
        write_atomically(out, lambda path: documents.write_netcdf(document, path))
    return about | {"cases": time.size, "points": points, "out": str(out)}


def write_library_series(
    library: Path, point: str | None, place: tuple[float, float] | None, out: Path
) -> Row:
    """At a named point, or at the site nearest to a place."""
    results, sites, about = coastal_files.read_library(library)
    wet, reach_km, away = results.wet_sites, about.pop("reach_km"), 0.0
    if place:
        lat, lon = np.array([(sites[one].lat, sites[one].lon) for one in wet]).T
        distances = distance_km(lat, lon, *place)
        number, away = int(wet[distances.argmin()]), float(distances.min())
        if away > reach_km:
            raise InputError(
                f"{library}: its nearest wet site, {sites[number].name}, is {away:.1f} km away, so the "
                "place is on land or off the grid; west and south are negative"
            )
    elif (number := next((one for one in wet.tolist() if sites[one].name == point), -1)) < 0:
        raise InputError(f"{library}: it has no point {point!r}; its first is {sites[0].name}")
    (made,), site = results.reconstruct(np.array([number])), sites[number]
    if out.suffix.lower() == ".csv":
        write_atomically(
            out, lambda path: _write_csv(path, [one.name for one in sites], results.time, [made])
        )
    else:
        document = coastal_files.build_point_content(site, results.time, made, 0, about)
        write_atomically(out, lambda path: documents.write_netcdf(document, path))
    found = {"distance_km": away, "hs_error": float(made.error.hs[0]), "out": str(out)}
    return {"point": site.name, "lat": site.lat, "lon": site.lon, "depth_m": site.depth_m} | found


def _write_csv(path: Path, names: Sequence[str], time: Times, parts: Iterable[ReconstructedSeries]) -> None:
    stamps = iso_times(time)
    with path.open("w", encoding="utf-8", newline="") as stream:
        for part in parts:
            for number, site in enumerate(part.sites):
                table = pd.DataFrame(
                    {"time": stamps, "point": escape_formula(names[site])} | part.columns(number)
                )
                table["dir"] = table["dir"].round(3) % 360
                table["outside"] = np.where(part.outside[:, number], "true", "false")
                table.to_csv(
                    stream, header=not stream.tell(), index=False, float_format="%.6g", lineterminator="\n"
                )
