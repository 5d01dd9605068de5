"""Scores of an estimate against observations. Bias is always estimate − observation."""

import numpy as np

from swellmark_models.arrays import Floats, Ints
from swellmark_models.circular import unit_vectors
from swellmark_models.quantiles import gumbel_probabilities, hazen_quantiles

PARTITION_PROBABILITIES = (0.25, 0.5, 0.75, 0.9, 0.99)
PDF_BINS = 40
SURVIVAL_BINS = 8  # fewer, as they hold only the top 1% of the values
AIR_DENSITY = 1.225  # kg/m³
WAVE_POWER_FACTOR = 0.49  # kW/(m³·s)
ENERGY_TO_PEAK_PERIOD = 0.9


def rmse(estimate: Floats, observed: Floats) -> float:
    """Return the root-mean-square error, √mean((estimate − observed)²) (Ribal and Young 2019, eq. 8)."""
    return float(np.sqrt(np.mean((estimate - observed) ** 2)))


def correlation(estimate: Floats, observed: Floats) -> float | None:
    """Return Pearson's correlation, from −1 to 1, or None if either series is constant.

    r = cov(estimate, observed) / (σ_estimate·σ_observed) (Penalba et al. 2023, eq. 10).
    """
    if np.ptp(estimate) < 1e-9 or np.ptp(observed) < 1e-9:
        return None
    return float(np.corrcoef(estimate, observed)[0, 1])


def quantile_error(estimate: Floats, observed: Floats, count: int = 20) -> float:
    """Return the RMS difference between `count` quantiles of the two samples, spaced on a Gumbel scale.

    It ignores timing, and gives weight to the storms, which the RMSE hardly sees.
    """
    probabilities = gumbel_probabilities(observed.size, count)
    estimated_quantiles = hazen_quantiles(np.sort(estimate), probabilities)
    observed_quantiles = hazen_quantiles(np.sort(observed), probabilities)
    return rmse(estimated_quantiles, observed_quantiles)


def moments(values: Floats) -> dict[str, float]:
    """Return the mean, std, skewness and kurtosis, by name (Mínguez et al. 2011, section 2f).

    With z = (x − mean)/std, the skewness is mean(z³) and the kurtosis is mean(z⁴), which is 3 for a normal
    distribution. Both are NaN for a constant series.
    """
    mean = float(values.mean())
    std = float(values.std())
    z = (values - mean) / (std or np.nan)
    z_squared = z * z
    return {
        "mean": mean,
        "std": std,
        "skewness": float(np.mean(z_squared * z)),
        "kurtosis": float(np.mean(z_squared * z_squared)),
    }


def direction_error(estimate: Floats, observed: Floats) -> tuple[float, float] | None:
    """Return the circular mean and standard deviation of estimate − observed, in degrees.

    The mean is the direction of the differences' mean unit vector, and clockwise is positive. If that vector
    has length R, the standard deviation is √(−2·ln R). Return None with fewer than two known differences.
    """
    differences = unit_vectors(estimate - observed)
    differences = differences[~np.isnan(differences)]
    if differences.size < 2:
        return None
    mean_vector = differences.mean()
    length = np.clip(abs(mean_vector), 1e-9, 1)
    return float(np.angle(mean_vector, deg=True)), float(np.degrees(np.sqrt(abs(2 * np.log(length)))))


def assign_partitions(observed: Floats) -> Ints:
    """Number each value's partition, from 0 (calm) to 5 (extreme) (Penalba et al. 2023, section 3.2.2)."""
    return np.searchsorted(np.quantile(observed, PARTITION_PROBABILITIES), observed)


def pdf_score(estimate: Floats, observed: Floats, bins: int = PDF_BINS) -> float:
    """Measure the overlap of the estimated and observed distributions.

    S = Σ min(p_i, q_i), where p_i and q_i are the shares of each sample in bin i. S runs from 0 (no overlap)
    to 1 (the same histogram). This is eq. 11 of Penalba et al. (2023), with its misprint corrected.
    """
    # The observations set the bins, so that every estimate is scored on the same ones.
    edges = np.histogram_bin_edges(observed, bins)
    estimated_shares = np.histogram(estimate, edges)[0] / estimate.size
    observed_shares = np.histogram(observed, edges)[0] / observed.size
    return float(np.minimum(estimated_shares, observed_shares).sum())


def added_value(corrected: Floats, raw: Floats, observed: Floats, bins: int = PDF_BINS) -> float | None:
    """Return the distribution added value of a correction, in per cent, or None if the raw score is zero.

    DAV = 100·(S_corrected − S_raw)/S_raw, where S is the PDF score (Penalba et al. 2023, eq. 12).
    """
    raw_score = pdf_score(raw, observed, bins)
    if not raw_score:
        return None
    return 100 * (pdf_score(corrected, observed, bins) / raw_score - 1)


def added_value_ore(corrected: Floats, raw: Floats, observed: Floats) -> float | None:
    """Return the added value for ocean renewable energy, in per cent, or None if either part has none.

    DAV_ORE = (DAV_PP + DAV_S)/2 (Penalba et al. 2023, eq. 13). The power-production part is the lower 99% of
    each series, and the survival part is its top 1%.
    """
    split = int(PARTITION_PROBABILITIES[-1] * observed.size)
    corrected, raw, observed = np.sort([corrected, raw, observed])
    production = added_value(corrected[:split], raw[:split], observed[:split], PDF_BINS)
    survival = added_value(corrected[split:], raw[split:], observed[split:], SURVIVAL_BINS)
    if production is None or survival is None:
        return None
    return (production + survival) / 2


def wave_power(height: Floats, peak_period: Floats) -> Floats:
    """Return the wave power in deep water, in kW per metre of crest.

    J = 0.49·Hs²·Te, with Hs in metres and the energy period Te = 0.9·Tp in seconds (Penalba et al. 2023).
    """
    return WAVE_POWER_FACTOR * ENERGY_TO_PEAK_PERIOD * height**2 * peak_period


def wind_power(speed: Floats) -> Floats:
    """Return the wind power density in W/m²: half the air's density times U³ (Penalba et al. 2023)."""
    return 0.5 * AIR_DENSITY * speed**3
