"""What the steps decided, in words and tables."""

from collections import Counter, defaultdict
from typing import Any

from typer import Exit

from swellmark.cli.output import EXIT_FAILURE, EXIT_HELD, print_line, print_table
from swellmark.util.formatting import format_count
from swellmark.util.progress import log

_SHOWN_NODES = 30


def point_to_publish(decided: list[dict[str, Any]]) -> None:
    if decided:
        print_line()
        print_line("Run `swellmark publish` to put this in the files and the SQL views.")


def print_calibrations(decided: list[dict[str, Any]], compared: list[dict[str, Any]]) -> None:
    if not decided:
        print_line("Nothing to calibrate: no altimeter records are stored.")
        return
    if fitted := [one | {"pairs": one["crossovers"] or one["matchups"]} for one in decided if one["slope"]]:
        period = " valid" * any(one["valid"] != "(,)" for one in fitted)
        scores = "rmse_raw rmse_provider rmse_held_out"
        print_table(
            fitted, f"mission source variable origin pairs sigma0_offset slope intercept {scores}{period}"
        )
        print_line()
    by_note = defaultdict(list)
    for one in decided:
        period = f" in {one['valid']}" * (one["valid"] != "(,)")
        by_note[one["variable"], one["note"]].append(f"{one['mission']} ({one['source']}){period}")
    for (variable, note), names in by_note.items():
        of_all = len(names) == sum(one["variable"] == variable for one in decided) > 1
        print_line(f"{variable} of {'every mission' if of_all else ', '.join(names)}: {note}")
    if pairs := {(one["mission"], one["reference"]) for one in compared}:
        print_line(
            f"Cross-validated: {format_count(len(pairs), 'pair')} of missions; see --json, or the release's report."
        )


def print_corrections(decided: list[dict[str, Any]]) -> None:
    if not decided:
        print_line("Nothing to correct: no hindcast is stored.")
        return
    if len(decided) <= _SHOWN_NODES:
        print_table(decided, "hindcast node variable method origin pairs rmse_raw rmse_held_out")
        print_line()
    outcomes = Counter((one["hindcast"], one["variable"], one["method"], one["note"]) for one in decided)
    for (hindcast, variable, method, note), nodes in outcomes.most_common(_SHOWN_NODES):
        print_line(f"{hindcast}, {variable} at {format_count(nodes, 'node')}: {method} ({note})")
    if len(outcomes) > _SHOWN_NODES:
        print_line("Other outcomes are left out; --json lists every node.")
    if unchanged := sum(one["state"] == "unchanged" for one in decided):
        print_line(
            f"{unchanged:,} of {format_count(len(decided), 'correction')} skipped, as nothing has changed."
        )


def report_troubles(decided: list[dict[str, Any]]) -> None:
    warnings = Counter(
        (one["hindcast"], one["variable"], text) for one in decided for text in one["warnings"]
    )
    for (hindcast, variable, text), nodes in warnings.most_common(_SHOWN_NODES):
        log.warning("%s, %s at %s: %s", hindcast, variable, format_count(nodes, "node"), text)
    if len(warnings) > _SHOWN_NODES:
        log.warning(
            "there are %d more warnings, in --json and in waves.correction", len(warnings) - _SHOWN_NODES
        )
    if failed := [one for one in decided if one["fault"]]:
        for one in failed:
            log.warning("%s", "{hindcast} at {node}: {variable} failed ({fault})".format(**one))
        log.warning(
            "each keeps its earlier correction or stays raw; if its data is sound, report this as a fault"
        )
        raise Exit(EXIT_FAILURE)


def print_climate(done: dict[str, Any]) -> None:
    scores = [
        {"monthly": name, "held_out": kind, "targets": score["targets"]}
        | {"error_raw": f"{score['before']:.1%}", "calibrated": f"{score['after']:.1%}"}
        for name in ("mean", "std")
        for kind in ("buoys", "cells")
        if (score := done[name][kind])
    ]
    print_line(f"The climate of {done['hindcast']}, at {format_count(done['nodes'], 'node')}:")
    if scores:
        print_table(scores, "monthly held_out targets error_raw calibrated")
    for name in ("mean", "std"):
        print_line(f"{name}: {done[name]['reason']}")
    if done["corrected"]:
        print_line(f"It corrects the series of {format_count(done['corrected'], 'node')} without pairs.")


def warn_of_climate(done: dict[str, Any]) -> None:
    texts = [
        *done["warnings"],
        *(f"{name}: {text}" for name in ("mean", "std") for text in done[name]["warnings"]),
    ]
    texts += [
        f"{one['name']}: {'; '.join(one['notes'])}"
        for one in done["targets"]
        if one["kind"] == "buoy" and one["notes"]
    ]
    cells = [name for name in done["left_out"] if name.startswith("cell ")]
    texts += [f"{name} is left out: {why}" for name, why in done["left_out"].items() if name not in cells]
    texts += [f"{format_count(len(cells), 'altimeter cell')} left out; --json says why"] * bool(cells)
    for text in texts:
        log.warning("%s", text)


def exit_if_faults(outcomes: list[dict[str, Any]]) -> None:
    for fault in (faults := [one["fault"] for one in outcomes if one["fault"]]):
        log.warning("%s", fault)
    if faults:
        raise Exit(EXIT_FAILURE)


def exit_if_held(result: dict[str, Any]) -> None:
    for objection in result.get("held", []):
        log.warning("held: %s", objection)
    if "held" in result:
        raise Exit(EXIT_HELD)


def print_release(result: dict[str, Any]) -> None:
    if "held" in result:
        print_line(
            "The gate holds the candidate, and the current release stays. Mend the cause, or give --force "
            "REASON."
        )
        return
    for objection in result.get("overridden", []):
        print_line(f"Overridden: {objection}")
    if not result["published"]:
        print_line(f"Nothing to publish: {result['reason']}.")
        return
    print_line(f"Published release {result['version']} in {result['path']}")
    unchanged = f"; {result['unchanged_files']:,} unchanged" if result["unchanged_files"] else ""
    print_line(
        f"{format_count(result['altimeter_files'], 'altimeter file')} with "
        f"{format_count(result['altimeter_records'], 'record')}, "
        f"and {format_count(result['hindcast_files'], 'hindcast node')}{unchanged}."
    )
