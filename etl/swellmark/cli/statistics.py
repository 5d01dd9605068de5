"""The command `swellmark stats`. It imports its work when it runs, so that the command line starts fast."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from swellmark.cli.corrections import Report, attach_read_options
from swellmark.cli.ingest import (
    Columns,
    DateOrder,
    Directions,
    Height,
    Lon,
    MissingValues,
    Sheet,
    TimeUnits,
    Timezone,
    Units,
    parse_units,
)
from swellmark.cli.output import AsJson, print_json, print_line
from swellmark.util.errors import InputError


def stats(
    series: Annotated[
        Path | None,
        Argument(
            metavar="[SERIES]",
            help="A buoy, hindcast, corrected or coastal series, or altimeters: a file, folder or archive. "
            "Without it, name a site of the current release.",
            readable=False,
        ),
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="METRES", help="The Hs above which a storm counts. Default: automatic.")
    ] = None,
    separation_hours: Annotated[
        float, Option(metavar="HOURS", help="Exceedances further apart than this are different storms.")
    ] = 48,
    distribution: Annotated[
        str, Option(metavar="gpd|weibull|exponential", help="The leading law of the storm peaks.")
    ] = "gpd",
    return_periods: Annotated[
        list[str] | None, Option(metavar="YEARS,...", help="Default: 1,10,50,100.")
    ] = None,
    window: Annotated[
        list[str] | None,
        Option(
            metavar="HS,HOURS",
            help="A weather window; repeatable. Further limits follow, as in 1.5,24,tp=10,wind=12. "
            "Default: 1, 1.5 and 2 m for 24 hours.",
        ),
    ] = None,
    depth: Annotated[
        float | None,
        Option(metavar="METRES", help="For the power and the breaking limit. Default: the site's."),
    ] = None,
    fit: Annotated[
        Path | None,
        Option(
            metavar="FILE.json",
            help="Correct the raw series first; its error widens the intervals.",
            readable=False,
        ),
    ] = None,
    report: Report = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            help="Also write the tables: a workbook (.xlsx), or CSV files in a folder or beside a .csv.",
            readable=False,
        ),
    ] = None,
    hs_bin: Annotated[float, Option(metavar="METRES", help="The width of the classes of Hs.")] = 0.5,
    tp_bin: Annotated[float, Option(metavar="SECONDS", help="The width of the classes of period.")] = 1.0,
    sectors: Annotated[int, Option(metavar="N", help="The number of sectors of direction.")] = 16,
    lat: Annotated[
        float | None, Option(help="With --lon, take the nearest node of SERIES' grid, or of the release.")
    ] = None,
    lon: Lon = None,
    hindcast: Annotated[
        str | None, Option(metavar="NAME", help="The release's hindcast, if it has several.")
    ] = None,
    station: Annotated[str | None, Option(metavar="ID", help="Take this stored station.")] = None,
    study: Annotated[
        str | None, Option(metavar="NAME", help="Take a point of this study of the release.")
    ] = None,
    point: Annotated[
        str | None, Option(metavar="NAME", help="The point of a coastal file, or of --study.")
    ] = None,
    kind: Annotated[
        str | None,
        Option(
            metavar="buoy|hindcast",
            help="Which quality control SERIES gets. By default, a sensor's clear faults are left out.",
        ),
    ] = None,
    timezone: Timezone = None,
    column: Columns = None,
    anemometer_height: Height = None,
    directions: Directions = None,
    sheet: Sheet = None,
    unit: Units = None,
    missing_value: MissingValues = None,
    time_units: TimeUnits = None,
    date_order: DateOrder = None,
    as_json: AsJson = False,
) -> None:
    """Give a site's return levels, weather windows, wave power and everyday climate."""
    from swellmark.api.statistics import StatisticsRequest, run_statistics
    from swellmark.config.read_options import ReadOptions, name_flag
    from swellmark.config.settings import apply_overrides
    from swellmark.pipeline.statistics.options import DEFAULT_WINDOWS, StatisticsOptions, WeatherWindow
    from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions
    from swellmark.pipeline.statistics.summary_lines import describe_statistics

    periods = _parse_years(return_periods) if return_periods else ReturnLevelOptions.return_periods
    options = StatisticsOptions(
        hs_bin=hs_bin,
        tp_bin=tp_bin,
        sectors=sectors,
        windows=tuple(map(WeatherWindow.parse, window)) if window else DEFAULT_WINDOWS,
        return_levels=ReturnLevelOptions(threshold, separation_hours, distribution, periods),
    )
    file = attach_read_options(
        series or Path(),
        column,
        timezone=timezone,
        anemometer_height=anemometer_height,
        directions=directions,
        sheet=sheet,
        units=parse_units(unit),
        missing_values=missing_value,
        time_units=time_units,
        date_order=date_order,
        lat=lat,
        lon=lon,
    )
    if series is None and (unused := set(file.options.explicit_values()) - {"lat", "lon"}):
        raise InputError(f"{name_flag(min(unused))} says how to read a file; give one, or leave it out")
    request = StatisticsRequest(
        series=None if series is None else file,
        options=options,
        place=apply_overrides(ReadOptions(), lat=lat, lon=lon, depth=depth),
        hindcast=hindcast,
        station=station,
        study=study,
        point=point,
        kind=kind,
        fit=fit,
        out=out,
        report=report,
    )
    result = run_statistics(request)
    if as_json:
        print_json(result.summary)
        return
    for line in describe_statistics(result):
        print_line(line)
    if saved := [str(path) for path in (out, report) if path is not None]:
        print_line()
        print_line(f"Saved {' and '.join(saved)}")


def _parse_years(texts: list[str]) -> tuple[float, ...]:
    try:
        return tuple(float(number) for text in texts for number in text.replace(",", " ").split())
    except ValueError:
        raise InputError("--return-periods needs numbers of years, such as 1,10,50,100") from None
