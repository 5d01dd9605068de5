"""Write a study's results into a folder: NetCDF files, tables, figures, the report and the summary."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.config.study import Study
from swellmark.domain.coastal_records import CoastalSite, ReconstructedSeries, StudyFile, describe_error
from swellmark.domain.names import position_label
from swellmark.domain.region import Region
from swellmark.pipeline.downscaling.case_library import CasePlan, stack_forcing
from swellmark.pipeline.downscaling.cases import CaseRunner, CollectedCases
from swellmark.pipeline.downscaling.domain import StudyDomain
from swellmark.pipeline.downscaling.forcing import WAVE_VARIABLES, hash_forcing_files
from swellmark.pipeline.downscaling.statistics import (
    Row,
    compute_site_statistics,
    explain_held_down_sites,
    find_interval_of_largest,
    tabulate_climate,
    tabulate_error_curve,
    validate_against_buoy,
)
from swellmark.products.netcdf import coastal_files, coastal_library
from swellmark.products.netcdf.writer import FORMAT_VERSION, NetcdfContent, common_attributes, write_netcdf
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, to_jsonable, write_csv
from swellmark.util.progress import show_progress
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_180
from swellmark_models.downscaling.bathymetry import Locations
from swellmark_models.downscaling.shelter import LEE_WARNING_SHARE, compute_lee_share
from swellmark_models.pairing.pairs import PointSeries

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
MODEL_DESCRIPTIONS = {
    "rays": "backward spectral ray tracing, with no wind growth, diffraction, reflection or friction",
    "swan": "SWAN, in stationary runs",
}
MAX_POINTS_DRAWN = 24
_MAX_SEA_STATES_DRAWN = 5000
_OUTSIDE_WARNING_SHARE = 0.01

SiteStatistics = dict[str, Floats]
"""Each statistic by name, with a value for each site."""


@dataclass
class StudyWriter:
    """The results of a study's cases, and the files that have been written from them."""

    runner: CaseRunner
    cases: CollectedCases
    buoys: Mapping[str, PointSeries]
    """The observations, by the name of their point."""
    settings: ReleaseSettings
    folder: Path
    warnings: list[str]
    """Those that arose before writing. More are added."""
    files: list[StudyFile] = field(default_factory=list)
    hs_pairs: dict[str, Floats] = field(default_factory=dict)
    """The reconstructed and the observed Hs of each validated point."""

    @property
    def _study(self) -> Study:
        return self.runner.model.study

    @property
    def _domain(self) -> StudyDomain:
        return self.runner.model.domain

    def write(self) -> Row:
        """Write every file of the results, and return the summary."""
        self._check_points_are_wet()
        sites = self._list_sites()
        points, site_statistics = self._reconstruct_sites(sites)
        cell_statistics = None
        if self._domain.whole_grid:
            first_cell = len(self._domain.points)
            cell_statistics = {name: values[first_cell:] for name, values in site_statistics.items()}
        self._write_grid_and_library(sites, cell_statistics)
        summary = self._build_summary(points, cell_statistics)
        self._write_case_table()
        if points:
            self._write_point_tables(points)
        self._write_figures_and_report(summary, cell_statistics)
        summary["files"] = sorted([SUMMARY_FILE, *(file.name for file in self.files)])
        self._add_file(StudyFile(SUMMARY_FILE)).write_text(json.dumps(summary, indent=1) + "\n", "utf-8")
        return summary

    def _check_points_are_wet(self) -> None:
        wet_sites = self.cases.results.wet_sites
        for index, name in enumerate(self._domain.points.names):
            if index not in wet_sites:
                raise InputError(f"the model finds point {name} dry in every case; move it into deeper water")

    def _list_sites(self) -> list[CoastalSite]:
        """List the points under their names, and then any cells, which are named after their positions."""
        domain = self._domain
        first_cell = len(domain.points)
        lat = domain.sites.lat.tolist()
        lon = wrap_180(domain.sites.lon).round(9).tolist()
        names = [*domain.points.names, *map(position_label, lat[first_cell:], lon[first_cell:])]
        return list(map(CoastalSite, names, lat, lon, domain.depth.tolist()))

    def _reconstruct_sites(self, sites: list[CoastalSite]) -> tuple[list[Row], SiteStatistics]:
        """Reconstruct every wet site, and write each point's series.

        Return the points' entries in the summary, and the statistics of all the sites.
        """
        results = self.cases.results
        point_count = len(self._domain.points)
        site_statistics = {name: np.full(len(sites), np.nan) for name in coastal_files.STATISTICS}
        site_statistics["lee_share"] = self._compute_lee_share()
        # Points and cells are fitted apart, so that a point's series does not depend on there being a grid.
        point_sites, cell_sites = np.split(results.wet_sites, [point_count])
        batches = chain(
            results.reconstruct(point_sites), results.reconstruct(cell_sites, with_interval=False)
        )
        points = []
        held_down: list[int] = []
        for batch in show_progress(batches, "reconstructing batches of sites"):
            held_down += batch.sites[batch.is_held_down].tolist()
            for name, values in compute_site_statistics(batch, self._domain.depth[batch.sites]).items():
                site_statistics[name][batch.sites] = values
            for column, site in enumerate(batch.sites[batch.sites < point_count].tolist()):
                statistics = {name: round(float(values[site]), 5) for name, values in site_statistics.items()}
                points.append(self._write_point(sites[site], batch, column) | statistics)
        if held_down:
            names = [sites[site].name for site in held_down if site < point_count]
            cell_count = len(held_down) - len(names)
            cells = [format_count(cell_count, "cell")] if cell_count else []
            self.warnings.append(explain_held_down_sites(names + cells))
        return points, site_statistics

    def _compute_lee_share(self) -> Floats:
        """Compute the share of the offshore energy that land hides from each site, on the main grid."""
        forcing, sites, grid = self.runner.forcing, self._domain.sites, self._domain.grids[0]
        mean_direction = direction_of(unit_vectors(forcing.variable_values("dir")).sum(axis=1))
        # A site in a nest may be land on the coarser main grid, and then has no share.
        is_wet = np.isfinite(grid.depth_at(sites.lat, sites.lon))
        wet_sites = Locations(sites.lat[is_wet], sites.lon[is_wet])
        share = np.full(len(sites), np.nan)
        share[is_wet] = compute_lee_share(
            grid, wet_sites, forcing.offshore_hs(), mean_direction, self._study.sea.spread_degrees
        )
        return share

    def _write_point(self, site: CoastalSite, batch: ReconstructedSeries, column: int) -> Row:
        """Write a point's series, validate it against any buoy, and return its entry in the summary."""
        time = self.runner.forcing.time
        file_name = coastal_files.point_path(str(self._study.name), site.name)
        content = coastal_files.build_point_content(site, time, batch, column, self._build_attributes())
        self._write_netcdf(file_name, content, Region.enclosing(site.lat, site.lon), records=time.size)

        series = PointSeries(time, batch.columns(column))
        entry: Row = {
            "point": site.name,
            "lat": site.lat,
            "lon": site.lon,
            "file": file_name,
            "validation": None,
        }
        if site.name in self.buoys:
            if validation := validate_against_buoy(series, self.buoys[site.name]):
                entry["validation"] = validation.scores
                self.hs_pairs[site.name] = validation.hs_pairs
            else:
                self.warnings.append(
                    f"the buoy of {site.name} shares too few times with the forcing to validate it"
                )
        return entry | find_interval_of_largest(batch, column) | tabulate_climate(series)

    def _write_grid_and_library(
        self, sites: list[CoastalSite], cell_statistics: SiteStatistics | None
    ) -> None:
        results, grid = self.cases.results, self._domain.grids[-1]
        box = Region.enclosing([site.lat for site in sites], [site.lon for site in sites])
        if cell_statistics:
            attributes = self._build_attributes()
            content = coastal_files.build_grid_content(
                grid, cell_statistics, results.time, results.boundary, attributes
            )
            self._write_netcdf("statistics.nc", content, box)
        # `downscale series` takes the nearest site to a position, if that is within a cell's diagonal.
        reach_km = float(np.hypot(*grid.cell_size_m)) / 1000
        content = coastal_library.build_library_content(results, sites, reach_km, self._build_attributes())
        self._write_netcdf(coastal_library.LIBRARY_FILE, content, box)

    def _add_file(self, file: StudyFile) -> Path:
        """List a file among the results, and return the path to write it to."""
        self.files.append(file)
        path = self.folder / file.name
        path.parent.mkdir(exist_ok=True)
        return path

    def _write_netcdf(self, name: str, content: NetcdfContent, box: Region, records: int = 0) -> None:
        period = self.runner.forcing.time[[0, -1]]
        write_netcdf(content, self._add_file(StudyFile(name, records, box, period)))

    def _build_attributes(self) -> Row:
        """Return the global attributes of the study's NetCDF files."""
        study = self._study
        model = MODEL_DESCRIPTIONS[study.model]
        if self.cases.results.rays:
            model += "; at the points, every sea state was run"
        return common_attributes(self.settings) | {
            "source": f"study {study.name}: {len(self.cases.used)} cases of {model}",
            "water_level_m": study.bathymetry.water_level_m,
        }

    def _build_summary(self, points: list[Row], cell_statistics: SiteStatistics | None) -> Row:
        study, forcing, pca = self._study, self.runner.forcing, self.runner.pca
        error_curve = tabulate_error_curve(self.cases.results, len(points))
        has_rays = self.cases.results.rays is not None
        failures = [
            {"case": case.id, "time": case.time, "message": message}
            for case, message in self.cases.failed.items()
        ]
        warnings = [
            *self.warnings,
            *self._warn_of_lee(points, cell_statistics),
            *self._warn_of_cases(points, worst_error=error_curve["worst"][-1]),
            *_warn_of_clock_shifts(points),
        ]
        summary: Row = to_jsonable(
            {
                "format_version": FORMAT_VERSION,
                "study": study.name,
                "model": MODEL_DESCRIPTIONS[study.model],
                "water_level_m": study.bathymetry.water_level_m,
                "period": [f"{time}Z" for time in forcing.time[[0, -1]].astype("datetime64[s]")],
                "sea_states": int(forcing.is_complete.sum()),
                "components": pca.count,
                "explained": pca.explained,
                "reduction_error": dict(zip(forcing.names, pca.error.round(5).tolist(), strict=True)),
                "cases": len(self.cases.used),
                "failed": failures,
                "error_curve": error_curve,
                "cells": 0 if cell_statistics is None else cell_statistics["depth_m"].size,
                "points": points,
                "warnings": warnings,
                "forcing": asdict(forcing.boundary.notes),
                "forcing_sha256": hash_forcing_files(study, self.runner.model.folder),
                "rays_at_points": has_rays,
                "error_note": describe_error(has_rays),
            }
        )
        return summary

    def _warn_of_lee(self, points: list[Row], cell_statistics: SiteStatistics | None) -> Iterator[str]:
        if self._study.model != "rays":
            return
        sheltered = [
            f"{point['point']} ({point['lee_share']:.0%})"
            for point in points
            if point["lee_share"] > LEE_WARNING_SHARE
        ]
        if cell_statistics:
            cell_count = int((cell_statistics["lee_share"] > LEE_WARNING_SHARE).sum())
            if cell_count:
                sheltered.append(format_count(cell_count, "cell"))
        if sheltered:
            yield (
                f"land hides most of the offshore energy from {', '.join(sheltered)}; the built-in model "
                "has no diffraction or wind growth, so waves there can be too low"
            )

    def _warn_of_cases(self, points: list[Row], worst_error: float) -> Iterator[str]:
        """Warn of cases that are too few, or that did not converge."""
        extrapolated = [point["point"] for point in points if point["outside_share"] > _OUTSIDE_WARNING_SHARE]
        if extrapolated:
            yield (
                f"over {_OUTSIDE_WARNING_SHARE:.0%} of the sea states are outside the range of the cases at "
                f"{', '.join(extrapolated)}, and are marked; raise `count`"
            )
        tolerance_m = self._study.cases.tolerance_m
        if tolerance_m and worst_error > tolerance_m:
            yield _explain_unmet_tolerance(self.cases.plan, worst_error)
        if self.cases.unconverged:
            unconverged = format_count(self.cases.unconverged, "case")
            yield f"SWAN did not converge in {unconverged}; raise `iterations`"

    def _write_table(self, name: str, header: list[str], rows: list[list[object]]) -> None:
        path = self._add_file(StudyFile(f"tables/{name}.csv"))
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, header, to_jsonable(rows))

    def _write_case_table(self) -> None:
        rows = [[case.id, case.time, *np.round(case.forcing, 6).tolist()] for case in self.cases.used]
        self._write_table("cases", ["case", "time", *self.runner.forcing.names], rows)

    def _write_point_tables(self, points: list[Row]) -> None:
        header = ["point", "lat", "lon", *coastal_files.STATISTICS]
        self._write_table("points", header, [[point[name] for name in header] for point in points])

        for name, other_key in (("rose", "dir"), ("hs_tp", "tp_from")):
            rows: list[list[object]] = []
            for point in points:
                distribution = point[name]
                for hs_from, shares in zip(distribution["hs_from"], distribution["share"], strict=True):
                    for other_class, share in zip(distribution[other_key], shares, strict=True):
                        rows.append([point["point"], hs_from, other_class, share])
            self._write_table(name, ["point", "hs_from", other_key, "share"], rows)

        rows = []
        for point in points:
            percentiles_by_month = zip(*point["monthly"].values(), strict=True)
            for month, percentiles in enumerate(percentiles_by_month, 1):
                rows.append([point["point"], month, *percentiles])
        header = ["point", "month", *(f"hs_{percentile}" for percentile in points[0]["monthly"])]
        self._write_table("monthly", header, rows)

    def _write_figures_and_report(self, summary: Row, cell_statistics: SiteStatistics | None) -> None:
        from swellmark.reports import coastal  # matplotlib is slow to import

        forcing, grids = self.runner.forcing, self._domain.grids
        first_node = slice(len(WAVE_VARIABLES))  # the columns of the first boundary node
        thinning = 1 + forcing.time.size // _MAX_SEA_STATES_DRAWN
        maps = None
        if cell_statistics:
            maps = {
                name: coastal_files.fill_wet_cells(grids[-1], values)
                for name, values in cell_statistics.items()
            }
        figure_data = coastal.StudyFigureData(
            grids,
            stack_forcing(self.cases.used)[:, first_node].T,
            forcing.values[forcing.is_complete][::thinning, first_node].T,
            maps,
            self.hs_pairs,
        )
        drawing = coastal.draw_study_figures(summary, figure_data, self.settings.comment, MAX_POINTS_DRAWN)
        images = dict(show_progress(drawing, "drawing"))
        for name, image in images.items():
            self._add_file(StudyFile(name)).write_bytes(image)
        report = coastal.render_study_report(summary, images, self.settings.comment)
        self._add_file(StudyFile(REPORT_FILE)).write_text(report, "utf-8")


def _explain_unmet_tolerance(plan: CasePlan, error_m: float) -> str:
    """Say what stopped the study from adding cases, and what would help."""
    if plan.has_every_sea_state:
        cause = "the forcing has no more sea states to run; raise `tolerance_m`"
    else:
        cause = (
            f"the study stopped at its limit of {plan.asked} cases; "
            f"set `count` under [cases] above {plan.asked}, or raise `tolerance_m`"
        )
    error = np.format_float_positional(error_m, precision=3, fractional=False, trim="-")  # 3 figures
    return f"the tolerance is not met: the error of interpolation is {error} m, and {cause}"


def _warn_of_clock_shifts(points: list[Row]) -> Iterator[str]:
    for point in points:
        scores = point["validation"] or {}
        if hours := scores.get("suspect_shift_hours"):
            yield f"the buoy of {point['point']} agrees much better {hours:+d} h later; check its time zone"
