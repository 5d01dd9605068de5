import numpy as np
import pytest
from scipy.io import savemat

from swellmark.util.errors import InputError
from tests.readings import records

DATENUMS = 738_216 + np.arange(3) / 24  # from 1 March 2021


def read_struct(folder, options=None, **fields):
    values = {
        "time": DATENUMS,
        "lat": 44,
        "lon": -4,
        "hs": [1.0, 2, 3],
        "dir": [10.0, 20, 30],
        "wind": [5.0] * 3,
    }
    savemat(folder / "node.mat", {"data": values | fields})
    return records(folder / "node.mat", hindcast="m", **options or {})


def test_the_text_in_a_struct_is_applied(tmp_path):
    readme = "Wave directions are going to.\nWind speed at 100 m."
    frame = read_struct(tmp_path, units={"hs": "ft", "depth": "m"}, timezone="UTC+10", readme=readme)
    assert frame.index[0] == np.datetime64("2021-02-28T14")
    assert frame.iloc[0][["hs", "dir"]].tolist() == pytest.approx([0.3048, 190])
    assert "wind" not in frame


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        ({"time": DATENUMS - 693_960}, {"time_units": "excel"}),
        ({"notes": "Times are local"}, {"timezone": "UTC"}),
        ({"notes": "Directions are from magnetic north"}, {"directions": "from"}),
    ],
)
def test_what_is_in_doubt_is_refused_until_the_option_settles_it(tmp_path, fields, options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read_struct(tmp_path, **fields)
    assert read_struct(tmp_path, options, **fields).index[1] == np.datetime64("2021-03-01T01")
