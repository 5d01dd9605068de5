"""What a file is read as, in a form that is easy to compare."""

import numpy as np
import pandas as pd

from tests.harness import read


def records(path, **options):
    """Read a file as a frame indexed by time, without flagged values. A hindcast's has `lat` and `lon`."""
    parsed = read(path, **options)
    if parsed.pieces is None:
        series = parsed.content
        flagged = {
            name: np.where(flag <= 2, series.values[name], np.nan) for name, flag in series.flags.items()
        }
        return pd.DataFrame(series.values | flagged, series.time)
    pieces = parsed.pieces
    sizes = [piece.time.size for piece in pieces]
    return pd.DataFrame(
        {name: np.concatenate([piece.values[name] for piece in pieces]) for name in pieces[0].values}
        | {name: np.repeat([getattr(piece, name) for piece in pieces], sizes) for name in ("lat", "lon")},
        np.concatenate([piece.time for piece in pieces]),
    )


def assert_same(actual, expected, tolerance=1e-4):
    """Compare every time, and every value of the expected columns. The rows may be in any order."""
    actual, expected = (_sort_rows(frame, [*{"lat", "lon"} & set(expected)]) for frame in (actual, expected))
    np.testing.assert_array_equal(actual.index.to_numpy(), expected.index.to_numpy())
    for name in expected:
        ours, theirs = actual[name].to_numpy(float), expected[name].to_numpy(float)
        if name.endswith("dir"):
            ours = theirs + (ours - theirs + 180) % 360 - 180
            assert actual[name].isna().tolist() == expected[name].isna().tolist(), name
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=name)


def _sort_rows(frame, coordinates):
    keys = [frame[name].to_numpy(float).round(3) for name in sorted(coordinates)]
    return frame.iloc[np.lexsort([frame.index.to_numpy(), *keys])]
