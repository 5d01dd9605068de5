"""Calibrate real altimeters: jointly over the North Sea, and separately at Bilbao and west of Hawaii."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scripts.results.homes import ScratchHome, open_scratch_home
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, format_signed, result_table
from swellmark.config.home import Home
from swellmark.config.settings import CalibrationSettings
from swellmark.db.fits.calibrations import AltimeterProduct, list_products
from swellmark.db.records.input_files import snapshot_loads
from swellmark.pipeline.calibration.crossovers import find_crossovers, plan_crossover_searches
from swellmark.pipeline.calibration.fitting import VariableCalibrator
from swellmark.pipeline.calibration.joint import adjust_products
from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
from swellmark.pipeline.calibration.results import CalibrationResult, to_measurements
from swellmark.pipeline.workspace import open_workspace
from swellmark_models.arrays import Floats
from swellmark_models.metrics import rmse

SETTINGS = CalibrationSettings(min_stations=1)
OFFSHORE = ("A121", "F3platform", "J61", "K13a")
METHODS = ("raw", "separate", "joint")


class Collocations(NamedTuple):
    """The missions, with their passes over the stations and over each other."""

    products: list[AltimeterProduct]
    matchups: pd.DataFrame
    crossovers: pd.DataFrame


def ingest_north_sea(swellmark: ScratchHome, sample: FindSample) -> None:
    """Ingest the six missions and the four offshore platforms."""
    folder = sample("field/north_sea_2022")
    for path in sorted(folder.glob("altimeter/*.csv")):
        swellmark("ingest", path, "--mission", path.stem)
    places = pd.read_csv(folder / "stations.csv", index_col="station")
    for name in OFFSHORE:
        position = ("--lat", places["lat"][name], "--lon", places["lon"][name])
        swellmark("ingest", folder / f"stations/{name}.csv", "--station", name, *position)


def find_collocations(home: Home) -> Collocations:
    """Find the matchups and crossovers of all that a home has ingested."""
    with open_workspace(home) as workspace:
        as_of_load = snapshot_loads(workspace.db)
        products = list_products(workspace.db, as_of_load)
        matchup_searches = [MatchupSearch(product.mission, as_of_load, SETTINGS) for product in products]
        matchups = pd.concat([find_matchups(workspace, search) for search in matchup_searches])
        crossover_searches = plan_crossover_searches(workspace, as_of_load, SETTINGS)
        crossovers = pd.concat([find_crossovers(workspace, search) for search in crossover_searches])
    return Collocations(products, matchups, crossovers)


def plant_errors(collocations: Collocations) -> Collocations:
    """Give each mission a seeded error, of about 4% and 6 cm."""
    products, matchups, crossovers = collocations
    lines = np.random.default_rng(2).normal((1, 0), (0.04, 0.06), (len(products) + 1, 2))

    def plant(table: pd.DataFrame, side: str) -> pd.DataFrame:
        slope, intercept = lines[table[side + "source_id"]].T
        return table.assign(**{side + "raw": slope * table[side + "raw"] + intercept})

    return Collocations(products, plant(matchups, ""), plant(plant(crossovers, ""), "other_"))


def score_held_out(collocations: Collocations, station_count: int) -> pd.DataFrame:
    """Fit to each choice of platforms and to alternate months, and return each method's RMSE on the rest."""
    products, matchups, crossovers = collocations
    scores = []
    for number, stations in enumerate(combinations(OFFSHORE, station_count)):
        at_stations = matchups["station"].isin(stations)
        in_months = crossovers["time"].dt.month % 2 == number % 2
        calibrator = VariableCalibrator("hs", matchups[at_stations], crossovers[in_months], SETTINGS, {})
        separate = calibrator.calibrate(products)
        joint = adjust_products(calibrator, separate).results
        buoys, crossings = matchups[~at_stations], crossovers[~in_months]
        for method, results in zip(METHODS, ({}, separate, joint), strict=True):
            at_buoys = rmse(_calibrate(results, buoys), buoys["target"].to_numpy())
            at_crossovers = rmse(_calibrate(results, crossings), _calibrate(results, crossings, "other_"))
            scores.append({"method": method, "buoys": at_buoys, "crossovers": at_crossovers})
    return pd.DataFrame(scores)


def _calibrate(results: Mapping[int, CalibrationResult], table: pd.DataFrame, side: str = "") -> Floats:
    """Return one side's calibrated values, or its raw ones where no fit is applied."""
    values: Floats = table[side + "raw"].to_numpy(float, copy=True)
    for product_id, result in results.items():
        rows = (table[side + "source_id"] == product_id).to_numpy()
        calibrated = result.calibrate(to_measurements(table[rows], side))
        values[rows] = np.where(np.isnan(calibrated), values[rows], calibrated)
    return values


@result_table(
    "joint-adjustment",
    "platforms in the fit",
    "at other platforms: raw, separate, joint",
    "at crossovers: raw, separate, joint",
)
def tabulate_joint_adjustment(sample: FindSample) -> Rows:
    """Yield the held-out RMSE over the North Sea, by the number of platforms in the fit."""
    with open_scratch_home() as swellmark:
        ingest_north_sea(swellmark, sample)
        collocations = find_collocations(Home(swellmark.home))
    cases = [(str(count), collocations, count) for count in (1, 2, 3)]
    for label, data, station_count in [*cases, ("2, with planted errors", plant_errors(collocations), 2)]:
        mean = score_held_out(data, station_count).groupby("method").mean()
        yield label, *(", ".join(f"{mean[place][method]:.3f}" for method in METHODS) for place in mean)


def ingest_bilbao_buoy(swellmark: ScratchHome, sample: FindSample) -> None:
    """Ingest the offshore buoy, whose file gives no position."""
    swellmark("ingest", sample("buoy/bilbao"), "--station", "bilbao", "--lat", 43.64, "--lon", -3.05)


def calibrate_without_safeguards(swellmark: ScratchHome) -> Any:
    """Fit each mission alone, and accept a single buoy near the coast."""
    return swellmark.json(
        "calibrate", "--calibration", "separate", "--min-offshore-km", 0, "--min-stations", 1
    )


@result_table(
    "separate-fits",
    *("mission", "fitted to", "pairs", "slope", "intercept"),
    *("RMSE raw", "provider", "held out", "applied"),
)
def tabulate_separate_fits(sample: FindSample) -> Rows:
    """Yield the line of each mission that met the Bilbao buoy, or a mission that did."""
    with open_scratch_home() as swellmark:
        swellmark("ingest", sample("altimeter/imos/biscay"), sample("altimeter/imos/oahu"))
        ingest_bilbao_buoy(swellmark, sample)
        fits = calibrate_without_safeguards(swellmark)["calibrations"]
    scored = [fit for fit in fits if fit["variable"] == "hs" and fit["rmse_held_out"] is not None]
    for fit in sorted(scored, key=lambda fit: (len(fit["chain"] or ()), -fit["matchups"])):
        yield (
            fit["mission"],
            fit["chain"][0] if fit["chain"] else "the buoy",
            fit["crossovers"] if fit["chain"] else fit["matchups"],
            *(format_signed(fit[key], ".3f") for key in ("slope", "intercept")),
            *(f"{fit[key]:.3f}" for key in ("rmse_raw", "rmse_provider", "rmse_held_out")),
            _say_whether_applied(fit),
        )


def calibrate_hawaii_winds(swellmark: ScratchHome, sample: FindSample) -> dict[str, dict[str, Any]]:
    """Calibrate eight missions against NDBC 51003, and return each one's fit of wind."""
    folder, history = sample("pairs/hawaii_51003"), sample("buoy/ndbc/metadata/stationmetadata.xml")
    swellmark("ingest", *sorted(folder.glob("*.nc")), *sorted(folder.glob("*.txt")), history)
    fits = swellmark.json("calibrate", "--radius-km", 150, "--min-stations", 1)["calibrations"]
    return {fit["mission"]: fit for fit in fits if fit["variable"] == "wind"}


@result_table(
    "winds", "mission", "pairs", "σ0 offset, dB", "held-out bias", "RMSE provider", "held out", "applied"
)
def tabulate_winds(sample: FindSample) -> Rows:
    """Yield each mission's fit of wind at NDBC 51003."""
    with open_scratch_home() as swellmark:
        winds = calibrate_hawaii_winds(swellmark, sample)
    for mission, fit in sorted(winds.items()):
        yield (
            mission,
            fit["matchups"],
            *(format_signed(fit[key], "+.2f") for key in ("sigma0_offset", "bias_held_out")),
            *(f"{fit[key]:.2f}" for key in ("rmse_provider", "rmse_held_out")),
            _say_whether_applied(fit),
        )


def _say_whether_applied(fit: Mapping[str, Any]) -> str:
    return "no" if fit["origin"] in ("provider", "none") else "yes"
