"""NDBC's spectral density text, on a real year."""

import numpy as np
import pandas as pd

from tests.readings import records


def test_a_year_of_ndbc_spectra_gives_the_heights_of_ndbc_s_own_band_widths(sample):
    path = sample("field/ndbc_spectra/SWD-46022-2010.txt")
    density = pd.read_csv(path, sep=r"\s+").iloc[:, 6:].to_numpy()  # without the band at 0.02 Hz
    widths_hz = np.array([0.005] * 13 + [0.01] * 26 + [0.02] * 7)
    expected = np.where((density == 999).any(axis=1), np.nan, 4 * np.sqrt(density @ widths_hz))
    np.testing.assert_allclose(records(path, station="46022").hs, expected, rtol=1e-6)
