"""What a study says of its series: statistics, tables of the climate, and agreement with buoys."""

from typing import Any

import numpy as np

from swellmark.domain.coastal_records import CaseResults, ReconstructedSeries
from swellmark.pipeline.downscaling.forcing import LONGEST_STEP_S
from swellmark.products.netcdf.coastal_files import PERCENTILES
from swellmark_models.altimetry.comparison import score_against_reference
from swellmark_models.arrays import Floats, Ints, to_seconds
from swellmark_models.downscaling import climate
from swellmark_models.downscaling.rbf import min_case_count
from swellmark_models.downscaling.reconstruction import compute_error_curve
from swellmark_models.downscaling.waves import WaveParameters
from swellmark_models.metrics import direction_error
from swellmark_models.pairing.buoy_series import align_to_hindcast, find_clock_shift
from swellmark_models.pairing.pairs import BUOY, PointSeries
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

Row = dict[str, Any]
MIN_PAIRS = 30
JUDGED_CELLS = 48
_HS_STEPS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
_TP_EDGES = np.arange(0.0, 22, 2)


def select_scored_sites(results: CaseResults, points: int) -> Ints:
    """Whose error counts: every point, and an even sample of a whole grid."""
    wet = results.wet_sites
    cells = wet[wet >= points]
    return np.append(wet[wet < points], cells[:: 1 + cells.size // JUDGED_CELLS])


def compute_worst_error(results: CaseResults, points: int) -> float:
    return float(np.nanmax(results.fit(select_scored_sites(results, points)).error.hs, initial=0))


def tabulate_error_curve(results: CaseResults, points: int) -> Row:
    """The leave-one-out error of Hs, of the first so many cases."""
    cases, components = results.case_components.shape
    counts = np.unique(np.geomspace(min(2 * min_case_count(components), cases), cases, 8).round().astype(int))
    waves = WaveParameters(*results.waves[:3, :, select_scored_sites(results, points)])
    errors = np.ma.masked_invalid(
        compute_error_curve(results.case_components, results.case_offshore_hs, waves, counts).hs
    )
    return {"cases": counts.tolist()} | {
        name: one.filled(np.nan).tolist()
        for name, one in (("mean", errors.mean(axis=1)), ("worst", errors.max(axis=1)))
    }


def compute_site_statistics(series: ReconstructedSeries, depth: Floats) -> dict[str, Floats]:
    """Of each site."""
    waves = series.waves[np.flatnonzero(np.isfinite(series.waves.hs).any(axis=1))]
    hs, tp = (np.ma.masked_invalid(one) for one in (waves.hs, waves.tp))
    percentiles = (
        np.percentile(waves.hs, PERCENTILES, axis=0, method="hazen")
        if waves.hs.size
        else np.full((len(PERCENTILES), depth.size), np.nan)
    )
    flux, direction = climate.mean_energy_flux(waves.hs, waves.tp, waves.direction, depth)
    return {
        "depth_m": depth,
        "hs_mean": hs.mean(axis=0).filled(np.nan),
        **{f"hs_p{one}": row for one, row in zip(PERCENTILES, percentiles, strict=True)},
        "hs_max": np.fmax.reduce(series.waves.hs, axis=0),
        "tp_mean": tp.mean(axis=0).filled(np.nan),
        "flux_kw_m": flux,
        "flux_dir": direction,
        "hs_error": series.error.hs,
        "tp_error": series.error.tp,
        "dir_error": series.error.direction,
        "outside_share": series.outside.sum(axis=0) / max(len(waves.hs), 1),
    }


def _hs_edges(hs: Floats, classes: int) -> Floats:
    top = float(np.nanmax(hs, initial=0))
    step = next((one for one in _HS_STEPS if one * classes >= top), _HS_STEPS[-1])
    return np.arange(int(top / step) + 1) * step


def _table(table: climate.JointDistribution, other: str) -> Row:
    return {
        "hs_from": table.hs_edges.round(2).tolist(),
        other: table.other_classes.tolist(),
        "share": table.share.round(6).tolist(),
    }


def tabulate_climate(series: PointSeries) -> Row:
    hs, tp, direction = (series.values[name] for name in ("hs", "tp", "dir"))
    monthly = climate.monthly_percentiles(series.time, hs, PERCENTILES).round(3)
    return {
        "rose": _table(climate.wave_rose(hs, direction, _hs_edges(hs, 12)), "dir"),
        "hs_tp": _table(climate.hs_tp_table(hs, tp, _hs_edges(hs, 12), _TP_EDGES), "tp_from"),
        "monthly": {f"p{one}": column.tolist() for one, column in zip(PERCENTILES, monthly.T, strict=True)},
    }


def validate_against_buoy(series: PointSeries, buoy: PointSeries) -> tuple[Row, Floats] | None:
    """The scores, and the pairs of Hs as estimate and observation. None if they share too few times."""
    observed = align_to_hindcast(series, buoy, "hs", "instant", LONGEST_STEP_S)
    at = series.timeline.interpolation_at(to_seconds(observed.time), LONGEST_STEP_S)
    ours = {
        name: (at.circular if name == "dir" else at.linear)(series.values[name])
        for name in ("hs", "tp", "dir")
    }
    theirs = (
        dict.fromkeys(ours, np.full(observed.time.size, np.nan))
        | observed.other_variables
        | {"hs": observed.value}
    )
    shared = {name: (observed.source == BUOY) & np.isfinite(ours[name] + theirs[name]) for name in ours}
    pairs = {
        name: np.array([ours[name][rows], theirs[name][rows]])
        for name, rows in shared.items()
        if rows.sum() >= MIN_PAIRS
    }
    if "hs" not in pairs:
        return None
    scores: Row = {
        name: {"pairs": pairs[name].shape[1]} | score_against_reference(*pairs[name])
        for name in ("hs", "tp")
        if name in pairs
    }
    probabilities = gumbel_probabilities(pairs["hs"].shape[1], 30)
    scores["quantiles"] = [
        hazen_quantiles(np.sort(one), probabilities).round(3).tolist() for one in pairs["hs"]
    ]
    scores["suspect_shift_hours"] = find_clock_shift(series, buoy, "hs", observed, LONGEST_STEP_S)
    if (rows := shared["hs"] & shared["dir"]).sum() >= MIN_PAIRS:
        roses = [
            climate.wave_rose(one["hs"][rows], one["dir"][rows], _hs_edges(pairs["hs"], 12))
            for one in (ours, theirs)
        ]
        bias, spread = direction_error(*pairs["dir"]) or (None, None)
        scores["dir"] = {"bias": bias, "spread": spread, "overlap": climate.distribution_overlap(*roses)}
        scores["roses"] = [_table(one, "dir") for one in roses]
    return scores, pairs["hs"]
