"""`swellmark downscale`."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from swellmark.cli.corrections import Lat, Lon, attach_read_options
from swellmark.cli.ingest import DateOrder, Directions, Sheet
from swellmark.cli.output import EXIT_FAILURE, AsJson, print_json, print_line, print_table
from swellmark.config.home import Home
from swellmark.util.atomic_write import check_output_path, check_series_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count
from swellmark.util.progress import log

app = typer.Typer(
    help="Bring a wave record to the coast, from a few hundred model runs.", no_args_is_help=True
)

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", readable=False)]
Forcing = Annotated[
    Path, Argument(metavar="FORCING", help="The offshore series: a table or NetCDF.", readable=False)
]
Out = Annotated[Path, Option(metavar="FILE", help="Ending in .csv or .nc.", readable=False)]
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
Timezone = Annotated[str | None, Option(help="Of FORCING, as in UTC+10 or Europe/Madrid. Default: UTC.")]
_SHOWN = 30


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
        str | None, Option(metavar="W,S,E,N", help="The grid. Default: all the bathymetry.")
    ] = None,
    point: Annotated[
        list[str] | None, Option(metavar="NAME=LAT,LON", help="An output point; repeatable.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented study."""
    from swellmark.config.study import OutputPoint
    from swellmark.config.study_template import render_study_template
    from swellmark.domain.region import Region

    if study.exists():
        raise InputError(f"{study} exists, and is kept; name another file")
    points = []
    for text in point or []:
        name, _, place = text.rpartition("=")
        try:
            lat, lon = map(float, place.split(","))
            points.append(OutputPoint(name=name, lat=lat, lon=lon))
        except ValueError:
            raise InputError(f"--point {text!r}: write it as NAME=LAT,LON, as in mouth=43.48,-3.75") from None
    paths = [
        str(one) if one.is_absolute() else os.path.relpath(one.resolve(), study.resolve().parent)
        for one in (bathymetry, forcing)
    ]
    text = render_study_template(paths[0], paths[1], Region.parse(region) if region else None, points)
    write_atomically(study, lambda path: path.write_text(text, encoding="utf-8"))
    if as_json:
        print_json({"study": str(study)})
    else:
        print_line(f"Wrote {study}. Edit it, and then run `swellmark downscale run` on it.")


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
    from swellmark.config.settings import load_settings
    from swellmark.config.study import load_study
    from swellmark.db.records.input_files import snapshot_loads
    from swellmark.pipeline.downscaling import configured_studies
    from swellmark.pipeline.downscaling import run as downscale
    from swellmark.pipeline.downscaling.database_inputs import DatabaseInputs
    from swellmark.pipeline.update_lock import hold_for_command
    from swellmark.pipeline.workspace import open_workspace

    home, told = Home.from_environment(), load_study(study)
    settings = load_settings(home.settings_file)
    named = next(
        (
            one
            for one in settings.studies
            if configured_studies.resolve_study_file(home.path, one) == study.resolve()
        ),
        None,
    )
    with ExitStack() as held:
        job = downscale.StudyJob(study, told, settings.process_count, DatabaseInputs(), settings.release)
        if named or told.needs_database:
            workspace = held.enter_context(open_workspace(home))
            if named:
                held.enter_context(hold_for_command(workspace))
            job = configured_studies.build_job(workspace, snapshot_loads(workspace.db), study)
        if case:
            done = downscale.rerun_case(job, case)
        else:
            done = (
                configured_studies.run_into_candidate(workspace, job.database_inputs.as_of_load, named)
                if named
                else downscale.run_study(job)
            )
    if as_json:
        print_json(done)
    elif case:
        print_line(
            f"Case {case} failed: {done['fault']}"
            if done["fault"]
            else f"Case {case} ran. Run the study again to use it."
        )
    else:
        print_study(done)
        if named:
            print_line("Run `swellmark publish` to put this in the files and the SQL views.")
    warn_of_study(done)
    if done.get("failed") or done.get("fault"):
        raise typer.Exit(EXIT_FAILURE)


def _say_reduction(done: dict[str, Any]) -> None:
    lost = ", ".join(f"{name} {error:.3g}" for name, error in done["reduction_error"].items())
    print_line(
        f"{format_count(done['sea_states'], 'sea state')}, in {format_count(done['components'], 'component')} that hold "
        f"{done['explained']:.1%} of the variance. RMS lost: {lost}."
    )


def print_study(done: dict[str, Any]) -> None:
    print_line(
        f"Study {done['study']}, from {done['period'][0][:10]} to {done['period'][1][:10]}, by "
        f"{done['model']}."
    )
    _say_reduction(done)
    print_line(f"{format_count(done['cases'], 'case')}; {done['ran']:,} had to be run.")
    if done["points"]:
        print_table(
            done["points"][:_SHOWN], "point depth_m hs_mean hs_p99 hs_max flux_kw_m flux_dir hs_error"
        )
    if scores := [
        {"buoy_at": one["point"]} | one["validation"]["hs"] for one in done["points"] if one["validation"]
    ]:
        print_table(scores, "buoy_at pairs rmse bias scatter_index correlation")
    print_line(f"The series are in {done['folder']}, with report.html.")


def warn_of_study(done: dict[str, Any]) -> None:
    for text in done.get("warnings", []):
        log.warning("%s: %s", done["study"], text)
    for one in done.get("failed", [])[:_SHOWN]:
        log.warning("case %s failed, and is not used (--case runs it alone): %s", one["case"], one["message"])


@app.command()
def select(
    forcing: Forcing,
    cases: Annotated[int, Option(min=1, metavar="N", help="How many.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="Where to write them.", readable=False)],
    variables: Variables = "",
    variance: Variance = None,
    column: Columns = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    directions: Directions = None,
    sheet: Sheet = None,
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
        lat=lat,
        lon=lon,
    )
    done = external_model.write_selected_cases(
        file, cases, variables.replace(",", " ").split(), variance, out
    )
    if as_json:
        print_json(done)
    else:
        _say_reduction(done)
        print_line(f"Wrote {format_count(done['cases'], 'case')} to {out}, in the order of their selection.")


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
        lat=lat,
        lon=lon,
    )
    done = external_model.write_reconstructed_series(
        file,
        attach_read_options(results, None, date_order=date_order),
        variables.replace(",", " ").split(),
        variance,
        out,
    )
    if as_json:
        print_json(done)
    else:
        _say_reduction(done)
        print_table(done["points"][:_SHOWN], "point cases hs_error tp_error dir_error outside")
        print_line(
            f"Wrote {format_count(len(done['points']), 'point')} to {out}. The errors are leave-one-out RMSEs."
        )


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
    """Make the series of any cell of a whole grid, or of a point, from the cases alone."""
    from swellmark.pipeline.downscaling import external_model

    if (lat is None) != (lon is None) or (lat is None) == (point is None):
        raise InputError("give either --point, or --lat and --lon")
    check_series_output_path(out, [library])
    done = external_model.write_library_series(
        library, point, None if lat is None or lon is None else (lat, lon), out
    )
    if as_json:
        print_json(done)
    else:
        print_table([done], "point depth_m distance_km hs_error out")
