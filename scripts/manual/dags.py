"""The DAGs: their promises, and their page.

Run as a module, it prints what Airflow makes of the DAG file. That needs a process of its own, as Airflow
writes into its home when it is imported.
"""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scripts.manual import markdown
from scripts.manual.markdown import code
from scripts.manual.promises import format_default, promise
from swellmark.util.installation import shipped_folder

Dag = dict[str, Any]

_INTRODUCTION = """\
A DAG is a job that Airflow runs on a schedule. [Operations](../how-to/operations.md#schedules) shows how to \
change a schedule or start a run. The steps run in the order of each table. A task that is *shared out* runs \
once for each item that an earlier task lists, so that workers can share the work."""


def read_dags() -> list[Dag]:
    """Return each DAG's schedule, parameters and tasks, under the default settings."""
    with tempfile.TemporaryDirectory() as home:
        printed = subprocess.run(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"AIRFLOW_HOME": home, "SWELLMARK_HOME": home},
            check=True,
            stdout=subprocess.PIPE,
        )
    dags: list[Dag] = json.loads(printed.stdout.splitlines()[-1])
    return dags


def list_promises(dags: list[Dag]) -> Iterator[str]:
    """Yield each DAG, its parameters with their defaults, and its task ids."""
    for dag in dags:
        yield dag["id"]
        for parameter in dag["parameters"]:
            yield promise(dag["id"], parameter["name"], format_default(parameter["default"]))
        yield from (promise(dag["id"], task["id"], "task") for task in dag["tasks"])


def render_page(dags: list[Dag]) -> str:
    """Return the page: the schedules, and then each DAG's parameters and tasks."""
    schedules = (
        (markdown.link_to_heading(code(dag["id"]), dag["id"]), code(dag["schedule"] or "never"), dag["about"])
        for dag in dags
    )
    blocks = [
        _INTRODUCTION,
        markdown.table(("DAG", "default schedule (cron, UTC)", "what it does"), schedules),
    ]
    for dag in dags:
        parameters = (
            (code(row["name"]), row["type"], code(format_default(row["default"])), row["about"])
            for row in dag["parameters"]
        )
        tasks = (
            (
                task["step"],
                code(task["id"]),
                task["title"],
                task["about"] + " Shared out." * task["is_mapped"],
            )
            for task in dag["tasks"]
        )
        blocks += [
            f"## {dag['id']}",
            f"The assets that it updates in Airflow: {', '.join(map(code, dag['assets']))}.",
            markdown.table(("parameter", "type", "default", "meaning"), parameters),
            markdown.table(("step", "task id", "shown as", "what it does"), tasks),
        ]
    return markdown.page("DAGs", blocks)


def _describe_dag(dag: Any) -> Dag:
    parameters = []
    for name in dag.params:
        parameter = dag.params.get_param(name)
        json_type = parameter.schema["type"]
        type_name = parameter.schema.get("format") or (
            json_type if isinstance(json_type, str) else json_type[-1]
        )
        parameters.append(
            {"name": name, "type": type_name, "default": dag.params[name], "about": parameter.description}
        )
    tasks = [
        {
            "id": task.task_id,
            "step": task.task_group.group_display_name,
            "title": task.task_display_name,
            "about": task.doc_md or "",
            "is_mapped": task.is_mapped,
        }
        for task in dag.tasks
    ]
    return {
        "id": dag.dag_id,
        "about": dag.description,
        "schedule": dag.schedule,
        "assets": sorted({asset.name for task in dag.tasks for asset in task.outlets}),
        "parameters": parameters,
        "tasks": tasks,
    }


def _print_dags() -> None:
    from airflow.sdk import DAG

    defined = runpy.run_path(str(shipped_folder("dags") / "swellmark_dags.py")).values()
    print(json.dumps([_describe_dag(value) for value in defined if isinstance(value, DAG)]))


if __name__ == "__main__":
    _print_dags()
