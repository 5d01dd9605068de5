"""Our side of each comparison. Its imports are in the functions, so that each peak of memory is its own."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from support.peering import Arrays, Work, serve

from swellmark_models.arrays import Floats, Times


def matchups(home: NDArray[np.str_], mission: NDArray[np.str_]) -> Work:
    from swellmark.config.home import Home
    from swellmark.config.settings import Settings
    from swellmark.db.access import open_database
    from swellmark.db.records import input_files
    from swellmark.pipeline.calibration.matchups import MatchupSearch, find_matchups
    from swellmark.pipeline.workspace import Workspace

    own = Home(Path(home.item()))
    db, url = open_database(own)
    workspace = Workspace(own, Settings(), url, db)
    search = MatchupSearch(mission.item(), input_files.snapshot_loads(db), workspace.settings.calibration)

    def work() -> Arrays:
        db.execute("delete from store.found")  # or a repeat would only read the first one's result
        found = find_matchups(workspace, search)
        text = {name: found[name].to_numpy(str) for name in ("variable", "station")}
        return text | {name: found[name].to_numpy() for name in ("time", "points", "raw", "target")}

    return work


def directional_fit(time: Times, model: Floats, direction: Floats, observed: Floats, **shape: Any) -> Work:
    from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions, fit_directional
    from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs

    pairs = Pairs(ModelSample(time, model, direction), observed, np.full(time.size, BUOY))
    settings = DirectionalOptions(**{name: value.item() for name, value in shape.items()})
    return lambda: {"knots": np.array([*fit_directional(pairs, settings).parameters().values()])}


def quantile_mapping(time: Times, model: Floats, observed: Floats) -> Work:
    from swellmark_models.corrections.transfer_functions.quantile_map import fit_qm
    from swellmark_models.pairing.pairs import BUOY, ModelSample, Pairs

    direction, source = np.full(time.size, np.nan), np.full(time.size, BUOY)

    def work() -> Arrays:
        corrected = np.empty_like(model)
        for node, values in enumerate(model):
            states = ModelSample(time, values, direction)
            corrected[node] = fit_qm(Pairs(states, observed[node], source)).apply(states)
        return {"corrected": corrected}

    return work


def selection(components: Floats, offshore_hs: Floats, count: NDArray[np.intp]) -> Work:
    from swellmark_models.downscaling.selection import select_cases

    return lambda: {"cases": select_cases(components, count.item(), offshore_hs)}


def reconstruction(components: Floats, offshore_hs: Floats, cases: NDArray[np.intp], results: Floats) -> Work:
    from swellmark_models.downscaling.rbf import RbfInterpolant
    from swellmark_models.downscaling.reconstruction import fit_reconstruction
    from swellmark_models.downscaling.waves import WaveParameters

    def work() -> Arrays:
        fitted = fit_reconstruction(
            components[cases], offshore_hs[cases], WaveParameters(*results[:, :, None])
        )
        series = fitted.predict(components, offshore_hs)
        return {
            "series": np.array([series.hs, series.tp, series.direction])[:, :, 0],
            "shape": RbfInterpolant(fitted.cases, fitted.squarings, fitted.weights, fitted.linear).shape[
                0, 0
            ],
        }

    return work


def return_levels(time: Times, hs: Floats, threshold: Floats, years: Floats) -> Work:
    """Prepare the whole analysis of extremes, with its tables and warnings."""
    from swellmark.pipeline.statistics.return_levels import ReturnLevelOptions, compute_return_levels
    from swellmark_models.pairing.pairs import PointSeries

    options = ReturnLevelOptions(threshold.item(), return_periods=tuple(years))

    def work() -> Arrays:
        summary = compute_return_levels(PointSeries(time, {"hs": hs}), options).summary
        levels = [level["hs"] for level in summary["levels"]]
        return {"storms": np.array(summary["storms"]), "hs": np.array(levels, float)}

    return work


def overall_levels(time: Times, hs: Floats, threshold: Floats, years: Floats) -> Work:
    """Prepare the levels and intervals of the three laws, without the analysis's checks and groups."""
    from swellmark_models.extremes.analysis import ExtremesOptions, find_overall_levels
    from swellmark_models.pairing.pairs import PointSeries

    options = ExtremesOptions(threshold=threshold.item(), return_periods=tuple(years))

    def work() -> Arrays:
        levels = find_overall_levels(PointSeries(time, {"hs": hs}), options).levels
        return {"hs": np.array([level.estimate.hs for level in levels if level.estimate])}

    return work


if __name__ == "__main__":
    serve(
        matchups, directional_fit, quantile_mapping, selection, reconstruction, return_levels, overall_levels
    )
