"""Put the synthetic ocean through the whole job, and compare what comes out with what was planted."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swellmark.config.home import Home
from swellmark.db.access import run_query
from swellmark.db.admin.server import PrivateServer
from swellmark.db.connection import Row
from swellmark.demo import harbour, inputs, ocean, site
from swellmark.domain import fit_json
from swellmark.pipeline.downscaling.run import StudyResult
from swellmark.pipeline.orchestration.update import UpdateResult, run_update
from swellmark.pipeline.release.results import PublishResult
from swellmark.pipeline.spatial.run import ClimateResult
from swellmark.pipeline.statistics.release_sites import ReleaseSite, load_release_site
from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions
from swellmark.pipeline.statistics.run import (
    StatisticsOptions,
    compute_statistics,
    render_report,
    write_report,
)
from swellmark.pipeline.workspace import open_workspace
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log
from swellmark_models import flags
from swellmark_models.arrays import Times
from swellmark_models.corrections.transfer_functions.power_law import PowerLaw

MARKER = "SYNTHETIC.txt"
SITE_REPORT = "harbour.html"
COMPASS = {"north": 0.0, "east": 90.0, "south": 180.0, "west": 270.0}
# The demo's three years are too few for longer return periods, or to show the shape of the tail.
_HARBOUR_OPTIONS = StatisticsOptions(
    return_levels=ReturnLevelOptions(distribution="exponential", return_periods=(1, 5, 10))
)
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


@dataclass(frozen=True)
class DemoResult:
    """What the demo planted and recovered. The fields are the keys of `--json`."""

    notice: str
    """The statement that the data is synthetic."""
    home: str
    files: int
    records: int
    recovered: list[Row]
    """A row for each `quantity`, with its `planted` and `recovered` values."""
    rmse_raw: float
    rmse_held_out: float
    """The RMSE of one node's wave height in metres, after its correction, on years left out of the fit."""
    climate: Row
    """The spatial calibration's errors at held-out buoys."""
    coast: list[Row]
    """The mean and the 99th percentile of the wave height at each point of the coastal study."""
    release: PublishResult
    site_report: str
    """The path of the report of the statistics at the harbour."""


def run_demo(folder: Path) -> DemoResult:
    """Write the synthetic inputs in a new home, run an update on them, and compare it with the truth."""
    home = _make_fresh_home(folder)
    log.info("writing a synthetic ocean in %s", home.path)
    spike_times = inputs.write_inputs(home.path / "inputs")
    harbour.write_study(home.path / "inputs")
    site.write_site(home.path / site.FOLDER)
    try:
        with open_workspace(home) as workspace:
            log.info("ingesting, calibrating, correcting, downscaling and publishing")
            update = run_update(workspace, workspace.settings.calibration)
            _check_update(update)
            url = workspace.url
            correction = _query(
                url, "select * from waves.correction where chosen and variable = 'hs' order by node"
            )[0]
            recovered = [
                _compare_spikes(url, spike_times),
                *_compare_calibrations(url),
                *_compare_correction(correction),
            ]
            log.info("writing the harbour's statistics")
            point = load_release_site(workspace, ReleaseSite(point=harbour.REPORTED_POINT))
        write_report(render_report(compute_statistics(point, _HARBOUR_OPTIONS)), home.path / SITE_REPORT)
    finally:
        PrivateServer(home.database).stop()

    climate, study = update.climates[0], update.studies[0]
    assert isinstance(climate, ClimateResult)
    assert climate.mean.buoys is not None
    assert isinstance(study, StudyResult)
    return DemoResult(
        notice=ocean.NOTICE,
        home=str(home.path),
        files=len(update.files),
        records=sum(file.records for file in update.files),
        recovered=recovered,
        rmse_raw=correction["rmse_raw"],
        rmse_held_out=correction["rmse_held_out"],
        climate=climate.mean.buoys,
        coast=[
            {name: point[name] for name in ("point", "hs_mean", "hs_p99")}
            for point in study.summary["points"]
        ],
        release=update.release,
        site_report=str(home.path / SITE_REPORT),
    )


def _check_update(update: UpdateResult) -> None:
    """Stop if a file, the climate or the study failed, which on the demo's inputs is not the user's fault."""
    for file in update.files:
        if file.status == "rejected":
            raise ServiceError(f"the demo could not load {file.path}: {file.reason}")
    if update.faults:
        raise ServiceError(f"the demo failed: {update.faults[0]}")


def _make_fresh_home(folder: Path) -> Home:
    """Make an empty home with the demo's settings. Only a folder that the demo made is ever cleared."""
    home = Home(folder.expanduser().resolve())
    if (home.path / MARKER).is_file():
        PrivateServer(home.database).stop()
        for old_folder in (home.database, home.path / "releases", home.path / "inputs"):
            if old_folder.exists():
                shutil.rmtree(old_folder)
    elif home.path.exists() and any(home.path.iterdir()):
        raise InputError(
            f"{home.path} holds files that the demo did not make; give an empty folder as --home"
        )
    home.path.mkdir(parents=True, exist_ok=True)
    warning = "Each run of the demo replaces the database, releases and settings here."
    (home.path / MARKER).write_text(f"{ocean.NOTICE}\n{warning}\n", encoding="utf-8")
    home.settings_file.write_text(_SETTINGS, encoding="utf-8")
    return home


def _query(url: str, query: str) -> list[Row]:
    """Run a query on the public views, as an analyst would."""
    with run_query(url, query) as (names, rows):
        return [dict(zip(names, row, strict=True)) for row in rows]


def _comparison(quantity: str, planted: float, recovered: float) -> Row:
    return {"quantity": quantity, "planted": planted, "recovered": recovered}


def _compare_spikes(url: str, spike_times: Times) -> Row:
    """Count how many of the planted spikes QC has flagged as bad."""
    rows = _query(
        url, f"select time at time zone 'UTC' as time from waves.altimeter where hs_flag = {flags.BAD}"
    )
    flagged_times = np.array([row["time"] for row in rows], spike_times.dtype)
    return _comparison("altimeter spikes", spike_times.size, int(np.isin(spike_times, flagged_times).sum()))


def _compare_calibrations(url: str) -> list[Row]:
    """Compare each altimeter's fitted slope and intercept with the planted ones."""
    fits = _query(url, "select * from waves.calibration where variable = 'hs' order by mission")
    return [
        _comparison(f"{fit['mission']} {name}", planted, fit[name])
        for fit in fits
        for name, planted in vars(ocean.ALTIMETERS[fit["mission"]]).items()
    ]


def _compare_correction(correction: Row) -> list[Row]:
    """Compare a and b of the fitted correction a(θ)·Hs^b(θ) with the planted ones, in four directions θ."""
    directions = np.array(list(COMPASS.values()))
    power_law = fit_json.fit_from_json(correction["fit"]).law
    assert isinstance(power_law, PowerLaw)
    planted = ocean.planted_coefficients(directions)
    recovered = power_law.coefficients(directions)
    rows = []
    for name, planted_values, recovered_values in zip(
        ("factor a", "exponent b"), planted, recovered, strict=True
    ):
        for index, side in enumerate(COMPASS):
            quantity = f"hindcast {name}, waves from the {side}"
            rows.append(_comparison(quantity, float(planted_values[index]), float(recovered_values[index])))
    return rows
