"""The name of a Series or a DataArray must not denote a variable other than the one that is wanted."""

import pandas as pd
import pytest

import swellmark
from swellmark.util.errors import InputError
from tests.synthetic import storms

SEA = pd.DataFrame(storms(0.2)).set_index("time")


@pytest.mark.parametrize("convert", [pd.Series.copy, pd.Series.to_xarray])
@pytest.mark.parametrize(
    ("name", "role"), [("tp", "tp"), ("WSPD", "wind"), ("tp_raw", "tp"), ("Tz (s)", "tm")]
)
def test_another_variable_is_not_taken_as_hs(convert, name, role):
    other = convert(SEA["tp"].rename(name))
    cause = f"it has no hs: its name, .*, says that it holds {role};"
    with pytest.raises(InputError, match=cause):
        swellmark.site_statistics(other)
    with pytest.raises(InputError, match=f"the observed data: .*{cause}"):
        swellmark.fit(SEA["hs"], other)


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        *((name, "hs") for name in (None, 0, "Bilbao", "Hm0", "hs_raw")),
        *((name, "tp") for name in ("tp", "tp_raw", "fp")),
        ("U10", "wind"),
    ],
)
def test_a_name_that_fits_or_is_unknown_is_read(name, variable):
    model = SEA["hs" if variable == "hs" else "tp"].rename(name)
    correction = swellmark.fit(model, model + 0.5, variable=variable, method="delta")
    assert correction.apply(model)[variable].to_numpy() == pytest.approx(model.to_numpy() + 0.5)
