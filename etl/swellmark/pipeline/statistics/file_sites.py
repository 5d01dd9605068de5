"""Load a site from a file or a pandas object, with no database."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from swellmark.config.read_options import ReadOptions, name_flag
from swellmark.config.settings import QcSettings
from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.pipeline.qc.checked_series import (
    CheckedSeries,
    FileWithOptions,
    Role,
    SeriesInput,
    load_checked_series,
    read_input_notice,
)
from swellmark.pipeline.qc.checked_tracks import holds_tracks, is_track_frame
from swellmark.pipeline.qc.flags import Warn
from swellmark.pipeline.statistics.altimeter_sites import load_passes
from swellmark.pipeline.statistics.site_series import SiteSeries, build_coastal_site, build_site
from swellmark.readers import site_files
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_times
from swellmark.util.remedies import Reword, keep_flags
from swellmark_models.pairing.pairs import PointSeries
from swellmark_models.site_climate.sensor_faults import find_sensor_faults

Correct = Callable[[CheckedSeries, Warn], Mapping[str, CarriedCorrection]]
"""Applies a fit to a raw series, and returns every correction that the series then has."""

KINDS = ("buoy", "hindcast")
UNNAMED = "the series"
_BUOY_FILE_REMEDY = "give it as observations"


@dataclass(frozen=True)
class FileRequest:
    """A series, and what the user says of it."""

    data: SeriesInput
    kind: str | None = None
    """One of `KINDS`. By default the series itself tells."""
    point: str | None = None
    """Of a coastal file."""
    correct: Correct | None = None
    reword: Reword = keep_flags
    place: ReadOptions = field(default_factory=ReadOptions)
    """The position around which to take a DataFrame's altimeter records."""

    @property
    def name(self) -> str:
        """What a report calls it. A path's folders are no business of a client's."""
        if not isinstance(self.data, FileWithOptions) or self.data.stands_for:
            return UNNAMED
        return self.data.path.absolute().name

    @property
    def label(self) -> str:
        """What an error calls it."""
        return self.data.label if isinstance(self.data, FileWithOptions) else UNNAMED

    @property
    def source(self) -> str:
        """The sentence that says where it comes from."""
        return "The series was given in Python." if self.name == UNNAMED else f"The series is {self.name}."


def load_site(request: FileRequest) -> SiteSeries:
    """Read and check a series of any kind, and apply the fit if one is given."""
    if request.kind not in (None, *KINDS):
        raise InputError(f"--kind is {request.kind!r}; choose {' or '.join(KINDS)}")
    if request.kind == "buoy" and request.correct:
        raise InputError("a fit corrects a hindcast, and not a buoy; leave out --fit or --kind")
    with _naming_input(request):
        table = _find_coastal_table(request)
    if table is None:
        site = _load_series(request)
    else:
        with _naming_input(request):
            site = _load_coastal_point(request, table)

    notice = site.notice or read_input_notice(request.data)
    warnings = tuple(warning.replace(f"{request.label}: ", f"{request.name}: ") for warning in site.warnings)
    return replace(site, notice=notice, warnings=warnings)


@contextmanager
def _naming_input(request: FileRequest) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{request.label}: it cannot be read ({cause}); check the path") from None
    except InputError as error:
        raise InputError(f"{request.label}: {str(error).removeprefix(f'{UNNAMED}: ')}") from None


def _find_coastal_table(request: FileRequest) -> site_files.SiteTable | None:
    data = request.data
    table = None
    if isinstance(data, FileWithOptions):
        table = site_files.read_coastal_file(data.path, request.point)
        if table and (unused := set(data.options.explicit_values()) - {"lat", "lon"}):
            raise InputError(
                f"it is a coastal series in SI units and UTC; leave out {name_flag(min(unused))}"
            )
    elif isinstance(data, pd.DataFrame) and ("point" in data or site_files.is_coastal_table(list(data))):
        table = site_files.select_point(data, request.point)
    if table is None and request.point is not None:
        raise InputError("it is not a coastal series as `swellmark downscale` writes one; leave out --point")
    return table


def _load_coastal_point(request: FileRequest, table: site_files.SiteTable) -> SiteSeries:
    of_point = f" Its point is {table.point}." if table.point else ""
    site = build_coastal_site(table, request.source + of_point, request.reword)
    site = replace(site, name=table.point or request.name)
    if request.correct is None:
        return site
    if site.correction:
        raise InputError(
            "its heights are corrected already and it has no raw ones, so a fit would correct them twice; "
            "leave out --fit"
        )
    checked = CheckedSeries(site.name, site.series, site.period_kind, site.position, depth_m=site.depth_m)
    warnings = [*site.warnings, "the fit must be one of this coastal series, and not of its forcing"]
    corrections = dict(request.correct(checked, warnings.append))
    return build_site(replace(checked, corrections=corrections), " ".join(site.sources), warnings)


def _load_series(request: FileRequest) -> SiteSeries:
    data = request.data
    if is_track_frame(data):
        if request.correct:
            raise InputError("a fit corrects a hindcast, and not altimeter records; leave out --fit")
        return load_passes(data, request.place, request.name, request.reword)
    try:
        checked, role, warnings = _read_in_role(request)
    except InputError:
        if request.correct or not (
            isinstance(data, FileWithOptions) and data.path.exists() and holds_tracks(data)
        ):
            raise
        return load_passes(data, data.options, request.name, request.reword)
    checked = replace(checked, name=request.name)
    if request.correct:
        checked = replace(checked, corrections=dict(request.correct(checked, warnings.append)))
    elif "hs" not in checked.corrections and request.kind != "hindcast":
        checked = _remove_sensor_faults(checked, role, warnings.append)
    site = build_site(checked, request.source, warnings)
    if "hs" in checked.corrections:
        return site
    return replace(site, sources=(*site.sources, "No correction was applied to its Hs."))


def _read_in_role(request: FileRequest) -> tuple[CheckedSeries, Role, list[str]]:
    """Read a series as `fit` reads a hindcast or, if it is none, as `fit` reads observations."""
    data = request.data
    if isinstance(data, FileWithOptions) and not data.options.explicit_values():
        with _naming_input(request):
            frame = site_files.read_corrected_table(data.path)
        if frame is not None:
            data = frame

    def read(role: Role) -> tuple[CheckedSeries, Role, list[str]]:
        warnings: list[str] = []
        checked = load_checked_series(
            data,
            role,
            "hs",
            to_be_corrected=request.correct is not None,
            reword=request.reword,
            is_only_input=True,
            warn=warnings.append,
        )
        return checked, role, warnings

    if request.kind == "hindcast" or request.correct:
        return read("model")
    if request.kind == "buoy" or _shows_an_instrument(request.data):
        return read("observed")
    try:
        return read("model")
    except InputError as error:
        if _BUOY_FILE_REMEDY in str(error):
            return read("observed")
        # Only the readers of observations take some files, such as that of a buoy which swings on its line.
        try:
            return read("observed")
        except InputError:
            raise error from None


def _shows_an_instrument(data: SeriesInput) -> bool:
    if isinstance(data, FileWithOptions):
        return data.options.anemometer_height is not None
    return isinstance(data, pd.DataFrame) and "hs_flag" in data


def _remove_sensor_faults(checked: CheckedSeries, role: Role, warn: Warn) -> CheckedSeries:
    """Leave out the records that only a faulty sensor gives. One spike would set the return levels."""
    settings = QcSettings()
    time, hs = checked.series.time, checked.series.column("hs")
    faults = find_sensor_faults(
        time, hs, settings.buoy_hs_spike_m, settings.buoy_hs_flat_hours, is_measured=role == "observed"
    )
    is_fault = np.zeros(time.size, bool)
    for description, rows in faults.items():
        if rows.any():
            largest = np.flatnonzero(rows)[[hs[rows].argmax()]]
            remedy = "" if role == "observed" else "; if the series is a model's, pass --kind hindcast"
            warn(
                f"{checked.name}: {format_count(int(rows.sum()), 'record')} left out as {description}, "
                f"such as {hs[largest[0]]:g} m at {iso_times(time[largest])[0]}{remedy}"
            )
            is_fault |= rows
    values = {**checked.series.values, "hs": np.where(is_fault, np.nan, hs)}
    return replace(checked, series=PointSeries(time, values))
