"""Print what the steps did, in words and tables, and turn their failures into exit statuses."""

import json
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

from typer import Exit

from swellmark.cli.output import EXIT_FAILURE, EXIT_HELD, print_line, print_table
from swellmark.util.formatting import format_count
from swellmark.util.progress import log

if TYPE_CHECKING:
    from pydantic import BaseModel

    from swellmark.pipeline.calibration.run import CalibrationSummary
    from swellmark.pipeline.correction.results import NodeCorrectionResult
    from swellmark.pipeline.qc.run import QcResult
    from swellmark.pipeline.release.results import Published, PublishResult
    from swellmark.pipeline.spatial.run import ClimateResult

PUBLISH_HINT = "Run `swellmark publish` to put this in the files and the SQL views."
_MAX_LINES = 30  # of nodes, outcomes or warnings
_ALL_TIME = "(,)"  # the period of a calibration without breaks


def warn_of_overrides(section: str, stored: "BaseModel", used: "BaseModel") -> None:
    """Warn if options changed a section of the settings, since the next update will refit without them."""
    changed = [f"`{key} = {json.dumps(value)}`" for key, value in used if value != getattr(stored, key)]
    if changed:
        log.warning(
            "options last for one run, and the next update refits by the settings; "
            "to keep them, put %s under [%s] in swellmark.toml",
            " and ".join(changed),
            section,
        )


def point_to_publish() -> None:
    """Say that a step's result is not published yet."""
    print_line()
    print_line(PUBLISH_HINT)


def print_next_step(advice: str | None) -> None:
    """Print the advice for a step that found no data. Without any, point to `publish`."""
    if advice:
        print_line(advice)
    else:
        point_to_publish()


def print_qc(results: "list[QcResult]") -> None:
    """Print how many files were flagged again, and how many records changed."""
    print_table([vars(result) for result in results], "data files changed")


def print_calibrations(summary: "CalibrationSummary") -> None:
    """Print a table of the fits, and a line for each distinct note."""
    if not summary.calibrations:
        print_line("Nothing to calibrate: no altimeter records are stored.")
        return
    _print_fit_table(summary.calibrations)
    _print_calibration_notes(summary.calibrations)
    mission_pairs = {(row["mission"], row["reference"]) for row in summary.cross_validations}
    if mission_pairs:
        pairs = format_count(len(mission_pairs), "pair")
        print_line(f"Cross-validated: {pairs} of missions; see --json, or the release's report.")


def _print_fit_table(calibrations: list[dict[str, Any]]) -> None:
    fits = [row | {"pairs": row["matchups"] + row["crossovers"]} for row in calibrations if row["slope"]]
    if not fits:
        return
    columns = "mission source variable origin pairs sigma0_offset slope intercept"
    columns += " rmse_raw rmse_provider rmse_held_out"
    if any(fit["valid"] != _ALL_TIME for fit in fits):
        columns += " valid"
    print_table(fits, columns)
    print_line()


def _print_calibration_notes(calibrations: list[dict[str, Any]]) -> None:
    products_by_note = defaultdict(list)
    for row in calibrations:
        product = f"{row['mission']} ({row['source']})"
        if row["valid"] != _ALL_TIME:
            product += f" in {row['valid']}"
        products_by_note[row["variable"], row["note"]].append(product)
    rows_per_variable = Counter(row["variable"] for row in calibrations)
    for (variable, note), products in products_by_note.items():
        is_shared_by_all = len(products) > 1 and len(products) == rows_per_variable[variable]
        subject = "every mission" if is_shared_by_all else ", ".join(products)
        print_line(f"{variable} of {subject}: {note}")


def print_corrections(results: "list[NodeCorrectionResult]") -> None:
    """Print a table of the nodes if they are few, and a line for each of the commonest outcomes."""
    if not results:
        print_line("Nothing to correct: no hindcast is stored.")
        return
    if len(results) <= _MAX_LINES:
        rows = [vars(result) for result in results]
        print_table(rows, "hindcast node variable method origin pairs rmse_raw rmse_held_out")
        print_line()
    outcomes = Counter((result.hindcast, result.variable, result.method, result.note) for result in results)
    for (hindcast, variable, method, note), nodes in outcomes.most_common(_MAX_LINES):
        print_line(f"{hindcast}, {variable} at {format_count(nodes, 'node')}: {method} ({note})")
    if len(outcomes) > _MAX_LINES:
        print_line("Other outcomes are left out; --json lists every node.")
    if unchanged := sum(result.state == "unchanged" for result in results):
        total = format_count(len(results), "correction")
        print_line(f"{unchanged:,} of {total} skipped, as nothing has changed.")


def report_correction_problems(results: "list[NodeCorrectionResult]") -> None:
    """Log the nodes' warnings and failures, and exit with 1 if any node failed."""
    warnings = Counter(
        (result.hindcast, result.variable, text) for result in results for text in result.warnings
    )
    for (hindcast, variable, text), nodes in warnings.most_common(_MAX_LINES):
        log.warning("%s, %s at %s: %s", hindcast, variable, format_count(nodes, "node"), text)
    if len(warnings) > _MAX_LINES:
        log.warning(
            "there are %d more warnings, in --json and in waves.correction", len(warnings) - _MAX_LINES
        )

    failed = [result for result in results if result.fault]
    for result in failed:
        log.warning("%s at %s: %s failed (%s)", result.hindcast, result.node, result.variable, result.fault)
    if failed:
        log.warning(
            "each keeps its earlier correction or stays raw; if its data is sound, report this as a fault"
        )
        raise Exit(EXIT_FAILURE)


def print_climate(result: "ClimateResult") -> None:
    """Print a spatial calibration's held-out errors, and whether it is applied."""
    statistics = {"mean": result.mean, "std": result.std}
    scores = []
    for name, statistic in statistics.items():
        for kind, score in (("buoys", statistic.buoys), ("cells", statistic.cells)):
            if score:
                scores.append(
                    {
                        "monthly": name,
                        "held_out": kind,
                        "targets": score["targets"],
                        "error_raw": f"{score['before']:.1%}",
                        "calibrated": f"{score['after']:.1%}",
                    }
                )
    print_line(f"The climate of {result.hindcast}, at {format_count(result.nodes, 'node')}:")
    if scores:
        print_table(scores, "monthly held_out targets error_raw calibrated")
    for name, statistic in statistics.items():
        print_line(f"{name}: {statistic.reason}")
    if result.corrected:
        print_line(f"It corrects the series of {format_count(result.corrected, 'node')} without pairs.")


def warn_of_climate(result: "ClimateResult") -> None:
    """Log a spatial calibration's warnings, its notes on buoys, and the targets that it left out."""
    warnings = list(result.warnings)
    warnings += [f"mean: {text}" for text in result.mean.warnings]
    warnings += [f"std: {text}" for text in result.std.warnings]
    for target in result.targets:
        if target["kind"] == "buoy" and target["notes"]:
            warnings.append(f"{target['name']}: {'; '.join(target['notes'])}")

    # The cells can be hundreds, so they are only counted.
    cells = {name for name in result.left_out if name.startswith("cell ")}
    warnings += [
        f"{name} is left out: {reason}" for name, reason in result.left_out.items() if name not in cells
    ]
    if cells:
        warnings.append(f"{format_count(len(cells), 'altimeter cell')} left out; --json says why")
    for text in warnings:
        log.warning("%s", text)


def exit_if_faults(faults: list[str]) -> None:
    """Log each fault, and exit with 1 if there is any."""
    for fault in faults:
        log.warning("%s", fault)
    if faults:
        raise Exit(EXIT_FAILURE)


def exit_if_held(result: "PublishResult") -> None:
    """Log the gate's objections and exit with 3, if it held the candidate."""
    from swellmark.pipeline.release.results import HeldByGate

    if isinstance(result, HeldByGate):
        for objection in result.objections:
            log.warning("held: %s", objection)
        raise Exit(EXIT_HELD)


def print_release(result: "PublishResult") -> None:
    """Print what was published, or why nothing was."""
    from swellmark.pipeline.release.results import HeldByGate, NothingToPublish, Published

    match result:
        case Published():
            _print_published(result)
        case HeldByGate():
            print_line(
                "The gate holds the candidate, and the current release stays. Mend the cause, or give "
                "--force REASON."
            )
        case NothingToPublish(reason, None):
            print_line(
                f"Nothing to publish: {reason}. `swellmark update` ingests the sources in the settings."
            )
        case NothingToPublish(reason):
            print_line(
                f"Nothing to publish: {reason}. Ingest or refit first, or give --version to publish anyway."
            )


def _print_published(release: "Published") -> None:
    for objection in release.overridden:
        print_line(f"Overridden: {objection}")
    print_line(f"Published release {release.version} in {release.path}")
    files = format_count(release.altimeter_files, "altimeter file")
    records = format_count(release.altimeter_records, "record")
    nodes = format_count(release.hindcast_files, "hindcast node")
    unchanged = f"; {release.unchanged_files:,} unchanged" if release.unchanged_files else ""
    print_line(f"{files} with {records}, and {nodes}{unchanged}.")
