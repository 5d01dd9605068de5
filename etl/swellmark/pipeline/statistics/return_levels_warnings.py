"""Say why a return level is refused, and what to beware of in those that are given."""

import numpy as np

from swellmark.domain.carried_corrections import CarriedCorrection
from swellmark.util.formatting import format_count, iso_times
from swellmark_models.arrays import HOUR_S
from swellmark_models.extremes.analysis import IRREGULAR_SHAPE, ExtremesOptions
from swellmark_models.extremes.correction_error import CorrectionError
from swellmark_models.extremes.levels import MAX_RECORD_MULTIPLE, MIN_GROUP_STORMS, Estimate, Refusal
from swellmark_models.extremes.observed_time import COARSE_STEP_S, SEASONS, ObservedTime
from swellmark_models.extremes.results import Extremes
from swellmark_models.extremes.tail_laws import LAW_NAMES
from swellmark_models.extremes.threshold import MIN_STORMS

# Beyond these, the user is warned.
LONG_RECORD_MULTIPLE = 4
WIDE_INTERVAL_RATIO = 2.0  # of the upper end to the level
UNEVEN_SEASONS_RATIO = 0.75  # of the least observed season to the most
LONE_PEAK_RATIO = 1.4  # of the largest peak to the next
BREAKING_HS_TO_DEPTH = 0.6
MANY_STORMS_A_YEAR = 25
MAX_SHARE_ABOVE_THRESHOLD = 0.2  # of the records; the automatic threshold leaves at most half that
MAX_MEAN_HOURS = 3

_FIXED_REASONS = {
    Refusal.NO_HEIGHTS: "the series has too few wave heights",
    Refusal.SCATTERED: (
        "the records are scattered, as satellite passes are, and miss the peaks of storms; "
        "use a continuous series, such as a hindcast that is corrected with them"
    ),
    Refusal.BELOW_THRESHOLD: (
        "storms pass the threshold less often than that, so the level is below it; lower the threshold"
    ),
    Refusal.THIN_GROUP: f"it has fewer than the {MIN_GROUP_STORMS} storms that a level needs",
}


def explain_refusal(refusal: Refusal | None, analysis: Extremes) -> str | None:
    """Give the reason for a refusal. It holds no height that could be taken for a level."""
    if refusal is None:
        return None
    observed = analysis.observed
    if refusal in _FIXED_REASONS or observed is None:
        return _FIXED_REASONS[refusal]
    match refusal:
        case Refusal.STEP_TOO_LONG:
            return (
                f"values that are {observed.step_s / HOUR_S:.0f} h apart miss the peaks of storms; "
                "use a series with a step of a few hours"
            )
        case Refusal.SEASON_UNOBSERVED:
            return (
                f"the record is too short, or lacks a season: {_name_least_observed_season(observed)} "
                "was not observed once through, so its storms are unknown"
            )
        case Refusal.TOO_FEW_STORMS:
            storms = format_count(analysis.peaks.time.size if analysis.peaks else 0, "storm")
            remedy = "use a longer record or a lower threshold"
            if _measure_share_above_threshold(analysis) > MAX_SHARE_ABOVE_THRESHOLD:
                remedy = "it is so low that storms run together, so raise it"
            return (
                f"too few storms: the threshold leaves {storms} in {observed.years:.1f} observed years, and "
                f"a fit needs {MIN_STORMS}; {remedy}"
            )
        case Refusal.DEPTH_LIMITED:
            shape = f"{analysis.gpd_shape:.2f}".replace("-1.00", "-1 or less")  # the fit stops there
            return (
                "the storm peaks crowd against a ceiling, as in a depth-limited sea, so no tail can be "
                f"fitted (its shape is {shape}, and an open sea's is above "
                f"{IRREGULAR_SHAPE}); find the levels in deeper water, and bring them inshore at the design "
                "water level; if the water is deep, try a lower threshold"
            )
    return (
        f"the period is far beyond the record, at more than {MAX_RECORD_MULTIPLE} times its "
        f"{observed.years:.1f} observed years"
    )


def _measure_share_above_threshold(analysis: Extremes) -> float:
    if analysis.record is None or analysis.threshold is None:
        return 0.0
    return float(np.mean(analysis.record.column("hs") > analysis.threshold))


def _name_least_observed_season(observed: ObservedTime) -> str:
    return SEASONS[observed.years_by_season.argmin()]


def list_warnings(analysis: Extremes, options: ExtremesOptions, depth_m: float | None) -> list[str]:
    """List the refusals, and then the warnings about the record and its tail."""
    if analysis.refusal or analysis.observed is None:
        return [f"no return levels are given: {explain_refusal(analysis.refusal, analysis)}"]
    given = {level.years: level.estimate for level in analysis.levels if level.estimate}
    return [
        *_list_refusals(analysis),
        *_warn_of_record(analysis, analysis.observed, given),
        *_warn_of_largest_peaks(analysis),
        *_warn_of_tail(analysis, given, depth_m),
        *_warn_of_other_laws(analysis, options, given),
    ]


def _name_levels(periods: list[float]) -> str:
    """Name some levels, as in "the 50- and 100-year levels"."""
    *others, last = (f"{years:g}-" for years in periods)
    return f"the {', '.join(others)} and {last}year levels" if others else f"the {last}year level"


def _list_refusals(analysis: Extremes) -> list[str]:
    warnings = []
    for refusal in Refusal:
        if periods := [level.years for level in analysis.levels if level.refusal == refusal]:
            verb = "is" if len(periods) == 1 else "are"
            warnings.append(f"{_name_levels(periods)} {verb} not given: {explain_refusal(refusal, analysis)}")
    for kind, groups in (("season", analysis.seasons), ("sector", analysis.sectors)):
        if thin := [group.name for group in groups if 0 < group.storms < MIN_GROUP_STORMS]:
            warnings.append(
                f"no return levels are given for a {kind} with fewer than {MIN_GROUP_STORMS} storms "
                f"({', '.join(thin)}); the overall levels bound theirs"
            )
    if not analysis.sectors and analysis.record and np.isfinite(analysis.record.column("dir")).any():
        warnings.append("no return levels are given by sector, as under half of the storms have a direction")
    return warnings


def _warn_of_record(analysis: Extremes, observed: ObservedTime, given: dict[float, Estimate]) -> list[str]:
    warnings = []
    if far := [years for years in given if years > LONG_RECORD_MULTIPLE * observed.years]:
        warnings.append(
            f"{observed.years:.1f} observed years are few for {_name_levels(far)}; design with the interval"
        )
    seasons = observed.years_by_season
    if seasons.min() < UNEVEN_SEASONS_RATIO * seasons.max():
        warnings.append(
            f"the gaps are seasonal: {_name_least_observed_season(observed)} was observed "
            f"{seasons.min():.1f} times and another season {seasons.max():.1f} times, so the return levels "
            "weight the storms to make up for it"
        )
    if (share := _measure_share_above_threshold(analysis)) > MAX_SHARE_ABOVE_THRESHOLD:
        warnings.append(
            f"{share:.0%} of the records are above the threshold, so storms run together and ordinary "
            "weather shapes the tail; the levels and their intervals are unsound, so raise it"
        )
    elif analysis.peak_rates is not None and analysis.peak_rates.sum() > MANY_STORMS_A_YEAR:
        warnings.append(
            f"the threshold is passed {analysis.peak_rates.sum():.0f} times a year, so ordinary weather "
            "shapes the tail; raise it, or lengthen the separation of storms"
        )
    if step := analysis.step_change:
        warnings.append(
            f"the mean Hs steps from {step.before:.2f} to {step.after:.2f} m around {step.year}, and return "
            "levels assume one climate; if the step is an artefact, use the years on its sound side"
        )
    return warnings


def _warn_of_largest_peaks(analysis: Extremes) -> list[str]:
    warnings = []
    if (spikes := analysis.spikes) and spikes.time.size:
        records = zip(spikes.column("hs"), iso_times(spikes.time), strict=True)
        listed = ", ".join(f"{hs:.2f} m at {time}" for hs, time in records)
        warnings.append(
            f"the return levels leave out {format_count(spikes.time.size, 'spike')}, too brief to be a storm "
            f"({listed}); they are too low if that was real"
        )
    if peaks := analysis.peaks:
        hs = peaks.column("hs")
        second, largest = np.argsort(hs)[-2:]
        if hs[largest] > LONE_PEAK_RATIO * hs[second]:
            warnings.append(
                f"one storm sets the tail: {hs[largest]:.2f} m at {iso_times(peaks.time)[largest]}, where "
                f"the next is {hs[second]:.2f} m; check that it is no spike, nor a rare cyclone"
            )
    return warnings


def _warn_of_tail(analysis: Extremes, given: dict[float, Estimate], depth_m: float | None) -> list[str]:
    warnings = []
    if analysis.gpd_shape is not None and analysis.gpd_shape < IRREGULAR_SHAPE:
        warnings.append(
            f"the tail ends abruptly (its shape is {analysis.gpd_shape:.2f}), by chance or because the depth "
            "limits the waves; design with the upper end of the interval"
        )
    if wide := [years for years, level in given.items() if level.high > WIDE_INTERVAL_RATIO * level.hs]:
        warnings.append(f"the storms set no useful upper bound on {_name_levels(wide)}")
    return warnings + (_warn_of_breaking(given, depth_m) if depth_m else [])


def _warn_of_breaking(given: dict[float, Estimate], depth_m: float) -> list[str]:
    """Warn of the levels that pass the breaking limit, and of those whose interval alone does."""
    warnings = []
    limit = BREAKING_HS_TO_DEPTH * depth_m
    if high := [years for years, level in given.items() if level.hs > limit]:
        warnings.append(
            f"in {depth_m:.1f} m of water, waves would break before they reached {_name_levels(high)}, "
            "and the fitted tail does not know that"
        )
    if near := [years for years, level in given.items() if level.hs <= limit < level.high]:
        warnings.append(
            f"in {depth_m:.1f} m of water, breaking limits Hs to about {limit:.1f} m, and the upper end of "
            f"the interval is above that for {_name_levels(near)}; the interval takes no account of the depth"
        )
    return warnings


def _warn_of_other_laws(
    analysis: Extremes, options: ExtremesOptions, given: dict[float, Estimate]
) -> list[str]:
    """Warn where another estimate of the longest level is above the leading law's whole interval."""
    if not given:
        return []
    years = max(given)
    others = {
        f"the {LAW_NAMES[name]} tail": level.estimate.hs
        for name, law in analysis.laws.items()
        for level in law.levels
        if level.years == years and level.estimate and name == "gpd" != options.distribution
    }
    if analysis.gev:
        others["the annual maxima"] = float(analysis.gev.level_at(years))
    return [
        f"by {source}, {_name_levels([years])} is above its interval; compare the laws before you design"
        for source, hs in others.items()
        if hs > given[years].high
    ]


def warn_of_coarse_values(analysis: Extremes, mean_hours: float | None) -> list[str]:
    """Warn that means over many hours, or values that are far apart, understate the peaks of storms."""
    step_s = analysis.observed.coarse_step_s if analysis.observed else None
    if mean_hours and mean_hours > MAX_MEAN_HOURS:
        subject = f"the values are means over {mean_hours:g} h, which understate"
    elif step_s and step_s > COARSE_STEP_S:
        subject = f"values that are {step_s / HOUR_S:.0f} h apart, whether means or not, understate"
    else:
        return []
    return [
        f"{subject} the peaks of storms, so the return levels are too low for hourly sea states; "
        "at the Sydney buoy, daily means put the 100-year level 14% low"
    ]


def warn_of_correction(
    analysis: Extremes, correction: CarriedCorrection | None, error: CorrectionError | None
) -> list[str]:
    """Repeat a correction's warning of an unfit tail, and say where its error is not well known."""
    if correction is None:
        return []
    warnings = [correction.tail_warning] if correction.tail_warning else []
    if analysis.refusal:
        return warnings
    if error is None:
        warnings.append(
            "the error of the correction is not known, so the intervals of the return levels leave it out "
            "and are too narrow"
        )
    elif correction.fit is None:
        warnings.append(
            "the series does not hold its fit, so the correction's error in the return levels is estimated "
            f"from its marks, as for {format_count(round(error.years), 'year')} of observations; that "
            "leaves out any bias of its storm peaks, and any error of a coastal wave model"
        )
    return warnings
