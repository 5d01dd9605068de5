"""Load a site from a release: a hindcast's node, a study's point, or a station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swellmark.db.connection import Database
from swellmark.db.releases import portal_queries, site_queries, versions
from swellmark.domain.names import position_label
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.pipeline.statistics.site_series import (
    SiteSeries,
    build_coastal_site,
    build_site,
    get_period_kind,
)
from swellmark.pipeline.workspace import Workspace
from swellmark.products.netcdf.coastal_files import point_path
from swellmark.readers.carried_corrections import CorrectedColumns, collect_corrections
from swellmark.readers.hindcast.grid import MAX_NODE_DISTANCE_KM
from swellmark.readers.notices import find_synthetic_notice
from swellmark.readers.site_files import SiteTable, read_site_netcdf
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.formatting import format_count
from swellmark.util.storage import StoragePath
from swellmark_models.pairing.pairs import PointSeries

_FAR_NODE_KM = 25
_MOVED_KM = 5
_MAX_LISTED = 12
_CORRECTION_PREFIX = "correction_"


@dataclass(frozen=True)
class ReleaseSite:
    """The user's choice of one site of the current release: a position, a station or a study's point."""

    position: tuple[float, float] | None = None
    hindcast: str | None = None
    station: str | None = None
    study: str | None = None
    point: str | None = None

    def __post_init__(self) -> None:
        is_coastal = self.study is not None or self.point is not None
        if sum([self.position is not None, self.station is not None, is_coastal]) != 1:
            raise InputError(
                "give a series, or else one site of the current release: --lat and --lon, --station, "
                "or --study and --point"
            )
        if self.hindcast is not None and self.position is None:
            raise InputError("--hindcast needs --lat and --lon, to choose its node")


def load_release_site(workspace: Workspace, choice: ReleaseSite) -> SiteSeries:
    """Load the chosen site of the current release. A station needs no release."""
    db = workspace.db
    if choice.station is not None:
        return load_station(db, choice.station, workspace.settings.release.comment)
    version = versions.get_current(db).version
    if version is None:
        raise InputError("there is no release yet; run `swellmark publish`, or give a series as a file")
    if choice.position:
        return load_node(db, workspace.releases, version, *choice.position, choice.hindcast)
    return load_study_point(db, workspace.releases, version, choice.study, choice.point)


def load_node(
    db: Database, releases: StoragePath, version: str, lat: float, lon: float, hindcast: str | None = None
) -> SiteSeries:
    """Load the corrected series of a release's node nearest to a position, of one hindcast or of any."""
    files = portal_queries.find_nearest_nodes(db, version, lat, lon, hindcast)
    if not files:
        names = [row["name"] for row in portal_queries.find_nearest_nodes(db, version, lat, lon, None)]
        wanted = "" if hindcast is None else f" {hindcast!r}"
        raise InputError(
            f"release {version} has no hindcast{wanted}; {_offer(names, 'ingest one and publish')}"
        )
    nearest, *others = sorted(files, key=lambda file: file["distance_km"])
    name = f"{nearest['name']} at {position_label(nearest['lat'], nearest['lon'])}"
    away_km = nearest["distance_km"]
    if away_km > MAX_NODE_DISTANCE_KM:
        raise InputError(f"the nearest node, {name}, is {away_km:,.0f} km away; west and south are negative")
    table = _read_release_file(releases / version / nearest["path"])
    if "hs" not in table.frame:
        raise InputError(f"the nearest node, {name}, has no wave height; choose another with --hindcast")

    warnings = []
    if away_km > _FAR_NODE_KM:
        warnings.append(f"the node is {away_km:.0f} km from the position, where the sea may be different")
    if rivals := [file["name"] for file in others if file["distance_km"] <= MAX_NODE_DISTANCE_KM]:
        warnings.append(f"{', '.join(rivals)} also has a node near here; choose one with --hindcast")
    source = (
        f"The series is the hindcast {name}, in release {version}. "
        f"That node is {away_km:.1f} km from {position_label(lat, lon)}."
    )
    site = build_site(_assemble_node(name, table), source, warnings)
    if site.correction is None:
        site = replace(site, warnings=(*site.warnings, "this node has no correction of Hs, so it is raw"))
    return replace(site, notice=find_synthetic_notice([table.attributes.get("comment")]))


def _assemble_node(name: str, table: SiteTable) -> CheckedSeries:
    """Gather a node's variables and their corrections, which were checked before they were published."""
    time = table.frame["time"].to_numpy()
    columns = {title: table.frame[title].to_numpy(float) for title in table.variable_attributes}
    values = {variable: columns[variable] for variable in SERIES_VARIABLES if variable in columns}
    attributes = {
        variable: {
            key.removeprefix(_CORRECTION_PREFIX): value
            for key, value in table.variable_attributes[variable].items()
            if key.startswith(_CORRECTION_PREFIX)
        }
        for variable in values
    }
    with_raw_copy = {variable: values[variable] for variable in values if f"{variable}_raw" in columns}
    corrections = collect_corrections([CorrectedColumns(time, columns, attributes)], time, with_raw_copy)
    series = PointSeries(time, values)
    return CheckedSeries(name, series, get_period_kind(table), table.position, corrections, table.depth_m)


def load_study_point(
    db: Database, releases: StoragePath, version: str, study: str | None, point: str | None
) -> SiteSeries:
    """Load a coastal point of a release. Either name can be left out if the other settles the choice."""
    paths = {}
    for file in site_queries.list_study_files(db, version):
        start = f"coastal/{file['study']}/{point_path(file['study'], '')}".removesuffix(".nc")
        paths[file["study"], file["path"].removeprefix(start).removesuffix(".nc")] = file["path"]
    matches = [names for names in paths if study in (None, names[0]) and point in (None, names[1])]
    if len(matches) != 1:
        choices = [f"{point_name} of {study_name}" for study_name, point_name in matches or paths]
        cause = "several such coastal points" if matches else "no such coastal point"
        remedy = _offer(choices, "list a study in the settings and run `swellmark update`")
        raise InputError(f"release {version} has {cause} for --study and --point; {remedy}")

    study, point = matches[0]
    table = _read_release_file(releases / version / paths[study, point])
    site = build_coastal_site(
        table, f"The series is the point {point} of the study {study}, in release {version}."
    )
    warnings = [*site.warnings, *site_queries.list_point_warnings(db, version, study, point)]
    return replace(site, name=f"{point}, {study}", warnings=tuple(dict.fromkeys(warnings)))


def load_station(db: Database, station: str, comment: str = "") -> SiteSeries:
    """Load a station's good records, as `waves.buoy` has them. `comment` is that of `[release]`."""
    description = site_queries.describe_station(db, station)
    if description is None:
        remedy = _offer(site_queries.list_station_names(db), "ingest one first")
        raise InputError(f"there is no station {station!r}; {remedy}")
    records = site_queries.read_station(db, station, description["tm_kind"])
    values = {name: records[name] for name in records.dtype.names or () if name != "time"}
    series = PointSeries(
        records["time"], {name: values[name] for name in values if np.isfinite(values[name]).any()}
    )
    position = None if description["lat"] is None else (description["lat"], description["lon"])
    checked = CheckedSeries(
        f"station {station}", series, description["tm_kind"], position, depth_m=description["depth_m"]
    )

    source = f"The series is the records of station {station} that passed quality control."
    if description["provisional"]:
        source += (
            f" The station has {format_count(description['provisional'], 'record')} newer than the release."
        )
    warnings = []
    if (description["moved_km"] or 0) > _MOVED_KM:
        warnings.append(
            f"the station has been up to {description['moved_km']:.0f} km from its last position, "
            "and the records of all its positions are used"
        )
    return replace(build_site(checked, source, warnings), notice=find_synthetic_notice([comment]))


def _read_release_file(location: StoragePath) -> SiteTable:
    if location.size() is None:
        raise ServiceError(f"{location} is missing; run `swellmark releases verify --repair`")
    with location.local_copy() as path:
        try:
            return read_site_netcdf(path)
        except InputError:
            raise ServiceError(f"{location} is damaged; run `swellmark releases verify --repair`") from None


def _offer(names: Sequence[str], otherwise: str) -> str:
    return f"choose from {', '.join(names[:_MAX_LISTED])}" if names else otherwise
