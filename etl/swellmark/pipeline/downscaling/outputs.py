"""Write a study's results into a folder."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.coastal_records import CoastalSite, ReconstructedSeries, StudyFile
from swellmark.domain.names import position_label
from swellmark.domain.region import Region
from swellmark.pipeline.downscaling import statistics as describing
from swellmark.pipeline.downscaling.cases import CaseRunner, CollectedCases
from swellmark.pipeline.downscaling.statistics import Row
from swellmark.products.netcdf import coastal_files
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.writer import NetcdfContent
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, to_jsonable, write_csv
from swellmark.util.progress import show_progress
from swellmark_models.arrays import Floats
from swellmark_models.circular import direction_of, unit_vectors, wrap_180
from swellmark_models.downscaling.bathymetry import Locations
from swellmark_models.downscaling.shelter import LEE_WARNING_SHARE, compute_lee_share
from swellmark_models.pairing.pairs import PointSeries

SUMMARY_FILE, REPORT_FILE = "summary.json", "report.html"
MODELS = {
    "rays": "backward spectral ray tracing, with no wind growth, diffraction, reflection or friction",
    "swan": "SWAN, in stationary runs",
}
MAX_DRAWN = 24
_NOTABLY_OUTSIDE = 0.01


@dataclass
class StudyWriter:
    work: CaseRunner
    gathered: CollectedCases
    buoys: Mapping[str, PointSeries]
    """By point."""
    settings: ReleaseSettings
    folder: Path
    warnings: list[str]
    files: list[StudyFile] = field(default_factory=list)
    pairs: dict[str, Floats] = field(default_factory=dict)

    def write(self) -> Row:
        """Gives the summary."""
        model, results = self.work.model, self.gathered.results
        domain, points = model.domain, len(model.domain.points)
        if dry := [
            name for number, name in enumerate(domain.points.names) if number not in results.wet_sites
        ]:
            raise InputError(f"the model finds point {dry[0]} dry in every case; move it into deeper water")
        lat, lon = domain.sites.lat.tolist(), wrap_180(domain.sites.lon).round(9).tolist()
        names = [*domain.points.names, *map(position_label, lat[points:], lon[points:])]
        sites = list(map(CoastalSite, names, lat, lon, domain.depth.tolist()))
        figures = {name: np.full(len(sites), np.nan) for name in coastal_files.STATISTICS} | {
            "lee_share": self._lee()
        }
        rows = []
        # Apart, so that a point's series does not depend on whether there is a grid.
        parts = (one for own in np.split(results.wet_sites, [points]) for one in results.reconstruct(own))
        for series in show_progress(parts, "reconstructing batches of sites"):
            for name, values in describing.compute_site_statistics(
                series, domain.depth[series.sites]
            ).items():
                figures[name][series.sites] = values
            for number, site in enumerate(series.sites[series.sites < points].tolist()):
                own = {name: round(float(values[site]), 5) for name, values in figures.items()}
                rows.append(self._point(sites[site], series, number) | own)
        cells = {name: values[points:] for name, values in figures.items()} if domain.whole_grid else None
        box, grid = Region.enclosing(lat, lon), domain.grids[-1]
        if cells:
            self._netcdf(
                "statistics.nc",
                coastal_files.build_grid_content(grid, cells, results.time, self._about()),
                box,
                0,
            )
        reach_km = float(np.hypot(*grid.cell_size_m)) / 1000
        self._netcdf(
            coastal_files.LIBRARY_FILE,
            coastal_files.build_library_content(results, sites, reach_km, self._about()),
            box,
            0,
        )
        summary = self._summary(rows, cells)
        self._tables(rows)
        self._pictures_and_report(summary, cells)
        summary["files"] = sorted([SUMMARY_FILE, *(one.name for one in self.files)])
        self._add(SUMMARY_FILE).write_text(json.dumps(summary, indent=1) + "\n", "utf-8")
        return summary

    def _add(self, name: str, file: StudyFile | None = None) -> Path:
        self.files.append(file or StudyFile(name))
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        return path

    def _netcdf(self, name: str, document: NetcdfContent, box: Region, records: int) -> None:
        documents.write_netcdf(
            document, self._add(name, StudyFile(name, records, box, self.work.forcing.time[[0, -1]]))
        )

    def _about(self) -> Row:
        study = self.work.model.study
        return documents.common_attributes(self.settings) | {
            "source": f"study {study.name}: {len(self.gathered.used)} cases of {MODELS[study.model]}",
            "water_level_m": study.bathymetry.water_level_m,
        }

    def _lee(self) -> Floats:
        forcing, domain = self.work.forcing, self.work.model.domain
        direction = direction_of(unit_vectors(forcing.variable_values("dir")).sum(axis=1))
        grid, share = domain.grids[0], np.full(len(domain.sites), np.nan)
        wet = np.flatnonzero(
            np.isfinite(grid.depth_at(domain.sites.lat, domain.sites.lon))
        )  # a nest has more
        sites = Locations(domain.sites.lat[wet], domain.sites.lon[wet])
        share[wet] = compute_lee_share(
            grid, sites, forcing.offshore_hs(), direction, self.work.model.study.sea.spread_degrees
        )
        return share

    def _point(self, site: CoastalSite, series: ReconstructedSeries, number: int) -> Row:
        time, study = self.work.forcing.time, str(self.work.model.study.name)
        name, values = coastal_files.point_path(study, site.name), PointSeries(time, series.columns(number))
        document = coastal_files.build_point_content(site, time, series, number, self._about())
        self._netcdf(name, document, Region.enclosing(site.lat, site.lon), time.size)
        row = {"point": site.name, "lat": site.lat, "lon": site.lon, "file": name, "validation": None}
        if site.name in self.buoys:
            if checked := describing.validate_against_buoy(values, self.buoys[site.name]):
                row["validation"], self.pairs[site.name] = checked
            else:
                self.warnings.append(
                    f"the buoy of {site.name} shares too few times with the forcing to validate it"
                )
        return row | describing.tabulate_climate(values)

    def _summary(self, points: list[Row], cells: dict[str, Floats] | None) -> Row:
        study, forcing, gathered = self.work.model.study, self.work.forcing, self.gathered
        reduction, curve = self.work.pca, describing.tabulate_error_curve(gathered.results, len(points))
        summary: Row = to_jsonable(
            {
                "format_version": documents.FORMAT_VERSION,
                "study": study.name,
                "model": MODELS[study.model],
                "water_level_m": study.bathymetry.water_level_m,
                "period": [f"{one}Z" for one in forcing.time[[0, -1]].astype("datetime64[s]")],
                "sea_states": int(forcing.is_complete.sum()),
                "components": reduction.count,
                "explained": reduction.explained,
                "reduction_error": dict(zip(forcing.names, reduction.error.round(5).tolist(), strict=True)),
                "cases": len(gathered.used),
                "failed": [
                    {"case": one.id, "time": one.time, "message": why} for one, why in gathered.failed.items()
                ],
                "error_curve": curve,
                "cells": 0 if cells is None else cells["depth_m"].size,
                "points": points,
                "warnings": self.warnings + self._doubts(points, cells, curve["worst"][-1]),
            }
        )
        return summary

    def _doubts(self, points: list[Row], cells: dict[str, Floats] | None, error: float) -> list[str]:
        study, found = self.work.model.study, []
        sheltered = [
            f"{one['point']} ({one['lee_share']:.0%})"
            for one in points
            if one["lee_share"] > LEE_WARNING_SHARE
        ]
        if cells and (hidden := int((cells["lee_share"] > LEE_WARNING_SHARE).sum())):
            sheltered.append(format_count(hidden, "cell"))
        if sheltered and study.model == "rays":
            found.append(
                f"land hides most of the offshore energy from {', '.join(sheltered)}; the built-in model "
                "has no diffraction or wind growth, so waves there can be too low"
            )
        if beyond := [one["point"] for one in points if one["outside_share"] > _NOTABLY_OUTSIDE]:
            found.append(
                f"over {_NOTABLY_OUTSIDE:.0%} of the sea states are outside the range of the cases at "
                f"{', '.join(beyond)}, and are marked; raise `count`"
            )
        if study.cases.tolerance_m and error > study.cases.tolerance_m:
            found.append(
                f"the tolerance is not met: the error is {error:.3f} m; raise `count`, or `tolerance_m`"
            )
        if self.gathered.unconverged:
            found.append(
                f"SWAN did not converge in {format_count(self.gathered.unconverged, 'case')}; raise `iterations`"
            )
        for one in points:
            if hours := (one["validation"] or {}).get("suspect_shift_hours"):
                found.append(
                    f"the buoy of {one['point']} agrees much better {hours:+d} h later; check its time zone"
                )
        return found

    def _tables(self, points: list[Row]) -> None:
        def table(name: str, header: list[str], rows: list[list[object]]) -> None:
            with self._add(f"tables/{name}.csv").open("w", encoding="utf-8", newline="") as stream:
                write_csv(stream, header, to_jsonable(rows))

        table(
            "cases",
            ["case", "time", *self.work.forcing.names],
            [[one.id, one.time, *np.round(one.forcing, 6).tolist()] for one in self.gathered.used],
        )
        if not points:
            return
        header = ["point", "lat", "lon", *coastal_files.STATISTICS]
        table("points", header, [[one[name] for name in header] for one in points])
        for name, other in (("rose", "dir"), ("hs_tp", "tp_from")):
            rows: list[list[object]] = [
                [one["point"], hs, value, share]
                for one in points
                for hs, shares in zip(one[name]["hs_from"], one[name]["share"], strict=True)
                for value, share in zip(one[name][other], shares, strict=True)
            ]
            table(name, ["point", "hs_from", other, "share"], rows)
        monthly = [
            [one["point"], month, *values]
            for one in points
            for month, values in enumerate(zip(*one["monthly"].values(), strict=True), 1)
        ]
        table("monthly", ["point", "month", *(f"hs_{name}" for name in points[0]["monthly"])], monthly)

    def _pictures_and_report(self, summary: Row, cells: dict[str, Floats] | None) -> None:
        from swellmark.reports import coastal  # matplotlib is slow to import

        forcing, grids = self.work.forcing, self.work.model.domain.grids
        cases = np.array([one.forcing for one in self.gathered.used])
        drawn = coastal.StudyFigureData(
            grids,
            cases[:, :3].T,
            forcing.values[forcing.is_complete][:: 1 + forcing.time.size // 5000, :3].T,
            cells and {name: coastal_files.fill_wet_cells(grids[-1], one) for name, one in cells.items()},
            self.pairs,
        )
        pictures = dict(
            show_progress(
                coastal.draw_study_figures(summary, drawn, self.settings.comment, MAX_DRAWN), "drawing"
            )
        )
        for name, image in pictures.items():
            self._add(name).write_bytes(image)
        self._add(REPORT_FILE).write_text(
            coastal.render_study_report(summary, pictures, self.settings.comment), "utf-8"
        )
