"""Project the times and sizes of the world's archive from the costs that the other benchmarks measured."""

import sys
from dataclasses import dataclass

from support.page import format_number, format_seconds, read_costs, write_table

from swellmark_models.arrays import HOUR_S


@dataclass(frozen=True)
class Workload:
    """How much each step of an update has to do."""

    new_records: float
    records_of_changed_years: float
    cell_files: float
    """Those that are written anew."""
    records_of_changed_missions: float
    """A new calibration changes every record of its mission."""
    all_records: float


SIX_MONTHLY = Workload(70e6, 210e6, 280e3, 1.1e9, 2e9)
WHOLE_ARCHIVE = Workload(2e9, 2e9, 500e3, 2e9, 2e9)


def project_publishing(work: Workload, costs: dict[str, float]) -> dict[str, float]:
    """Return the seconds of each part of a publish."""
    records = work.records_of_changed_missions
    return {
        "NetCDF cells": work.cell_files * costs["netcdf_s_per_file"] + records * costs["netcdf_s_per_record"],
        "Parquet": records * costs["parquet_s_per_record"],
        "climatology": work.all_records * costs["climatology_s_per_record"],
    }


def project_update(work: Workload, costs: dict[str, float]) -> dict[str, float]:
    """Return the seconds of each step of an update."""
    return {
        "ingest": work.new_records * costs["ingest_s_per_record"],
        "calibrate": work.records_of_changed_years * costs["calibrate_s_per_record"],
        **project_publishing(work, costs),
    }


def project_from_growth(work: Workload, costs: dict[str, float]) -> float:
    """Return the seconds of an update, with publishing scaled from whole publishes and not from its parts."""
    other_steps_s = sum(project_update(work, costs).values()) - sum(project_publishing(work, costs).values())
    files_s = work.cell_files * costs["publish_s_per_file"]
    return other_steps_s + files_s + work.records_of_changed_missions * costs["publish_s_per_record"]


def describe_costs(costs: dict[str, float]) -> dict[str, str]:
    """Return the unit cost of each step in words."""

    def per_record(step: str) -> str:
        return f"{format_seconds(costs[f'{step}_s_per_record'])} a record"

    return {
        "ingest": per_record("ingest"),
        "calibrate": per_record("calibrate"),
        "NetCDF cells": f"{format_seconds(costs['netcdf_s_per_file'])} a file and {per_record('netcdf')}",
        "Parquet": per_record("parquet"),
        "climatology": per_record("climatology"),
    }


def write_projection(costs: dict[str, float]) -> None:
    """Write the table of times and sizes."""
    workloads = SIX_MONTHLY, WHOLE_ARCHIVE
    projections = [project_update(work, costs) for work in workloads]
    with write_table("projection", "", "measured cost", "a six-monthly update", "the whole archive") as table:
        for step, cost in describe_costs(costs).items():
            table.add(step, cost, *(f"{steps[step] / HOUR_S:.2f} h" for steps in projections))
        totals = (f"**{sum(steps.values()) / HOUR_S:.1f} h**" for steps in projections)
        table.add("**time on two cores**", "", *totals)
        cost = f"{format_seconds(costs['publish_s_per_file'])} a file and "
        cost += f"{format_seconds(costs['publish_s_per_record'])} a record"
        totals = (f"**{project_from_growth(work, costs) / HOUR_S:.1f} h**" for work in workloads)
        table.add("**the same, with publishing scaled from Growth**", cost, *totals)
        new_records = [work.new_records for work in workloads]
        written_records = [work.records_of_changed_missions for work in workloads]
        for name, records in (
            ("database", new_records),
            ("NetCDF", written_records),
            ("Parquet", written_records),
        ):
            size = costs[f"{name.lower()}_bytes_per_record"]
            gigabytes = (f"{format_number(size * count / 1e9)} GB" for count in records)
            table.add(f"space added: {name}", f"{size:.0f} bytes a record", *gigabytes)


def main() -> None:
    costs = read_costs()
    try:
        write_projection(costs)
    except KeyError as error:
        sys.exit(f"no benchmark has recorded the cost {error}; run them all with `make bench`")


if __name__ == "__main__":
    main()
