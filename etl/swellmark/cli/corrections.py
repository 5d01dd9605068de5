"""The commands `fit`, `apply` and `assess`, which correct one series from files, with no database.

Each imports its work when it runs, so that the command line starts without pandas and scipy.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from swellmark.cli.ingest import (
    DateOrder,
    Directions,
    MissingValues,
    Sheet,
    TimeUnits,
    Units,
    parse_columns,
    parse_units,
)
from swellmark.cli.output import AsJson, print_json, print_line
from swellmark.util.atomic_write import check_output_path, check_series_output_path

if TYPE_CHECKING:
    from swellmark.pipeline.qc.checked_series import FileWithOptions

Model = Annotated[
    Path, Argument(metavar="MODEL", help="The hindcast: a file, or a folder or archive.", readable=False)
]
Observed = Annotated[
    Path,
    Argument(
        metavar="OBSERVED", help="A buoy or altimeters: a file, or a folder or archive.", readable=False
    ),
]
Variable = Annotated[str, Option(metavar="NAME", help="The variable to correct: hs, tp, tm, wind or dir.")]
VariableOrAll = Annotated[
    str,
    Option(
        metavar="NAME",
        help="The variable to correct: hs, tp, tm, wind or dir, or all for each that both sides have.",
    ),
]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto (the default), none, delta, power, fdm, qm, gqm, directional, "
        "directional-gqm or conditional. To fit dir: none, rotation or harmonic.",
    ),
]
Objective = Annotated[
    str | None, Option(metavar="NAME", help="What auto favours: balanced (the default), rmse or extremes.")
]
Averaging = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What MODEL's values are: instant; mean, over the step that starts at their time (or, at "
        "noon, is centred on it); or auto (the default), as its file says or the buoy shows.",
    ),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.", readable=False)]
Timezone = Annotated[
    str | None,
    Option(help="The time zone of OBSERVED, such as UTC+10 or Europe/Madrid. Default: the file's, or UTC."),
]
Columns = Annotated[
    list[str] | None, Option(metavar="hs=NAME", help="Name a column of OBSERVED; repeatable.")
]
Height = Annotated[float | None, Option(help="The height of OBSERVED's anemometer above the sea, in metres.")]
ModelTimezone = Annotated[str | None, Option(help="The time zone of MODEL. Default: the file's, or UTC.")]
ModelColumns = Annotated[
    list[str] | None, Option(metavar="hs=NAME", help="Name a column of MODEL; repeatable.")
]
ModelDirections = Annotated[
    str | None, Option(metavar="from|to|cartesian", help="As --directions is for OBSERVED, but for MODEL.")
]
ModelSheet = Annotated[str | None, Option(metavar="NAME", help="As --sheet is for OBSERVED, but for MODEL.")]
ModelUnits = Annotated[
    list[str] | None, Option(metavar="hs=ft", help="As --unit is for OBSERVED, but for MODEL.")
]
ModelMissingValues = Annotated[
    list[float] | None, Option(metavar="NUMBER", help="As --missing-value is for OBSERVED, but for MODEL.")
]
ModelTimeUnits = Annotated[
    str | None, Option(metavar="UNIT", help="As --time-units is for OBSERVED, but for MODEL.")
]
Lat = Annotated[
    float | None,
    Option(help="The site's latitude in degrees north. Of a grid, the nearest sea node is taken."),
]
Lon = Annotated[float | None, Option(help="The site's longitude in degrees east; west is negative.")]
Depth = Annotated[float | None, Option(help="The depth at MODEL's node in metres, if its file does not say.")]
AllowFar = Annotated[
    bool, Option("--allow-far-observations", help="Also use altimeter records that may be of another sea.")
]


def attach_read_options(path: Path, columns: list[str] | None, **flags: Any) -> "FileWithOptions":
    """Check the flags that say how to read a file, and return them with its path."""
    from swellmark.config.read_options import ReadOptions
    from swellmark.config.settings import apply_overrides
    from swellmark.pipeline.qc.checked_series import FileWithOptions

    return FileWithOptions(path, apply_overrides(ReadOptions(), columns=parse_columns(columns), **flags))


class _LayoutFlags(NamedTuple):
    """The flags that MODEL and OBSERVED each have, which say how the file is laid out."""

    columns: list[str] | None
    timezone: str | None
    directions: str | None
    sheet: str | None
    units: list[str] | None
    missing_values: list[float] | None
    time_units: str | None

    def attach_to(self, path: Path, date_order: str | None, **facts: float | None) -> "FileWithOptions":
        """Return the file with these flags. `facts` are other read options, such as its position."""
        flags: dict[str, Any] = self._asdict() | {"units": parse_units(self.units)} | facts
        return attach_read_options(path, date_order=date_order, **flags)


def fit(
    model: Model,
    observed: Observed,
    out: Annotated[Path, Option(metavar="FILE.json", help="Where to save the fit.", readable=False)],
    variable: VariableOrAll = "hs",
    method: Method = None,
    objective: Objective = None,
    averaging: Averaging = None,
    report: Report = None,
    classical_intervals: Annotated[
        bool,
        Option(
            "--classical-intervals",
            help="Give a power law's a and b the intervals of Mínguez et al., which are far too narrow.",
        ),
    ] = False,
    timezone: Timezone = None,
    column: Columns = None,
    anemometer_height: Height = None,
    model_timezone: ModelTimezone = None,
    model_column: ModelColumns = None,
    directions: Directions = None,
    model_directions: ModelDirections = None,
    sheet: Sheet = None,
    model_sheet: ModelSheet = None,
    unit: Units = None,
    model_unit: ModelUnits = None,
    missing_value: MissingValues = None,
    model_missing_value: ModelMissingValues = None,
    time_units: TimeUnits = None,
    model_time_units: ModelTimeUnits = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    depth: Depth = None,
    allow_far_observations: AllowFar = False,
    as_json: AsJson = False,
) -> None:
    """Fit a correction of a hindcast series towards observations, and score it on held-out years."""
    model_flags = _LayoutFlags(
        model_column,
        model_timezone,
        model_directions,
        model_sheet,
        model_unit,
        model_missing_value,
        model_time_units,
    )
    observed_flags = _LayoutFlags(column, timezone, directions, sheet, unit, missing_value, time_units)
    model_file = model_flags.attach_to(model, date_order, lat=lat, lon=lon, depth=depth)
    observed_file = observed_flags.attach_to(observed, date_order, anemometer_height=anemometer_height)

    from swellmark.api.corrections import Correction
    from swellmark.api.site import SiteRequest, fit_site
    from swellmark.cli.fit_summaries import print_fits, summarise_fits

    check_output_path(out, [model, observed, report])
    request = SiteRequest(
        model=model_file,
        observed=observed_file,
        variable=variable,
        method=method,
        objective=objective,
        averaging=averaging,
        classical_intervals=classical_intervals,
        report=report,
        lat=model_file.options.lat,
        lon=model_file.options.lon,
        depth=depth,
        allow_far_observations=allow_far_observations,
    )
    saved = fit_site(request)
    Correction(saved).save(out)
    if as_json:
        print_json(summarise_fits(saved))
        return
    print_fits(saved)
    print_line(f"Saved {out} and {report}" if report else f"Saved {out}")


def apply(
    fit: Annotated[Path, Argument(metavar="FIT", help="What `swellmark fit` saved.", readable=False)],
    model: Model,
    out: Annotated[
        Path, Option(metavar="FILE", help="The file to write, ending in .csv or .nc.", readable=False)
    ],
    model_timezone: Annotated[
        str | None,
        Option("--model-timezone", "--timezone", help="The time zone of MODEL. Default: the file's, or UTC."),
    ] = None,
    model_column: Annotated[
        list[str] | None,
        Option("--model-column", "--column", metavar="hs=NAME", help="Name a column of MODEL; repeatable."),
    ] = None,
    model_directions: Annotated[
        str | None,
        Option(
            "--model-directions",
            "--directions",
            metavar="from|to|cartesian",
            help="How MODEL's wave directions point. Default: as the file says, or from.",
        ),
    ] = None,
    model_sheet: Annotated[
        str | None,
        Option("--model-sheet", "--sheet", metavar="NAME", help="The sheet to read, if MODEL is a workbook."),
    ] = None,
    model_unit: Annotated[
        list[str] | None,
        Option(
            "--model-unit", "--unit", metavar="hs=ft", help="The unit of a variable of MODEL; repeatable."
        ),
    ] = None,
    model_missing_value: Annotated[
        list[float] | None,
        Option(
            "--model-missing-value",
            "--missing-value",
            metavar="NUMBER",
            help="A number that stands for a missing value in MODEL; repeatable.",
        ),
    ] = None,
    model_time_units: Annotated[
        str | None,
        Option(
            "--model-time-units",
            "--time-units",
            metavar="UNIT",
            help="The unit of MODEL's times, if they are numbers: excel, matlab, unix, or as in 'hours "
            "since 1950-01-01'.",
        ),
    ] = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Correct a hindcast series by a saved fit, with a 95% interval for what a buoy would measure."""
    from swellmark.api.corrected_series import apply_fits, select_fits, write_corrected
    from swellmark.api.corrections import read_fits
    from swellmark.cli.fit_summaries import print_corrected, summarise_corrected
    from swellmark.pipeline.qc.checked_series import load_checked_series, read_input_notice

    check_series_output_path(out, [fit, model])
    saved = read_fits(fit)
    file = attach_read_options(
        model,
        model_column,
        timezone=model_timezone,
        directions=model_directions,
        sheet=model_sheet,
        units=parse_units(model_unit),
        missing_values=model_missing_value,
        time_units=model_time_units,
        date_order=date_order,
        lat=lat,
        lon=lon,
    )
    hindcast = load_checked_series(file, "model", saved.variable)
    corrections = apply_fits(saved, hindcast)
    write_corrected(hindcast, corrections, out, read_input_notice(file))
    applied = select_fits(saved, hindcast)
    if as_json:
        print_json({"out": str(out)} | summarise_corrected(saved.variable, applied, corrections))
    else:
        print_corrected(out, applied, corrections)


def assess(
    model: Model,
    observed: Observed,
    variable: Variable = "hs",
    objective: Objective = None,
    averaging: Averaging = None,
    report: Report = None,
    timezone: Timezone = None,
    column: Columns = None,
    anemometer_height: Height = None,
    model_timezone: ModelTimezone = None,
    model_column: ModelColumns = None,
    directions: Directions = None,
    model_directions: ModelDirections = None,
    sheet: Sheet = None,
    model_sheet: ModelSheet = None,
    unit: Units = None,
    model_unit: ModelUnits = None,
    missing_value: MissingValues = None,
    model_missing_value: ModelMissingValues = None,
    time_units: TimeUnits = None,
    model_time_units: ModelTimeUnits = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    depth: Depth = None,
    allow_far_observations: AllowFar = False,
    as_json: AsJson = False,
) -> None:
    """Score every correction method side by side, on held-out years."""
    model_flags = _LayoutFlags(
        model_column,
        model_timezone,
        model_directions,
        model_sheet,
        model_unit,
        model_missing_value,
        model_time_units,
    )
    observed_flags = _LayoutFlags(column, timezone, directions, sheet, unit, missing_value, time_units)
    model_file = model_flags.attach_to(model, date_order, lat=lat, lon=lon, depth=depth)
    observed_file = observed_flags.attach_to(observed, date_order, anemometer_height=anemometer_height)

    from swellmark.api.site import SiteRequest, assess_site
    from swellmark.cli.fit_summaries import list_scores, print_assessment

    request = SiteRequest(
        model=model_file,
        observed=observed_file,
        variable=variable,
        objective=objective,
        averaging=averaging,
        report=report,
        lat=model_file.options.lat,
        lon=model_file.options.lon,
        depth=depth,
        allow_far_observations=allow_far_observations,
    )
    table = assess_site(request)
    if not as_json:
        print_assessment(variable, table)
        return
    rows = list_scores(table)
    chosen = next(row for row in rows if row["chosen"])
    summary = {"variable": variable, "chosen": chosen["method"], "pairs": chosen["pairs"]}
    print_json({**summary, **table.attrs, "methods": rows})
