"""Put the synthetic ocean through the whole job, and compare what comes out with what was planted."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from swellmark.config.home import Home
from swellmark.db.access import run_query
from swellmark.db.admin.server import PrivateServer
from swellmark.demo import harbour, inputs, ocean
from swellmark.domain import fit_json
from swellmark.pipeline.orchestration.update import update
from swellmark.pipeline.workspace import open_workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log
from swellmark_models import flags
from swellmark_models.arrays import Times
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw

MARKER = "SYNTHETIC.txt"
COMPASS = {"north": 0.0, "east": 90.0, "south": 180.0, "west": 270.0}
_SETTINGS = f"""\
format_version = 1
studies = ["inputs/{harbour.STUDY_FILE}"]

# The planted error has this method's form, so its coefficients can be compared.
[correction]
method = "directional"
bootstrap_samples = 10

[hindcasts.{ocean.HINDCAST}]
spatial = true

[release]
comment = {json.dumps(ocean.NOTICE)}

[[sources]]
kind = "folder"
path = "inputs/buoys"

[[sources]]
kind = "folder"
path = "inputs/passes"

[[sources]]
kind = "folder"
path = "inputs/cells"

[[sources]]
kind = "folder"
path = "inputs/{ocean.HINDCAST}.nc"
hindcast = "{ocean.HINDCAST}"
"""

Row = dict[str, Any]


@dataclass(frozen=True)
class DemoResult:
    notice: str
    home: str
    files: int
    records: int
    recovered: list[Row]
    """Each has a quantity, and its planted and recovered values."""
    rmse_raw: float
    rmse_held_out: float
    climate: Row
    """The spatial calibration's score at buoys that it did not see."""
    coast: list[Row]
    release: Row


def run_demo(folder: Path) -> DemoResult:
    home = _fresh_home(folder)
    log.info("writing a synthetic ocean in %s", home.path)
    spikes = inputs.write_inputs(home.path / "inputs")
    harbour.write_study(home.path / "inputs")
    try:
        with open_workspace(home) as workspace:
            log.info("ingesting, calibrating, correcting, downscaling and publishing")
            done = update(workspace, workspace.settings.calibration)
            if rejected := [one for one in done.files if one.status == "rejected"]:
                raise ServiceError(f"the demo could not load {rejected[0].path}: {rejected[0].reason}")
            if faults := [one["fault"] for one in done.climates + done.studies if one["fault"]]:
                raise ServiceError(f"the demo failed: {faults[0]}")
            node = _ask(workspace.url, "select * from waves.correction where chosen order by variable, node")[
                0
            ]
            recovered = [_spikes_found(workspace.url, spikes), *_lines(workspace.url), *_law(node)]
    finally:
        PrivateServer(home.database).stop()
    counts = len(done.files), sum(one.records for one in done.files)
    scores = node["rmse_raw"], node["rmse_held_out"]
    coast = [
        {name: one[name] for name in ("point", "hs_mean", "hs_p99")} for one in done.studies[0]["points"]
    ]
    return DemoResult(
        ocean.NOTICE,
        str(home.path),
        *counts,
        recovered,
        *scores,
        done.climates[0]["mean"]["buoys"],
        coast,
        done.release,
    )


def _fresh_home(folder: Path) -> Home:
    """Only a folder that the demo itself made is ever cleared."""
    home = Home(folder.expanduser().resolve())
    if (home.path / MARKER).is_file():
        PrivateServer(home.database).stop()
        for made in (home.database, home.path / "releases", home.path / "inputs"):
            if made.exists():
                shutil.rmtree(made)
    elif home.path.exists() and any(home.path.iterdir()):
        raise InputError(
            f"{home.path} holds files that the demo did not make; give an empty folder as --home"
        )
    home.path.mkdir(parents=True, exist_ok=True)
    warning = "Each run of the demo replaces the database, releases and settings here."
    (home.path / MARKER).write_text(f"{ocean.NOTICE}\n{warning}\n", encoding="utf-8")
    home.settings_file.write_text(_SETTINGS, encoding="utf-8")
    return home


def _ask(url: str, query: str) -> list[Row]:
    """Through the public views, as an analyst would."""
    with run_query(url, query) as (names, rows):
        return [dict(zip(names, row, strict=True)) for row in rows]


def _row(quantity: str, planted: float, recovered: float) -> Row:
    return {"quantity": quantity, "planted": planted, "recovered": recovered}


def _spikes_found(url: str, planted: Times) -> Row:
    rows = _ask(
        url, f"select time at time zone 'UTC' as time from waves.altimeter where hs_flag = {flags.BAD}"
    )
    flagged = np.array([one["time"] for one in rows], planted.dtype)
    return _row("altimeter spikes", planted.size, int(np.isin(planted, flagged).sum()))


def _lines(url: str) -> list[Row]:
    fits = _ask(url, "select * from waves.calibration where variable = 'hs' order by mission")
    return [
        _row(f"{fit['mission']} {name}", planted, fit[name])
        for fit in fits
        for name, planted in vars(ocean.ALTIMETERS[fit["mission"]]).items()
    ]


def _law(node: Row) -> list[Row]:
    directions = np.array(list(COMPASS.values()))
    planted = ocean.planted_coefficients(directions)
    law = fit_json.fit_from_json(node["fit"]).law
    assert isinstance(law, PowerLaw)
    recovered = law.coefficients(directions)
    return [
        _row(f"hindcast {name}, waves from the {side}", float(ours[place]), float(theirs[place]))
        for name, ours, theirs in zip(("factor a", "exponent b"), planted, recovered, strict=True)
        for place, side in enumerate(COMPASS)
    ]
