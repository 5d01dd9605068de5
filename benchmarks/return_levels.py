"""Return levels with their intervals beside pyextremes, on a synthetic hourly series."""

import numpy as np
from scipy.signal import lfilter
from support.page import PEER_COLUMNS, choose_size, write_table
from support.peering import agree, measure

YEARS = choose_size(20, 10)
RESAMPLES = choose_size(1000, 40)  # of the peer's bootstrap
THRESHOLD_M = 5.0
PERSISTENCE = 0.97  # from one hour to the next


def compare_return_levels() -> None:
    """Time the four usual levels, alone and as part of our whole analysis."""
    hours = np.arange(round(YEARS * 365.2425 * 24))
    noise = np.random.default_rng(0).normal(size=hours.size)
    weather = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1, -PERSISTENCE], noise)
    given = {
        "time": np.datetime64("2000-01-01", "us") + hours * np.timedelta64(1, "h"),
        "hs": np.exp(0.6 + 0.45 * weather),
        "threshold": THRESHOLD_M,
        "years": np.array([1.0, 10, 50, 100]),
    }
    ours = measure("swellmark", "return_levels", given, 9)
    theirs = measure("pyextremes", "return_levels", given | {"resamples": RESAMPLES})
    agree("storms", np.abs(ours.answer["storms"] - theirs.answer["storms"]).max(), 0)
    print(agree("levels within, m", np.abs(ours.answer["hs"] - theirs.answer["hs"]).max(), 0.02))
    alone = measure("swellmark", "overall_levels", given, 9)
    agree("levels alone within, m", np.abs(alone.answer["hs"] - theirs.answer["hs"]).max(), 0.02)
    work = f"return levels with intervals, {YEARS} hourly years, {ours.answer['storms']} storms"
    with write_table("extremes", *PEER_COLUMNS) as table:
        table.add_comparison(work, "pyextremes", alone.seconds, theirs.seconds)
        table.add_comparison("our whole analysis of extremes", "the same", ours.seconds, theirs.seconds)


if __name__ == "__main__":
    compare_return_levels()
