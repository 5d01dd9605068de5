"""NDBC's spectral density text, in each of its eras."""

import numpy as np
import pytest

from swellmark.util.errors import InputError
from tests.harness import read
from tests.readings import records

# Two bands of 0.01 Hz: m0 = 0.25 m², and m2 = 0.16 · 0.10² + 0.09 · 0.11² m²/s².
EXPECTED = {"hs": 2.0, "tp": 10.0, "tm": np.sqrt(0.25 / 0.002689)}
BANDS = ".090 .100 .110 .120"
DENSITIES = "0.00 16.00 9.00 0.00"
REAL_TIME = "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) spec_3 (freq_3) ... >\n"
PAIRS = "0.000 (0.090) 16.000 (0.100) 9.000 (0.110) 0.000 (0.120)"


def write(folder, text, name="41001w1998.txt"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("text", "name", "time"),
    [
        (f"YY MM DD hh {BANDS}\n98 01 02 03 {DENSITIES}\n", "41001w1998.txt", "1998-01-02T03:00"),
        (f"YYYY MM DD hh {BANDS}\n2001 01 02 03 {DENSITIES}\n", "41001w2001.txt", "2001-01-02T03:00"),
        (f"#YY  MM DD hh mm {BANDS}\n2010 01 02 03 40 {DENSITIES}\n", "41001w2010.txt", "2010-01-02T03:40"),
        (f"{REAL_TIME}2024 01 02 03 40 9.999 {PAIRS} \n", "41001.data_spec", "2024-01-02T03:40"),
    ],
)
def test_every_era_gives_the_parameters_of_its_moments(tmp_path, text, name, time):
    parsed = read(write(tmp_path, text, name))
    assert (parsed.subject, parsed.content.period_kind, parsed.warnings) == ("station 41001", "tm02", [])
    assert list(parsed.content.time) == [np.datetime64(time)]
    assert {role: column.item() for role, column in parsed.content.values.items()} == pytest.approx(EXPECTED)


def test_a_missing_band_blanks_its_record_unless_it_is_one_that_some_hulls_lack(tmp_path):
    text = (
        f"YY MM DD hh {BANDS}\n98 01 02 03 0.00 16.00 999.00 0.00\n"
        "YY MM DD hh .030 .040 .050\n98 01 02 04 999.00 25.00 0.00\n"
    )
    np.testing.assert_allclose(records(write(tmp_path, text)).hs, [np.nan, 2])


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (f"YY MM DD hh {BANDS}\n98 01 02 03 270 265 280 275\n", "renamed.txt", "directional"),
        (f"YY MM DD hh {BANDS}\n98 01 02 03 0.10 0.80 0.90 0.70\n", "41001j1998.txt", "directional"),
        (REAL_TIME.replace("Sep_Freq  < ", "").replace("spec", "r1"), "renamed.txt", "directional"),
        (f"YY MM DD hh {BANDS}\n98 01 02 03 0.00 16.00\n", "41001w1998.txt", "truncated"),
        (f"{REAL_TIME}2024 01 02 04 40 0.1 {PAIRS}\n2024 01 02 03 40 0.1 {PAIRS[:28]}", "a.txt", "truncated"),
    ],
)
def test_directional_coefficients_and_a_truncated_file_are_refused(tmp_path, text, name, words):
    with pytest.raises(InputError, match=words):
        read(write(tmp_path, text, name), station="s")
