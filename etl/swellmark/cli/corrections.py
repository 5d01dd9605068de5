"""Commands that correct one series from files, with no database."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from swellmark.cli.ingest import DateOrder, Directions, Sheet, parse_columns
from swellmark.cli.output import AsJson, print_json, print_line, print_table
from swellmark.util.atomic_write import check_output_path, check_series_output_path
from swellmark.util.formatting import format_count

if TYPE_CHECKING:
    from swellmark.pipeline.qc.checked_series import FileWithOptions

Model = Annotated[
    Path, Argument(metavar="MODEL", help="The hindcast: a file, or a folder or archive.", readable=False)
]
Observed = Annotated[
    Path, Argument(metavar="OBSERVED", help="The buoy: a file, or a folder or archive.", readable=False)
]
Variable = Annotated[str, Option(metavar="NAME", help="hs, tp, tm or wind.")]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto (the default), none, delta, power, fdm, qm, gqm, directional, "
        "directional-gqm or conditional.",
    ),
]
Objective = Annotated[
    str | None, Option(metavar="NAME", help="What auto favours: balanced (the default), rmse or extremes.")
]
Averaging = Annotated[
    str | None,
    Option(metavar="NAME", help="MODEL's values: instant, mean over each step, or auto (the default)."),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.", readable=False)]
Timezone = Annotated[str | None, Option(help="Of OBSERVED, as in UTC+10 or Europe/Madrid. Default: UTC.")]
Columns = Annotated[
    list[str] | None, Option(metavar="hs=NAME", help="Name a column of OBSERVED; repeatable.")
]
Height = Annotated[float | None, Option(help="Of OBSERVED's wind, in metres above the sea.")]
ModelTimezone = Annotated[str | None, Option(help="Of MODEL. Default: UTC.")]
ModelColumns = Annotated[
    list[str] | None, Option(metavar="hs=NAME", help="Name a column of MODEL; repeatable.")
]
Lat = Annotated[float | None, Option(help="With --lon, take the nearest sea node of a grid.")]
Lon = Annotated[float | None, Option(help="Degrees east; west is negative.")]


def attach_read_options(path: Path, columns: list[str] | None, **flags: Any) -> "FileWithOptions":
    from swellmark.config.read_options import ReadOptions
    from swellmark.config.settings import apply_overrides
    from swellmark.pipeline.qc.checked_series import FileWithOptions

    return FileWithOptions(path, apply_overrides(ReadOptions(), columns=parse_columns(columns), **flags))


def _model_and_observed(arguments: dict[str, Any]) -> "tuple[FileWithOptions, FileWithOptions]":
    def file(role: str, prefix: str, *others: str) -> "FileWithOptions":
        own = {name: arguments[prefix + name] for name in ("timezone", "directions", "sheet")}
        shared = {name: arguments[name] for name in ("date_order", *others)}
        return attach_read_options(arguments[role], arguments[f"{prefix}column"], **own, **shared)

    return file("model", "model_", "lat", "lon"), file("observed", "", "anemometer_height")


def fit(
    model: Model,
    observed: Observed,
    out: Annotated[Path, Option(metavar="FILE.json", help="Where to save the fit.", readable=False)],
    variable: Variable = "hs",
    method: Method = None,
    objective: Objective = None,
    averaging: Averaging = None,
    report: Report = None,
    classical_intervals: Annotated[
        bool, Option("--classical-intervals", help="The paper's far too narrow intervals of a and b.")
    ] = False,
    timezone: Timezone = None,
    column: Columns = None,
    anemometer_height: Height = None,
    model_timezone: ModelTimezone = None,
    model_column: ModelColumns = None,
    directions: Directions = None,
    model_directions: Directions = None,
    sheet: Sheet = None,
    model_sheet: Sheet = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Fit a correction of a hindcast series towards observations, and score it on held-out years."""
    files = _model_and_observed(locals())

    from swellmark.api import corrections
    from swellmark.domain.variables import SERIES_VARIABLES

    check_output_path(out, [model, observed, report])
    correction = corrections.fit(
        *files,
        variable=variable,
        method=method,
        objective=objective,
        averaging=averaging,
        classical_intervals=classical_intervals,
        report=report,
    )
    correction.save(out)
    saved = correction.to_dict()
    if as_json:
        scores = {"rmse_raw": correction.rmse_raw, "rmse_held_out": correction.rmse_held_out}
        print_json(scores | {name: value for name, value in saved.items() if name != "law"})
        return
    units = SERIES_VARIABLES[variable].units
    print_line(f"Method: {correction.method} ({saved['reason']})")
    print_line(
        f"RMSE: {correction.rmse_raw:.3f} {units} raw, {correction.rmse_held_out:.3f} {units} corrected, "
        f"on {format_count(saved['pairs'], 'pair')}"
    )
    if saved["outliers"]:
        print_line(
            f"Left out of training: {format_count(len(saved['outliers']), 'outlier')}, listed in the fit"
        )
    _say_direction_bias(saved["direction_bias"])
    print_line(f"Saved {out}{f' and {report}' if report else ''}")


def apply(
    fit: Annotated[Path, Argument(metavar="FIT", help="What `swellmark fit` saved.", readable=False)],
    model: Model,
    out: Annotated[Path, Option(metavar="FILE", help="Ending in .csv or .nc.", readable=False)],
    model_timezone: Annotated[
        str | None, Option("--model-timezone", "--timezone", help="Default: UTC.")
    ] = None,
    model_column: Annotated[
        list[str] | None, Option("--model-column", "--column", metavar="hs=NAME", help="Repeatable.")
    ] = None,
    model_directions: Annotated[
        str | None,
        Option("--model-directions", "--directions", metavar="from|to|cartesian", help="As in `fit`."),
    ] = None,
    model_sheet: Annotated[
        str | None, Option("--model-sheet", "--sheet", metavar="NAME", help="Of a workbook.")
    ] = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Correct a hindcast series by a saved fit, with a 95% interval for what a buoy would measure."""
    import numpy as np

    from swellmark.api import corrected_series, corrections
    from swellmark.pipeline.qc import checked_series

    check_series_output_path(out, [fit, model])
    fitted = corrections.read_fit(fit)
    file = attach_read_options(
        model,
        model_column,
        timezone=model_timezone,
        directions=model_directions,
        sheet=model_sheet,
        date_order=date_order,
        lat=lat,
        lon=lon,
    )
    loaded = checked_series.load_checked_series(file, "model", fitted.variable)
    corrected = corrected_series.apply_fit(fitted, loaded)
    corrected_series.write_corrected(fitted, loaded, corrected, out)
    known = ~np.isnan(corrected.value)
    marked = {"values": known, "missing": ~known, "extrapolated": corrected.extrapolated}
    totals = {
        name: int(rows.sum())
        for name, rows in (marked | {"unverified": corrected.unverified & known}).items()
    }
    if as_json:
        print_json({"out": str(out), "variable": fitted.variable, "method": fitted.method} | totals)
        return
    print_line(
        f"Wrote {format_count(totals['values'], 'value')} of {fitted.variable} to {out}, by {fitted.method}."
    )
    print_line(
        "{missing:,} stay missing, {extrapolated:,} are beyond the range of the fit, and {unverified:,} "
        "are in years that no observation vouches for.".format(**totals)
    )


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
    model_directions: Directions = None,
    sheet: Sheet = None,
    model_sheet: Sheet = None,
    date_order: DateOrder = None,
    lat: Lat = None,
    lon: Lon = None,
    as_json: AsJson = False,
) -> None:
    """Score every correction method side by side, on held-out years."""
    files = _model_and_observed(locals())

    from swellmark.api import corrections

    table = corrections.assess(
        *files,
        variable=variable,
        objective=objective,
        averaging=averaging,
        report=report,
    )
    rows = [
        {str(name): value for name, value in row.items()} for row in table.reset_index().to_dict("records")
    ]
    chosen, about = next(row for row in rows if row["chosen"]), table.attrs
    if as_json:
        print_json(
            {
                "variable": variable,
                "chosen": chosen["method"],
                "pairs": chosen["pairs"],
                **about,
                "methods": rows,
            }
        )
        return
    print_table(rows, "method rmse_held_out quantile_error bias mae correlation pdf_score dav dav_ore")
    print_line()
    for method, obstacle in about["not_fitted"].items():
        print_line(f"No {method} fit: {obstacle}")
    _say_direction_bias(about["direction_bias"])
    print_line(
        f"On {format_count(chosen['pairs'], 'pair')}, auto chooses {chosen['method']}: {about['reason']}."
    )


def _say_direction_bias(degrees: float | None) -> None:
    if degrees is not None:
        print_line(
            f"Direction: the hindcast's is {degrees:+.1f}° clockwise of the buoy's; it is not corrected"
        )
