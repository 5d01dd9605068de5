"""The commands of `swellmark downscale`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from swellmark.cli.corrections import Lat, Lon, attach_read_options
from swellmark.cli.ingest import DateOrder, Directions, MissingValues, Sheet, TimeUnits, Units, parse_units
from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.cli.step_json import configured_study_to_json, study_to_json
from swellmark.cli.summaries import PUBLISH_HINT
from swellmark.config.home import Home
from swellmark.util.atomic_write import check_output_path, check_series_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.progress import log

if TYPE_CHECKING:
    from swellmark.config.study import OutputPoint
    from swellmark.pipeline.downscaling.run import CaseRerunResult, StudyJob, StudyResult
    from swellmark.pipeline.workspace import Workspace

app = typer.Typer(
    help="Bring a wave record to the coast, from a few hundred model runs.", no_args_is_help=True
)

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study's file.", readable=False)]
Forcing = Annotated[
    Path, Argument(metavar="FORCING", help="The offshore series: a table or NetCDF.", readable=False)
]
Out = Annotated[
    Path, Option(metavar="FILE", help="The file to write, ending in .csv or .nc.", readable=False)
]
Variables = Annotated[
    str,
    Option(
        metavar="hs,tp,dir",
        help="What the model is given. Default: the waves and any wind.",
        show_default=False,
    ),
]
Variance = Annotated[
    float | None, Option(help="The share of the forcing's variance that its components keep; as in a study.")
]
Columns = Annotated[list[str] | None, Option(metavar="hs=NAME", help="Name a column of FORCING; repeatable.")]
Timezone = Annotated[
    str | None,
    Option(help="The time zone of FORCING, such as UTC+10 or Europe/Madrid. Default: the file's, or UTC."),
]
_MAX_LINES = 30  # of points, or of failed cases


@app.command()
def init(
    study: StudyFile = Path("study.toml"),
    bathymetry: Annotated[Path, Option(metavar="FILE", help="NetCDF or an ESRI ASCII grid.")] = Path(
        "bathymetry.nc"
    ),
    forcing: Annotated[Path, Option(metavar="FILE", help="The offshore hs, tp and dir.")] = Path(
        "offshore.csv"
    ),
    region: Annotated[
        str | None,
        Option(metavar="W,S,E,N", help="The box of the model's grid. Default: all the bathymetry."),
    ] = None,
    point: Annotated[
        list[str] | None, Option(metavar="NAME=LAT,LON", help="An output point; repeatable.")
    ] = None,
    crs: Annotated[
        str | None,
        Option(
            metavar="EPSG:CODE",
            help="The coordinate system of a projected bathymetry. Default: the file's, or its .prj's.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented study."""
    from swellmark.config.study import BathymetrySettings
    from swellmark.config.study_template import render_study_template
    from swellmark.domain.region import Region
    from swellmark.pipeline.downscaling.domain import check_bathymetry_coordinates

    if study.exists():
        raise InputError(f"{study} exists, and is kept; name another file")
    points = [_parse_point(text) for text in point or []]
    box = Region.parse(region) if region else None
    sea_bed = BathymetrySettings(file=_path_from_study(bathymetry, study), crs=crs)
    check_bathymetry_coordinates(bathymetry, sea_bed, box)
    text = render_study_template(sea_bed, _path_from_study(forcing, study), box, points)
    write_atomically(study, lambda path: path.write_text(text, encoding="utf-8"))
    if as_json:
        print_json({"study": str(study)})
    else:
        print_line(f"Wrote {study}. Edit it, and then run `swellmark downscale run` on it.")


def _parse_point(text: str) -> "OutputPoint":
    """Read an output point that is written as NAME=LAT,LON."""
    from swellmark.config.study import OutputPoint

    name, _, position = text.rpartition("=")
    try:
        lat, lon = map(float, position.split(","))
        return OutputPoint(name=name, lat=lat, lon=lon)
    except ValueError:
        raise InputError(f"--point {text!r}: write it as NAME=LAT,LON, as in mouth=43.48,-3.75") from None


def _path_from_study(path: Path, study: Path) -> str:
    """Return a path as a study's file must have it: absolute, or else relative to that file's folder."""
    if path.is_absolute():
        return str(path)
    return os.path.relpath(path.resolve(), study.resolve().parent)


@app.command()
def run(
    study: StudyFile,
    case: Annotated[
        str | None, Option(metavar="ID", help="Only run this case again, and write no results.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Select cases, propagate them, and write coastal series and a report. It resumes where it stopped.

    The results go in a folder beside the study. One that the settings name in `studies` also goes into the
    candidate. Exits with 1 if a case failed.
    """
    from swellmark.pipeline.downscaling.configured_studies import run_into_candidate
    from swellmark.pipeline.downscaling.run import rerun_case, run_study

    if case:
        with _open_study(study) as (job, _, _):
            case_result = rerun_case(job, case)
        _report_case(case_result, as_json)
        return

    with _open_study(study) as (job, workspace, entry):
        if workspace and entry:
            result = run_into_candidate(workspace, job.database_inputs.as_of_load, entry)
        else:
            result = run_study(job)
    if as_json:
        print_json(configured_study_to_json(result) if entry else study_to_json(result))
    else:
        print_study(result)
        if entry:
            print_line(PUBLISH_HINT)
    warn_of_study(result)
    if result.failed_cases:
        raise typer.Exit(EXIT_FAILURE)


@contextmanager
def _open_study(file: Path) -> Iterator[tuple["StudyJob", "Workspace | None", str | None]]:
    """Yield a study's job, the workspace if it needs one, and its entry in the settings if it has one.

    A study that the settings name changes the candidate, so the update lock is held for it.
    """
    from swellmark.config.settings import load_settings
    from swellmark.config.study import load_study
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.downscaling.configured_studies import build_job, resolve_study_file
    from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
    from swellmark.pipeline.downscaling.run import StudyJob
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    home = Home.from_environment()
    study = load_study(file)
    settings = load_settings(home.settings_file)
    entries = (entry for entry in settings.studies if resolve_study_file(home.path, entry) == file.resolve())
    entry = next(entries, None)
    if not (entry or study.needs_database):
        yield StudyJob(file, study, settings.process_count, DatabaseInputs(), settings.release), None, None
        return
    with open_workspace(home) as workspace, hold_for_command(workspace) if entry else nullcontext():
        yield build_job(workspace, snapshot_loads(workspace.db), file), workspace, entry


def _report_case(result: "CaseRerunResult", as_json: bool) -> None:
    """Print what came of running a case again, and exit with 1 if it failed."""
    if as_json:
        print_json(asdict(result))
    elif result.fault:
        print_line(f"Case {result.case} failed: {result.fault}")
    else:
        print_line(f"Case {result.case} ran. Run the study again to use it.")
    if result.fault:
        raise typer.Exit(EXIT_FAILURE)


def _print_reduction(summary: dict[str, Any]) -> None:
    """Print how well the principal components represent the forcing."""
    sea_states = format_count(summary["sea_states"], "sea state")
    components = format_count(summary["components"], "component")
    errors = ", ".join(f"{name} {error:.3g}" for name, error in summary["reduction_error"].items())
    print_line(
        f"{sea_states}, in {components} that hold {summary['explained']:.1%} of the variance. "
        f"RMS lost: {errors}."
    )


def _print_notes(summary: dict[str, Any]) -> None:
    """Print what the leave-one-out error leaves out, and what is known of the forcing."""
    print_line(summary["error_note"])
    if summary["forcing"]:
        print_line(summary["forcing"]["note"])


def print_study(result: "StudyResult") -> None:
    """Print a study's wave climate at each point, and its scores at any buoys."""
    summary = result.summary
    first_day, last_day = (time.partition("T")[0] for time in summary["period"])
    print_line(f"Study {result.name}, from {first_day} to {last_day}, by {summary['model']}.")
    _print_reduction(summary)
    print_line(f"{format_count(summary['cases'], 'case')}; {result.ran:,} had to be run.")
    points = summary["points"]
    if points:
        interval = "" if points[0]["hs_max_high"] is None else " hs_max_low hs_max_high"
        columns = f"point depth_m hs_mean hs_p99 hs_max{interval} flux_kw_m flux_dir"
        print_table(points[:_MAX_LINES], columns if summary["rays_at_points"] else f"{columns} hs_error")
    _print_notes(summary)
    scores = [
        {"buoy_at": point["point"]} | point["validation"]["hs"] for point in points if point["validation"]
    ]
    if scores:
        print_table(scores, "buoy_at pairs rmse bias scatter_index correlation")
    print_line(f"The series are in {result.folder}, with report.html.")


def warn_of_study(result: "StudyResult") -> None:
    """Log a study's warnings and its failed cases."""
    for text in result.summary["warnings"]:
        log.warning("%s: %s", result.name, text)
    for failure in result.failed_cases[:_MAX_LINES]:
        log.warning(
            "case %s failed, and is not used (--case runs it alone): %s", failure["case"], failure["message"]
        )


def _split_names(names: str) -> list[str]:
    return names.replace(",", " ").split()


@app.command()
def select(
    forcing: Forcing,
    cases: Annotated[int, Option(min=1, metavar="N", help="The number of sea states to choose.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="Where to write them.", readable=False)],
    variables: Variables = "",
    variance: Variance = None,
    column: Columns = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    directions: Directions = None,
    sheet: Sheet = None,
    unit: Units = None,
    missing_value: MissingValues = None,
    time_units: TimeUnits = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Choose the most unlike sea states of a record, to run through a wave model of your own."""
    from swellmark.pipeline.downscaling import external_model

    check_output_path(out, [forcing])
    file = attach_read_options(
        forcing,
        column,
        timezone=timezone,
        date_order=date_order,
        directions=directions,
        sheet=sheet,
        units=parse_units(unit),
        missing_values=missing_value,
        time_units=time_units,
        lat=lat,
        lon=lon,
    )
    summary = external_model.write_selected_cases(file, cases, _split_names(variables), variance, out)
    if as_json:
        print_json(summary)
    else:
        _print_reduction(summary)
        print_line(
            f"Wrote {format_count(summary['cases'], 'case')} to {out}, in the order of their selection."
        )


@app.command()
def reconstruct(
    forcing: Forcing,
    results: Annotated[
        Path, Argument(metavar="RESULTS", help="A table of time,point,hs,tp,dir, in UTC.", readable=False)
    ],
    out: Out,
    variables: Variables = "",
    variance: Variance = None,
    column: Columns = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    directions: Directions = None,
    sheet: Sheet = None,
    unit: Units = None,
    missing_value: MissingValues = None,
    time_units: TimeUnits = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Make whole coastal series from your model's results. A result's time names its case in FORCING."""
    from swellmark.pipeline.downscaling import external_model

    check_series_output_path(out, [forcing, results])
    file = attach_read_options(
        forcing,
        column,
        timezone=timezone,
        date_order=date_order,
        directions=directions,
        sheet=sheet,
        units=parse_units(unit),
        missing_values=missing_value,
        time_units=time_units,
        lat=lat,
        lon=lon,
    )
    results_file = attach_read_options(results, None, date_order=date_order)
    summary = external_model.write_reconstructed_series(
        file, results_file, _split_names(variables), variance, out
    )
    if as_json:
        print_json(summary)
    else:
        _print_reduction(summary)
        print_table(summary["points"][:_MAX_LINES], "point cases hs_error tp_error dir_error outside")
        _print_notes(summary)
        points = format_count(len(summary["points"]), "point")
        print_line(f"Wrote {points} to {out}.")


@app.command()
def series(
    library: Annotated[
        Path,
        Argument(metavar="LIBRARY", help="The library.nc of a study's results or release.", readable=False),
    ],
    out: Out,
    point: Annotated[str | None, Option(metavar="NAME", help="One of the study's points.")] = None,
    lat: Annotated[float | None, Option(help="Or, with --lon, the nearest wet cell or point.")] = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Make the series of any cell of a whole grid, or of a point, from a study's library alone."""
    from swellmark.pipeline.downscaling import external_model

    position = None if lat is None or lon is None else (lat, lon)
    has_half_a_position = (lat is None) != (lon is None)
    if has_half_a_position or (position is None) == (point is None):
        raise InputError("give either --point, or --lat and --lon")
    check_series_output_path(out, [library])
    summary = external_model.write_library_series(library, point, position, out)
    if as_json:
        print_json(summary)
    else:
        print_table([summary], "point depth_m distance_km hs_error out")
        _print_notes(summary)
