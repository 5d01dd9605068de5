"""Describe a study's series: statistics, tables of the wave climate, and agreement with buoys."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swellmark.domain.coastal_records import ReconstructedSeries
from swellmark.domain.coastal_series import HELD_DOWN_SHARE, CaseResults
from swellmark.pipeline.downscaling.forcing import MAX_STEP_S, WAVE_VARIABLES
from swellmark.products.netcdf.coastal_files import PERCENTILES
from swellmark_models.altimetry.comparison import score_against_reference
from swellmark_models.arrays import Floats, Ints, to_seconds
from swellmark_models.downscaling.rbf import min_case_count
from swellmark_models.downscaling.reconstruction import compute_error_curve
from swellmark_models.downscaling.waves import WaveParameters
from swellmark_models.metrics import direction_error
from swellmark_models.pairing.buoy_series import align_to_hindcast, find_clock_shift
from swellmark_models.pairing.pairs import BUOY, PointSeries
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles
from swellmark_models.site_climate import distributions
from swellmark_models.site_climate.power import mean_energy_flux

Row = dict[str, Any]
MIN_BUOY_PAIRS = 30
SCORED_CELLS = 48  # of a whole grid, at most
_ERROR_CURVE_POINTS = 8
_QUANTILE_COUNT = 30
_HS_CLASSES = 12  # about
_HS_CLASS_WIDTHS_M = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
_TP_EDGES_S = np.arange(0.0, 22, 2)


class BuoyValidation(NamedTuple):
    """How a point's series agrees with its buoy."""

    scores: Row
    """As they stand in the study's summary."""
    hs_pairs: Floats
    """Two rows: the reconstructed Hs, and the observed."""


def select_scored_sites(results: CaseResults, points: int) -> Ints:
    """Select the wet sites whose error counts: the first `points`, and an even sample of the cells after."""
    wet = results.wet_sites
    cells = wet[wet >= points]
    return np.append(wet[wet < points], cells[:: 1 + cells.size // SCORED_CELLS])


def compute_worst_error(results: CaseResults, points: int) -> float:
    """Compute the largest leave-one-out RMSE of Hs at the scored sites, in metres."""
    reconstruction = results.fit(select_scored_sites(results, points))
    return float(np.nanmax(reconstruction.error.hs, initial=0))


def tabulate_error_curve(results: CaseResults, points: int) -> Row:
    """Tabulate the mean and the worst leave-one-out error of Hs, against the number of cases."""
    case_count, component_count = results.case_components.shape
    fewest = min(2 * min_case_count(component_count), case_count)
    counts = np.unique(np.geomspace(fewest, case_count, _ERROR_CURVE_POINTS).round().astype(int))
    hs, tp, direction = results.waves[:3, :, select_scored_sites(results, points)]
    waves = WaveParameters(hs, tp, direction)
    curve = compute_error_curve(results.case_components, results.case_offshore_hs, waves, counts)
    errors = np.ma.masked_invalid(curve.hs)
    return {
        "cases": counts.tolist(),
        "mean": errors.mean(axis=1).filled(np.nan).tolist(),
        "worst": errors.max(axis=1).filled(np.nan).tolist(),
    }


def compute_site_statistics(series: ReconstructedSeries, depth: Floats) -> dict[str, Floats]:
    """Compute each statistic at each site of a batch, over the times that have waves."""
    waves = series.waves[np.flatnonzero(np.isfinite(series.waves.hs).any(axis=1))]
    if waves.hs.size:
        percentiles = np.percentile(waves.hs, PERCENTILES, axis=0, method="hazen")
    else:
        percentiles = np.full((len(PERCENTILES), depth.size), np.nan)
    flux, flux_direction = mean_energy_flux(waves.hs, waves.tp, waves.direction, depth)
    return {
        "depth_m": depth,
        "hs_mean": np.ma.masked_invalid(waves.hs).mean(axis=0).filled(np.nan),
        **{f"hs_p{percent}": values for percent, values in zip(PERCENTILES, percentiles, strict=True)},
        "hs_max": np.fmax.reduce(series.waves.hs, axis=0),
        "tp_mean": np.ma.masked_invalid(waves.tp).mean(axis=0).filled(np.nan),
        "flux_kw_m": flux,
        "flux_dir": flux_direction,
        "hs_error": series.error.hs,
        "tp_error": series.error.tp,
        "dir_error": series.error.direction,
        "outside_share": series.outside.sum(axis=0) / max(len(waves.hs), 1),
    }


def find_interval_of_largest(series: ReconstructedSeries, column: int) -> Row:
    """Return the ends of the interval of a site's largest Hs, which are None if the forcing has none."""
    largest = np.nan_to_num(series.waves.hs[:, column]).argmax()
    ends = {name: round(float(values[largest, column]), 5) for name, values in series.hs_ends.items()}
    return {"hs_max_low": ends.get("hs_low"), "hs_max_high": ends.get("hs_high")}


def explain_held_down_sites(sites: Sequence[str]) -> str:
    """Word the warning that these sites have too few cases for their highest waves."""
    return (
        f"at {', '.join(sites)}, the largest Hs is held to what the cases support, over "
        f"{HELD_DOWN_SHARE:.0%} below its interpolated value; unless breaking limits the waves there, it may "
        "be too low, so run more cases"
    )


def tabulate_climate(series: PointSeries) -> Row:
    """Tabulate a point's wave rose, its joint distribution of Hs and Tp, and its monthly percentiles."""
    hs, tp, direction = (series.values[name] for name in WAVE_VARIABLES)
    hs_edges = _choose_hs_edges(hs)
    monthly = distributions.monthly_percentiles(series.time, hs, PERCENTILES).round(3).T.tolist()
    return {
        "rose": _distribution_to_json(distributions.wave_rose(hs, direction, hs_edges), "dir"),
        "hs_tp": _distribution_to_json(distributions.hs_tp_table(hs, tp, hs_edges, _TP_EDGES_S), "tp_from"),
        "monthly": {f"p{percent}": values for percent, values in zip(PERCENTILES, monthly, strict=True)},
    }


def validate_against_buoy(series: PointSeries, buoy: PointSeries) -> BuoyValidation | None:
    """Score a point's series against its buoy. Return None if they share too few times."""
    aligned = align_to_hindcast(series, buoy, "hs", "instant", MAX_STEP_S)
    interpolation = series.timeline.interpolation_at(to_seconds(aligned.time), MAX_STEP_S)
    modelled = {
        "hs": interpolation.linear(series.values["hs"]),
        "tp": interpolation.linear(series.values["tp"]),
        "dir": interpolation.circular(series.values["dir"]),
    }
    not_measured = np.full(aligned.time.size, np.nan)
    observed = {name: aligned.other_variables.get(name, not_measured) for name in WAVE_VARIABLES}
    observed["hs"] = aligned.value

    is_paired = {}
    pairs = {}
    for name in WAVE_VARIABLES:
        rows = (aligned.source == BUOY) & np.isfinite(modelled[name] + observed[name])
        is_paired[name] = rows
        if rows.sum() >= MIN_BUOY_PAIRS:
            pairs[name] = np.array([modelled[name][rows], observed[name][rows]])
    if "hs" not in pairs:
        return None

    scores: Row = {}
    for name in ("hs", "tp"):
        if name in pairs:
            scores[name] = {"pairs": pairs[name].shape[1]} | score_against_reference(*pairs[name])
    probabilities = gumbel_probabilities(pairs["hs"].shape[1], _QUANTILE_COUNT)
    scores["quantiles"] = [
        hazen_quantiles(np.sort(hs), probabilities).round(3).tolist() for hs in pairs["hs"]
    ]
    scores["suspect_shift_hours"] = find_clock_shift(series, buoy, "hs", aligned, MAX_STEP_S)

    in_rose = is_paired["hs"] & is_paired["dir"]
    if in_rose.sum() >= MIN_BUOY_PAIRS:
        hs_edges = _choose_hs_edges(pairs["hs"])
        roses = [
            distributions.wave_rose(waves["hs"][in_rose], waves["dir"][in_rose], hs_edges)
            for waves in (modelled, observed)
        ]
        bias, spread = direction_error(*pairs["dir"]) or (None, None)
        scores["dir"] = {
            "bias": bias,
            "spread": spread,
            "overlap": distributions.distribution_overlap(*roses),
        }
        scores["roses"] = [_distribution_to_json(rose, "dir") for rose in roses]
    return BuoyValidation(scores, pairs["hs"])


def _choose_hs_edges(hs: Floats) -> Floats:
    """Choose classes of a round width that reach the highest wave."""
    highest = float(np.nanmax(hs, initial=0))
    wide_enough = (width for width in _HS_CLASS_WIDTHS_M if width * _HS_CLASSES >= highest)
    width = next(wide_enough, _HS_CLASS_WIDTHS_M[-1])
    return distributions.list_class_edges(hs, width)


def _distribution_to_json(distribution: distributions.JointDistribution, other_key: str) -> Row:
    return {
        "hs_from": distribution.hs_edges.round(2).tolist(),
        other_key: distribution.other_classes.tolist(),
        "share": distribution.share.round(6).tolist(),
    }
