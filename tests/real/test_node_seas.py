"""A buoy's own record is a perfect hindcast of its place. Other instruments must leave it as it is.

The bar is 3% of the mean and 5% of the maximum. docs/validation/results.md has the figures.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import swellmark as api
from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.db.records.nodes import NodeInventory
from swellmark.domain.records import Node
from swellmark.pipeline.correction.collocation import Neighbourhood
from swellmark.pipeline.correction.nearby_observations import Instrument
from swellmark.pipeline.correction.node_fit import fit_node
from swellmark.pipeline.correction.node_pairs import CollocationCriteria
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.pipeline.qc.checked_tracks import load_checked_tracks
from swellmark_models.pairing.pairs import PointSeries
from tests.harness import run_command

NORTH_SEA = "field/north_sea_2022"
STATIONS = ("A121", "F3platform", "J61", "K13a", "L91", "Q1", "Oosterschelde11")
# A121 is offshore too, but reads 7 to 10% below the passes over it, which no rule can tell from an error.
OFFSHORE = ("F3platform", "J61", "K13a")
OTHER_SITES = {
    "bilbao": ("buoy/bilbao", "altimeter/imos/biscay", 43.64, -3.05),
    "bilbao coastal": ("field/cantabria_coast/bilbao_coastal.csv", "altimeter/imos/biscay", 43.397, -3.13),
    "santoña": ("field/cantabria_coast/santona.csv", "altimeter/imos/biscay", 43.49, -3.46),
    "51003": ("pairs/hawaii_51003", "pairs/hawaii_51003", 19.289, -160.569),
}


@dataclass
class Sea:
    """A `NodeStore` in memory, so that the altimeters are read once for many hindcasts."""

    nodes: list
    truth: list
    missions: list
    factor: float = 1

    def list_inventories(self, circle):
        return [NodeInventory(node, [], [2022], list(self.truth[node.id].values)) for node in self.nodes]

    def read_series(self, node):
        truth = self.truth[node.id]
        return PointSeries(truth.time, truth.values | {"hs": self.factor * truth.values["hs"]})

    def read_window(self):
        return None

    def read_instruments(self, circle, period, min_coast_km):
        for mission in self.missions:
            records = mission.records[mission.records["coast_km"] >= min_coast_km]
            series = PointSeries(records["time"], {"hs": records["hs"]})
            yield Instrument(
                {"mission": mission.mission}, series, records["lat"], records["lon"], records["depth_m"]
            )

    def errors(self):
        """Correct each node, and return the relative errors of its mean and its maximum."""
        settings = CorrectionSettings(bootstrap_samples=0)
        neighbourhood = Neighbourhood(self, self.nodes, settings.radius_km, settings, HindcastSettings())
        errors = {}
        for node in self.nodes:
            criteria = CollocationCriteria(neighbourhood, node)
            fit = fit_node(criteria, criteria.select_pairs("hs", settings.radius_km), "hs")
            corrected, true = fit.correct_series(self.read_series(node)), self.truth[node.id].values["hs"]
            errors[node.name] = [
                measure(corrected) / measure(true) - 1 for measure in (np.nanmean, np.nanmax)
            ]
        print(self.factor, errors)  # the manual's figures, with `pytest -s`
        return errors


def read_buoy(path):
    series = load_checked_series(FileWithOptions(path), "observed", "hs").series
    rows = ~np.isnan(series.values["hs"])
    return PointSeries(series.time[rows], {name: series.column(name)[rows] for name in ("hs", "tp")})


def read_tracks(path, position):
    return load_checked_tracks(FileWithOptions(path), position, 600, str)


def assert_kept(errors):
    for name, (mean, maximum) in errors.items():
        assert abs(mean) <= 0.03, name
        assert abs(maximum) <= 0.05, name


@pytest.fixture(scope="module")
def places(sample):
    return pd.read_csv(sample(f"{NORTH_SEA}/stations.csv"), index_col="station")


@pytest.fixture(scope="module")
def north_sea(sample, places):
    truth = [read_buoy(sample(f"{NORTH_SEA}/stations/{name}.csv")) for name in STATIONS]
    missions = read_tracks(sample(f"{NORTH_SEA}/altimeter"), (53.5, 4))

    def make(names, factor=1, with_depth=False):
        nodes = []
        for name in names:
            lat, lon, depth_m = places.loc[name]
            nodes.append(
                Node(STATIONS.index(name), "m", name, lat, lon, depth_m if with_depth else None, None)
            )
        return Sea(nodes, truth, missions, factor)

    return make


@pytest.mark.parametrize(
    "station",
    [
        pytest.param("A121", marks=pytest.mark.xfail(strict=True, reason="its mean rises by 9%")),
        *STATIONS[1:],
    ],
)
def test_altimeters_leave_a_perfect_lone_node(north_sea, station):
    assert_kept(north_sea([station]).errors())


@pytest.mark.parametrize("with_depth", [False, True])
def test_altimeters_leave_a_perfect_mesh(north_sea, with_depth):
    assert_kept(north_sea(STATIONS, with_depth=with_depth).errors())


@pytest.mark.parametrize("factor", [0.8, 1.2])
@pytest.mark.parametrize("names", [*([name] for name in OFFSHORE), STATIONS])
def test_altimeters_remove_a_planted_error_offshore(north_sea, names, factor):
    errors = north_sea(names, factor).errors()
    assert max(abs(errors[name][0]) for name in names if name in OFFSHORE) <= 0.03


@pytest.mark.parametrize("name", OTHER_SITES)
def test_other_seas(sample, name):
    buoy, cells, lat, lon = OTHER_SITES[name]
    sea = Sea(
        [Node(0, "m", name, lat, lon, None, None)],
        [read_buoy(sample(buoy))],
        read_tracks(sample(cells), (lat, lon)),
    )
    assert_kept(sea.errors())
    if name in ("bilbao", "51003"):
        sea.factor = 0.8
        assert abs(sea.errors()[name][0]) <= 0.04


def test_a_node_off_oahu_is_not_given_the_open_ocean(sample):
    with pytest.raises(api.InputError, match="too far from a node"):
        api.fit(sample("field/waimea/waverys"), sample("altimeter/imos/oahu"), lat=21.75, lon=-158.083)


def test_the_north_sea_through_the_database(swellmark, sample, places):
    for path in sample(f"{NORTH_SEA}/altimeter").iterdir():
        swellmark("ingest", path, "--mission", path.stem)
    for name, (lat, lon, _) in places.iterrows():
        file = sample(f"{NORTH_SEA}/stations/{name}.csv"), "--lat", lat, "--lon", lon
        if name not in ("L91", "Oosterschelde11"):
            swellmark("ingest", *file, "--station", name)
        if name in ("L91", "Q1", "Oosterschelde11"):
            swellmark("ingest", *file, "--hindcast", name)
    swellmark("calibrate")
    results = {
        row["hindcast"]: row for row in swellmark.json("correct")["corrections"] if row["variable"] == "hs"
    }
    assert {row["method"] for row in results.values()} == {"none"}
    assert "the buoy on it decides" in results["Q1"]["note"]
    assert "allow_far_observations" in results["Oosterschelde11"]["note"]


def test_waimeas_daily_means(sample, tmp_path):
    files = sample("field/waimea/waverys"), sample("field/waimea/daily_means.csv")
    output = run_command("fit", *files, "--column", "hs=wave_height_51201h", "--out", tmp_path / "fit.json")
    correction = api.load_fit(tmp_path / "fit.json")
    assert correction.rmse_raw == pytest.approx(0.378, abs=0.001)
    assert correction.rmse_held_out <= 0.142
    assert "time zone" not in output.err
