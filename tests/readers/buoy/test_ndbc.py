from datetime import UTC, datetime

import numpy as np
import pytest

from swellmark.domain.records import Finality
from swellmark.util.errors import InputError
from tests.harness import read

OLD = "WD WSPD GST WVHT DPD APD MWD BAR ATMP WTMP DEWP VIS"
NEW = "WDIR WSPD GST WVHT DPD APD MWD PRES ATMP WTMP DEWP VIS"
ROW = "99 7.5 9.0 2.25 99.00 6.10 99 999.0 10.0 11.0 999.0 99.0"
ERAS = {
    "two-digit years": f"YY MM DD hh {OLD}\n98 03 04 05 {ROW}\n",
    "no minutes": f"YYYY MM DD hh {OLD}\n1998 03 04 05 {ROW}\n",
    "tide in the header only": f"YYYY MM DD hh {OLD} TIDE\n1998 03 04 05 {ROW}\n",
    "minutes": f"YYYY MM DD hh mm {OLD} TIDE\n1998 03 04 05 00 {ROW} 99.00\n",
    "units": f"#YY MM DD hh mm {NEW} TIDE\n#yr mo dy hr mn degT m/s\n1998 03 04 05 00 {ROW} 99.00\n",
    "real time": f"#YY MM DD hh mm {NEW} PTDY TIDE\n1998 03 04 05 00 {ROW.replace('99.00', 'MM')} +0.4 MM\n",
}


def write(folder, text, name="41001h1998.txt"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("era", ERAS)
def test_every_era(tmp_path, era):
    reading = read(write(tmp_path, ERAS[era]))
    values = {name: column[0] for name, column in reading.content.values.items()}
    assert np.isnan(values.pop("tp"))
    assert values == {"hs": 2.25, "tm": 6.1, "dir": 99, "wind": 7.5, "wind_dir": 99}
    assert reading.subject == "station 41001"
    assert str(reading.content.time[0]) == "1998-03-04T05:00:00.000000"
    assert reading.finality == (Finality.REAL_TIME if era == "real time" else Finality.FINAL)


def test_a_cut_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3 .*truncated"):
        read(write(tmp_path, ERAS["minutes"] + "1998 03 04 06 00 99 7.5 9.0 2."))


def test_a_renamed_file_needs_its_station(tmp_path):
    path = write(tmp_path, ERAS["minutes"], "waves.txt")
    with pytest.raises(InputError, match="--station"):
        read(path)
    assert read(path, station="4400123").subject == "station 4400123"


def test_a_history_keeps_its_good_entries_and_names_the_others(tmp_path):
    text = """<stations><station id="41a01">
        <history start="2001-02-03" stop="" lat="30.5" lng="-70" anemom_height="4.1"/>
        <history start="1990-01-01" stop="2001-02-03" lat="300" lng="-70"/></station></stations>"""
    reading = read(write(tmp_path, text, "history.xml"))
    (placement,) = reading.content.placements
    assert placement.station == "41A01"
    assert placement.start == datetime(2001, 2, 3, tzinfo=UTC)
    assert placement.stop is None
    assert (placement.lat, placement.lon, placement.anemometer_m) == (30.5, -70, 4.1)
    assert "no such place" in reading.warnings[0]
