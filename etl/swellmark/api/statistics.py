"""The public function for the statistics of one site. The command `stats` comes here too."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from swellmark.api.corrected_series import apply_fits
from swellmark.api.corrections import Correction, read_fits
from swellmark.api.inputs import AnyPath, Data, check_place, open_series_input
from swellmark.config.read_options import ReadOptions
from swellmark.domain.fit_json import SavedFits
from swellmark.pipeline.qc.checked_series import FileWithOptions, SeriesInput
from swellmark.pipeline.statistics.file_sites import UNNAMED, FileRequest, load_site
from swellmark.pipeline.statistics.options import DEFAULT_WINDOWS, StatisticsOptions, WeatherWindow
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions
from swellmark.pipeline.statistics.run import (
    StatisticsResult,
    compute_statistics,
    render_report,
    write_report,
)
from swellmark.pipeline.statistics.site_series import SiteSeries
from swellmark.pipeline.statistics.summary_lines import describe_statistics
from swellmark.pipeline.statistics.tables import check_tables_path, list_tables, write_tables
from swellmark.util.atomic_write import check_output_path
from swellmark.util.errors import InputError
from swellmark.util.progress import log_warning
from swellmark.util.remedies import Reword, keep_flags, reword_for_python

Window = Sequence[float] | Mapping[str, float] | str

_OWN_FLAG = re.compile(
    r"(?<![\w'-])--(window|hs-bin|tp-bin|sectors|threshold|separation-hours|distribution|return-periods"
    r"|depth|fit|kind|point|study|station|hindcast|lat|lon)(?![\w-])"
)


@dataclass(frozen=True)
class StatisticsRequest:
    """What `stats` or `site_statistics` is asked for."""

    series: "SeriesInput | None"
    """None for a site of the current release."""
    options: StatisticsOptions
    place: ReadOptions
    """Its `lat`, `lon` and `depth` are the user's."""
    hindcast: str | None = None
    station: str | None = None
    study: str | None = None
    point: str | None = None
    kind: str | None = None
    fit: SavedFits | Path | None = None
    out: Path | None = None
    report: Path | None = None
    is_from_python: bool = False


def run_statistics(request: StatisticsRequest) -> StatisticsResult:
    """Load the site, compute its statistics, log the warnings, and write the files that are asked for."""
    inputs = [request.fit, request.series.path if isinstance(request.series, FileWithOptions) else None]
    if request.report is not None:
        check_output_path(request.report, [*inputs, request.out])
    if request.out is not None:
        check_tables_path(request.out, inputs)

    site = _load_from_release(request) if request.series is None else _load_given(request, request.series)
    site = replace(site, depth_m=request.place.depth or site.depth_m)
    result = compute_statistics(
        site, request.options, _name_parameters if request.is_from_python else keep_flags
    )
    for warning in result.summary["warnings"]:
        log_warning(warning)

    page = None if request.report is None else render_report(result)  # first, so that a fault writes nothing
    if request.out is not None:
        write_tables(list_tables(result), request.out, [*inputs, request.report])
    if request.report is not None and page is not None:
        write_report(page, request.report)
    return result


def _load_given(request: StatisticsRequest, series: SeriesInput) -> SiteSeries:
    for name in ("station", "study", "hindcast"):
        if getattr(request, name) is not None:
            raise InputError(f"--{name} chooses a site of the current release; give either it or a series")
    reword: Reword = reword_for_python if request.is_from_python else keep_flags
    file_request = FileRequest(series, request.kind, request.point, reword=reword, place=request.place)
    if request.fit is None:
        return load_site(file_request)
    saved = read_fits(request.fit) if isinstance(request.fit, Path) else request.fit
    return load_site(replace(file_request, correct=lambda raw, warn: apply_fits(saved, raw, reword, warn)))


def _load_from_release(request: StatisticsRequest) -> SiteSeries:
    # Only a site of a release needs the database's libraries.
    from swellmark.pipeline.statistics.release_sites import ReleaseSite, load_release_site
    from swellmark.pipeline.workspace import open_workspace

    lat, lon = request.place.lat, request.place.lon
    position = None if lat is None or lon is None else (lat, lon)
    choice = ReleaseSite(position, request.hindcast, request.station, request.study, request.point)
    if request.fit is not None or request.kind is not None:
        raise InputError("a release's series are checked and corrected already; leave out --fit and --kind")
    with open_workspace() as workspace:
        return load_release_site(workspace, choice)


def _name_parameters(message: str) -> str:
    """Turn the flags of `stats` in a message into the parameters of `site_statistics`."""
    message = message.replace(
        "its height, as from --anemometer-height", "its height; give it converted to 10 m"
    )
    return _OWN_FLAG.sub(lambda flag: flag[1].replace("-", "_").replace("window", "windows"), message)


class SiteStatistics:
    """The statistics of one site, as DataFrames.

    Get one from `site_statistics`, and do not call the constructor. Heights are in metres, periods in seconds
    and power in kW/m, and a share runs from 0 to 1. A table that the series cannot give is empty.

    Attributes
    ----------
    return_levels : pandas.DataFrame
        A row for each return period, with `years`, `hs`, and the ends `low` and `high` of its 95% interval.
    monthly, yearly : pandas.DataFrame
        The coverage, the mean, percentiles and maximum of Hs, the mean period and the mean power.
    exceedance : pandas.DataFrame
        The share of the time above each height, in all and by month.
    hs_tp, hs_dir : pandas.DataFrame
        The share of the time in each class. The index has the lower edges of Hs. The columns have the lower
        edges of the period, or the middles of the sectors.
    rose : pandas.DataFrame
        The share of the time in each sector.
    windows, windows_by_month : pandas.DataFrame
        The complete spans, the starts among them, their `share`, and the wait for a start.
    power : dict
        The mean power as `mean_kw_m`, with the depth and the period that it is computed for.
    tables : dict of pandas.DataFrame
        All of these and the checks of the return levels, by name, as `save` writes them.
    warnings : list of str
        Whatever limits the results, and the reason for each refusal.
    """

    def __init__(self, result: StatisticsResult) -> None:
        self._result = result
        summary = result.summary
        self.tables = {name: _make_frame(rows) for name, rows in list_tables(result).items()}
        self.return_levels = self.tables["return_levels"]
        self.monthly = self.tables["monthly"].set_index("month")
        self.yearly = self.tables["yearly"].set_index("year")
        self.exceedance = self.tables["exceedance"]
        self.hs_tp = _make_class_frame(summary["hs_tp"], "tp_from", f"{summary['record']['period']}_from")
        self.hs_dir = _make_class_frame(summary["rose"], "dir", "dir")
        self.rose = self.tables["rose"]
        self.windows = self.tables["windows"]
        self.windows_by_month = self.tables["windows_by_month"]
        self.power: dict[str, Any] = dict(summary["power"])
        self.warnings: list[str] = list(summary["warnings"])

    def __repr__(self) -> str:
        return "\n".join(
            [*describe_statistics(self._result), *(f"warning: {text}" for text in self.warnings)]
        )

    def to_dict(self) -> dict[str, Any]:
        """Return all the statistics as plain data, exactly as `swellmark stats --json` prints them.

        Returns
        -------
        dict
            Among its keys are `extremes`, `windows`, `power`, `monthly`, `yearly` and `warnings`.
        """
        return copy.deepcopy(self._result.summary)

    def save(self, path: AnyPath) -> None:
        """Write the tables as one workbook or as CSV files.

        Parameters
        ----------
        path : str or os.PathLike
            A name that ends in `.xlsx`, or a folder for the CSV files. A name that ends in `.csv` gets the
            summary, and the other tables stand beside it.

        Raises
        ------
        InputError
            If the path has another ending, or its folder does not exist.
        """
        write_tables(list_tables(self._result), Path(path))


def _make_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Make a DataFrame in which a figure that is not given is NaN, even if its whole column is."""
    frame = pd.DataFrame(rows)
    is_blank = [title for title in frame if title != "refused" and frame[title].isna().all()]
    return frame.astype(dict.fromkeys(is_blank, float))


def _make_class_frame(table: dict[str, Any] | None, key: str, title: str) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    index, columns = pd.Index(table["hs_from"], name="hs_from"), pd.Index(table[key], name=title)
    return pd.DataFrame(table["share"], index, columns)


def site_statistics(
    series: "Data | None" = None,
    *,
    threshold: float | None = None,
    separation_hours: float = ReturnLevelOptions.separation_hours,
    distribution: str = ReturnLevelOptions.distribution,
    return_periods: Iterable[float] = ReturnLevelOptions.return_periods,
    windows: Iterable[Window] | None = None,
    depth: float | None = None,
    fit: Correction | AnyPath | None = None,
    hs_bin: float = StatisticsOptions.hs_bin,
    tp_bin: float = StatisticsOptions.tp_bin,
    sectors: int = StatisticsOptions.sectors,
    kind: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    hindcast: str | None = None,
    station: str | None = None,
    study: str | None = None,
    point: str | None = None,
    report: AnyPath | None = None,
) -> SiteStatistics:
    """Compute a site's return levels, weather windows, wave power and everyday climate.

    Gaps are left out and never taken as calm. What the series cannot answer is NaN, with its reason in the
    column `refused` and among the warnings, which also go to the logger "swellmark".

    Parameters
    ----------
    series : pandas object, xarray object or path, optional
        A series as for `fit`, a corrected one, or a coastal one. It needs no database. Leave it out to take
        a site of the current release: by `lat` and `lon`, by `station`, or by `study` and `point`.
    threshold : float, optional
        The Hs in metres above which a storm counts. By default it is chosen from the series.
    separation_hours : float, default 48
        Exceedances that are further apart than this belong to different storms.
    distribution : {"gpd", "weibull", "exponential"}, default "gpd"
        The law of the storm peaks that leads. The others are shown beside it.
    return_periods : iterable of float, default (1, 10, 50, 100)
        In years.
    windows : iterable, optional
        Weather windows. Each is `(hs, hours)`, or a dict that may also limit `tp`, `tm` and `wind`, as in
        `{"hs": 1.5, "hours": 24, "wind": 12}`. By default they are 1, 1.5 and 2 m for 24 hours.
    depth : float, optional
        In metres, for the power and the limit of breaking. By default it is the site's own, if known.
    fit : Correction or path, optional
        A correction to apply first, whose error goes into the intervals. It is applied to the raw values
        of a series that is corrected already.
    hs_bin, tp_bin : float, default 0.5 and 1
        The width of the tables' classes, in metres and seconds.
    sectors : int, default 16
        The number of sectors of direction.
    kind : {"buoy", "hindcast"}, optional
        Which quality control the series gets. By default a sensor's clear faults are left out of any raw one.
    lat, lon : float, optional
        A position, whose nearest node is taken: of a grid that is given, or else of the current release. Of
        altimeter records, each pass within 50 km of it is taken.
    hindcast, station, study, point : str, optional
        Names in the current release. `point` also chooses among the points of a coastal series.
    report : path, optional
        Where to write an HTML report.

    Returns
    -------
    SiteStatistics
        Print it for a summary. Its attributes are DataFrames, and its `save` writes them.

    Raises
    ------
    InputError
        If an argument is out of range, the series cannot be read or has no wave height, or the release has
        no such site.

    Examples
    --------
    A synthetic sea that is calm for the first half of every ten days:

    >>> import numpy as np, pandas as pd, swellmark
    >>> time = pd.date_range("2010-01-01", periods=24_000, freq="h")
    >>> hs = pd.Series(1.5 - np.sin(2 * np.pi * (np.arange(time.size) + 0.5) / 240), time)
    >>> statistics = swellmark.site_statistics(hs, windows=[(1.5, 24)])
    >>> statistics.windows[["hs", "hours", "starts", "share"]].round(2).to_dict("records")
    [{'hs': 1.5, 'hours': 24.0, 'starts': 9700, 'share': 0.4}]
    """
    try:
        periods = return_periods if isinstance(return_periods, Iterable) else [return_periods]
        levels = ReturnLevelOptions(threshold, separation_hours, distribution, tuple(periods))
        options = StatisticsOptions(hs_bin, tp_bin, sectors, _convert_windows(windows), levels)
    except InputError as error:
        raise InputError(_name_parameters(str(error))) from None
    place = check_place(lat, lon, depth)
    with ExitStack() as stack:
        given = (
            None
            if series is None
            else stack.enter_context(open_series_input(series, "model", "hs", lat, lon))
        )
        if isinstance(given, FileWithOptions) and given.stands_for:
            given = replace(given, stands_for=UNNAMED)
        request = StatisticsRequest(
            series=given,
            options=options,
            place=place,
            hindcast=hindcast,
            station=station,
            study=study,
            point=point,
            kind=kind,
            fit=fit._saved if isinstance(fit, Correction) else None if fit is None else Path(fit),
            report=None if report is None else Path(report),
            is_from_python=True,
        )
        try:
            return SiteStatistics(run_statistics(request))
        except InputError as error:
            raise InputError(_name_parameters(str(error))) from None


def _convert_windows(windows: Iterable[Window] | None) -> tuple[WeatherWindow, ...]:
    if windows is None:
        return DEFAULT_WINDOWS
    converted = []
    for window in windows:
        try:
            if isinstance(window, str):
                converted.append(WeatherWindow.parse(window))
            elif isinstance(window, Mapping):
                converted.append(WeatherWindow(**{name: float(value) for name, value in window.items()}))
            else:
                hs, hours = window
                converted.append(WeatherWindow(float(hs), float(hours)))
        except (TypeError, ValueError):
            raise InputError(
                f"windows cannot hold {window!r}; give a list, such as "
                "[(1.5, 24), {'hs': 2, 'hours': 12, 'tp': 10, 'wind': 12}]"
            ) from None
    return tuple(converted)
