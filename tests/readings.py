"""What a file is read as, in a form that is easy to compare."""

import numpy as np
import pandas as pd

from tests.harness import read


def records(path, **options):
    """By time; for a hindcast, with its nodes' `lat` and `lon`. Flagged values are missing."""
    reading = read(path, **options)
    if reading.pieces is None:
        series = reading.content
        flagged = {
            name: np.where(flag <= 2, series.values[name], np.nan) for name, flag in series.flags.items()
        }
        return pd.DataFrame(series.values | flagged, series.time)
    pieces = reading.pieces
    sizes = [one.time.size for one in pieces]
    return pd.DataFrame(
        {name: np.concatenate([one.values[name] for one in pieces]) for name in pieces[0].values}
        | {name: np.repeat([getattr(one, name) for one in pieces], sizes) for name in ("lat", "lon")},
        np.concatenate([one.time for one in pieces]),
    )


def assert_same(found, expected, tolerance=1e-4):
    """Every time, and every value of the columns that are expected. `expected` may be in any order."""
    found, expected = (_ordered(one, [*{"lat", "lon"} & set(expected)]) for one in (found, expected))
    np.testing.assert_array_equal(found.index.to_numpy(), expected.index.to_numpy())
    for name in expected:
        ours, theirs = found[name].to_numpy(float), expected[name].to_numpy(float)
        if name.endswith("dir"):
            ours = theirs + (ours - theirs + 180) % 360 - 180
            assert found[name].isna().tolist() == expected[name].isna().tolist(), name
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=name)


def _ordered(frame, places):
    keys = [frame[name].to_numpy(float).round(3) for name in sorted(places)]
    return frame.iloc[np.lexsort([frame.index.to_numpy(), *keys])]
