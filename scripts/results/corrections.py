"""Correct real hindcasts by buoys, and score them on years that the fit did not see."""

import numpy as np
import pandas as pd

import swellmark
from scripts.results import pairs
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, format_signed, result_table
from swellmark_models.corrections.fitting import FitOptions, select_and_fit
from swellmark_models.pairing.pairs import BUOY, Pairs, list_context_names, sample_hindcast

SITES = {
    "Sydney, daily ERA5": pairs.sydney,
    "Sydney, 3-hourly WAVERYS": pairs.sydney_waverys,
    "Santander, hourly GOW": pairs.santander_gow,
    "Gold Coast, 3-hourly WAVERYS": pairs.gold_coast,
}
SYDNEY_YEARS = range(1994, 2014)  # whole years, after the step in WAVERYS


@result_table("methods", "method", *SITES)
def tabulate_methods(sample: FindSample) -> Rows:
    """Yield each method's held-out RMSE and quantile error, and then the bias of the storm peaks."""
    sites = [swellmark.assess(*read(sample)) for read in SITES.values()]
    yield "pairs", *(f"{scores['pairs'].iloc[0]:,}" for scores in sites)
    for method in sites[0].index:
        yield f"`{method}`", *(_describe_errors(scores, method) for scores in sites)
    for method in ("none", "directional", "conditional"):
        biases = (format_signed(scores["peak_bias"][method], "+.1%") for scores in sites)
        yield f"peak bias of `{method}`", *biases
    are_unfit = ["unfit for design" in " ".join(scores.attrs["warnings"]) for scores in sites]
    yield "warned as unfit for design", *("yes" if is_unfit else "no" for is_unfit in are_unfit)


def _describe_errors(scores: pd.DataFrame, method: str) -> str:
    emphasis = "**" if scores["chosen"][method] else ""
    rmse = f"{emphasis}{scores['rmse_held_out'][method]:.3f}{emphasis}"
    return f"{rmse} ({scores['quantile_error'][method]:.2f})"


def estimate_fifty_year_level(heights: "pd.Series[float]") -> float:
    """Fit a Gumbel law to the annual maxima, by their moments, and return its 50-year level."""
    maxima = heights.groupby(pairs.get_years(heights)).max()
    scale = maxima.std() * np.sqrt(6) / np.pi
    return float(maxima.mean() - scale * (np.euler_gamma + np.log(-np.log(1 - 1 / 50))))


def score_short_fits(model: pd.DataFrame, buoy: pd.DataFrame, years_in_fit: int) -> pd.DataFrame:
    """Fit on each block of Sydney's years, and return a row of scores on all the other years."""
    series = pairs.to_point_series(model)
    observed = buoy["hs"].reindex(model.index).dropna()
    observed = observed[pairs.get_years(observed).isin(SYDNEY_YEARS)]
    context = list_context_names("hs", list(series.values), series.timeline.step_s)
    sea_states = sample_hindcast(series, "hs", context, observed.index.to_numpy("datetime64[us]"), 0)
    paired = Pairs(sea_states, observed.to_numpy(), np.full(observed.size, BUOY))
    rows = []
    for first in SYDNEY_YEARS[: len(SYDNEY_YEARS) - years_in_fit + 1 : years_in_fit]:
        in_fit = pairs.get_years(observed).isin(range(first, first + years_in_fit))
        if in_fit.sum() < 200:  # a year that the buoy mostly missed
            continue
        fit = select_and_fit(paired.take(in_fit), "hs", FitOptions(bootstrap_samples=0), hindcast=series).fit
        truth = observed[~in_fit]
        corrected = pd.Series(fit.correct_sample(sea_states.take(~in_fit)), truth.index)
        assert fit.spread
        low, high = fit.spread.bounds_around(corrected.to_numpy())
        held = (truth >= low) & (truth <= high)
        rows.append(
            {
                "rmse": np.sqrt(np.mean((corrected - truth) ** 2)),
                "level_error": estimate_fifty_year_level(corrected) / estimate_fifty_year_level(truth) - 1,
                "held": held.mean(),
                "top_observed_held": held[truth >= truth.quantile(0.999)].mean(),
                "top_corrected_held": held[corrected >= corrected.quantile(0.999)].mean(),
            }
        )
    return pd.DataFrame(rows)


@result_table(
    "short-fits",
    *("hindcast, years in the fit", "RMSE, m", "bias of the 50-year level", "its RMS error"),
    *("observations inside the 95% interval", "the top 0.1% of them inside it"),
)
def tabulate_short_fits(sample: FindSample) -> Rows:
    """Yield the mean scores of fits on one year and on three."""
    for label, read in (("WAVERYS", pairs.sydney_waverys), ("daily ERA5", pairs.sydney)):
        model, buoy = read(sample)
        for years_in_fit in (1, 3):
            scores = score_short_fits(model, buoy, years_in_fit)
            yield (
                f"{label}, {years_in_fit}",
                f"{scores['rmse'].mean():.3f}",
                format_signed(scores["level_error"].mean(), "+.1%"),
                f"{np.sqrt(np.mean(scores['level_error'] ** 2)):.1%}",
                *(f"{scores[share].mean():.0%}" for share in ("held", "top_observed_held")),
            )


@result_table(
    "direction",
    *("buoy", "pairs", "raw", "`rotation`", "`auto`"),
    "in the highest tenth of the waves, raw and `auto`",
)
def tabulate_directions(sample: FindSample) -> Rows:
    """Yield the held-out mean absolute error of direction at each buoy."""
    for label, read in (
        ("Gold Coast, in 17 m", pairs.gold_coast),
        ("Sydney, offshore", pairs.sydney_waverys),
    ):
        scores = swellmark.assess(*read(sample), variable="dir")
        (chosen,) = scores.index[scores["chosen"]]
        yield (
            label,
            f"{scores['pairs'].iloc[0]:,}",
            *(f"{scores['mae'][method]:.1f}°" for method in ("none", "rotation", chosen)),
            " and ".join(f"{scores['mae_storms'][method]:.1f}°" for method in ("none", chosen)),
        )
