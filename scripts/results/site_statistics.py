"""Set the weather windows and wave power at Santander beside reference values.

The references were computed without swellmark, by code that is not in the repository. The job times of the
24-hour window are also those of metocean-stats, and the powers are MHKiT's.
"""

from typing import NamedTuple

import swellmark
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, result_table


class Window(NamedTuple):
    """The workable starts, and the mean time in days to finish a job."""

    starts: int
    job_days: float
    january_job_days: float
    july_job_days: float


class Power(NamedTuple):
    """The mean wave power in kW/m."""

    at_8_m: float
    in_deep_water: float


REFERENCE_WINDOWS = {
    (1.0, 12): Window(19_319, 4.289, 13.113, 1.357),
    (1.5, 24): Window(35_941, 2.010, 4.602, 1.098),
    (2.0, 48): Window(38_077, 3.041, 5.321, 2.084),
}
"""By the limit on Hs in metres, and the hours."""
REFERENCE_POWER = Power(8.932, 10.848)


def measure_santander(sample: FindSample) -> tuple[list[Window], Power]:
    """Return swellmark's figures for each of the reference windows, and for the power."""
    path = sample("pairs/santander_gow/*.csv")
    result = swellmark.site_statistics(path, windows=list(REFERENCE_WINDOWS), depth=8).to_dict()
    windows = []
    for window in result["windows"]:
        periods = (window, window["months"][0], window["months"][6])
        windows.append(Window(window["starts"], *(period["job_mean_days"] for period in periods)))
    return windows, Power(result["power"]["mean_kw_m"], result["power"]["deep_water_kw_m"])


@result_table("santander", "statistic", "swellmark", "reference")
def tabulate_santander(sample: FindSample) -> Rows:
    """Yield each figure beside its reference."""
    windows, power = measure_santander(sample)
    for ((limit_m, hours), reference), ours in zip(REFERENCE_WINDOWS.items(), windows, strict=True):
        both = (ours, reference)
        yield f"starts of {hours} h under {limit_m} m", *(f"{window.starts:,}" for window in both)
        yield (
            "their mean job time in the year, January and July, days",
            *(", ".join(f"{days:.3f}" for days in window[1:]) for window in both),
        )
    powers = (power, REFERENCE_POWER)
    yield "mean power at the node's 8 m, kW/m", *(f"{each.at_8_m:.2f}" for each in powers)
    yield "the same by the deep-water formula", *(f"{each.in_deep_water:.2f}" for each in powers)
