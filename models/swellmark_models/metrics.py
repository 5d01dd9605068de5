"""Scores of an estimate against observations. Bias is estimate − observation."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import unit_vectors
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

PARTITION_PROBABILITIES = (0.25, 0.5, 0.75, 0.9, 0.99)
PDF_BINS = 40
SURVIVAL_BINS = 8
AIR_DENSITY = 1.225


def rmse(estimate: Floats, observed: Floats) -> float:
    """Root-mean-square error (Ribal and Young 2019, eq. 8)."""
    return float(np.sqrt(np.mean((estimate - observed) ** 2)))


def correlation(estimate: Floats, observed: Floats) -> float | None:
    """Pearson's (Penalba et al. 2023, eq. 10). None if either is constant."""
    if np.ptp(estimate) < 1e-9 or np.ptp(observed) < 1e-9:
        return None
    return float(np.corrcoef(estimate, observed)[0, 1])


def quantile_error(estimate: Floats, observed: Floats, count: int = 20) -> float:
    """RMS difference of Gumbel-spaced quantiles, which weighs the storms that RMSE hardly sees."""
    probabilities = gumbel_probabilities(observed.size, count)
    return rmse(
        hazen_quantiles(np.sort(estimate), probabilities), hazen_quantiles(np.sort(observed), probabilities)
    )


def moments(values: Floats) -> dict[str, float]:
    """Mínguez et al. (2011), section 2f. The kurtosis of a normal distribution is 3."""
    mean, spread = float(values.mean()), float(values.std())
    standard = (values - mean) / (spread or np.nan)
    squares = standard * standard
    shape = {"skewness": float(np.mean(squares * standard)), "kurtosis": float(np.mean(squares * squares))}
    return {"mean": mean, "std": spread} | shape


def direction_error(estimate: Floats, observed: Floats) -> tuple[float, float] | None:
    """The circular mean and standard deviation of the difference, in degrees. Clockwise is positive."""
    turns = unit_vectors(estimate - observed)
    if (turns := turns[~np.isnan(turns)]).size < 2:
        return None
    length = np.clip(abs(turns.mean()), 1e-9, 1)
    return float(np.angle(turns.mean(), deg=True)), float(np.degrees(np.sqrt(abs(2 * np.log(length)))))


def assign_partitions(observed: Floats) -> Ints:
    """0 to 5, from calm to extreme (Penalba et al. 2023, section 3.2.2)."""
    return np.searchsorted(np.quantile(observed, PARTITION_PROBABILITIES), observed)


def pdf_score(estimate: Floats, observed: Floats, bins: int = PDF_BINS) -> float:
    """The area that two distributions share: Σ min(p, q), as Penalba et al.'s eq. 11 should read."""
    # The observations set the bins, so that every estimate is scored on the same ones.
    edges = np.histogram_bin_edges(observed, bins)
    ours, theirs = (np.histogram(values, edges)[0] / values.size for values in (estimate, observed))
    return float(np.minimum(ours, theirs).sum())


def added_value(corrected: Floats, raw: Floats, observed: Floats, bins: int = PDF_BINS) -> float | None:
    """DAV in per cent (Penalba et al. 2023, eq. 12). None where the raw score is zero."""
    before = pdf_score(raw, observed, bins)
    return 100 * (pdf_score(corrected, observed, bins) / before - 1) if before else None


def added_value_ore(corrected: Floats, raw: Floats, observed: Floats) -> float | None:
    """DAV_ORE (eq. 13): the mean of the DAV of each series' lower 99% and of its top 1%."""
    split = int(PARTITION_PROBABILITIES[-1] * observed.size)
    ordered = np.sort([corrected, raw, observed])
    production, survival = (
        added_value(part[0], part[1], part[2], bins)
        for part, bins in ((ordered[:, :split], PDF_BINS), (ordered[:, split:], SURVIVAL_BINS))
    )
    return None if production is None or survival is None else (production + survival) / 2


def wave_power(height: Floats, peak_period: Floats) -> Floats:
    """kW/m in deep water, with an energy period of 0.9 Tp (Penalba et al. 2023)."""
    return 0.49 * 0.9 * height**2 * peak_period


def wind_power(speed: Floats) -> Floats:
    """W/m² (Penalba et al. 2023)."""
    return 0.5 * AIR_DENSITY * speed**3
