import pytest

from tests.harness import Swellmark
from tests.synthetic import gdr


@pytest.fixture
def unused(tmp_path):
    return Swellmark(tmp_path / "home")


@pytest.fixture
def feet(tmp_path):
    rows = "2020-01-01 10:00;10;45;-25\n2020-01-01 11:00;-999;45;-25\n2020-01-01 12:00;0;45;-25\n"
    (tmp_path / "b.csv").write_text(f"Time (UTC+10);Hm0 (ft);Lat;Lon\n{rows}")
    return tmp_path / "b.csv"


def test_it_shows_how_a_file_is_understood_and_stores_nothing(unused, feet):
    (found,) = unused.json("inspect", feet)["files"]
    assert (found["format"], found["records"]) == ("series-table", 3)
    assert (found["first_time"], found["last_time"]) == ("2020-01-01T00:00:00Z", "2020-01-01T02:00:00Z")
    assert found["position"] == {"lat": 45, "lon": -25}
    assert list(found["columns"][0].values()) == [
        "hs",
        "m",
        "Hm0 (ft)",
        "ft",
        "× 0.3048",
        1,
        1,
        1,
        3.048,
        3.048,
    ]
    said = unused("inspect", feet).out
    for fact in ("series-table", "Hm0 (ft)", "2020-01-01T02:00:00Z", "lat 45", "pass --station ID"):
        assert fact in said
    assert not unused.home.exists()


def test_a_bad_file_is_named_and_the_others_are_shown(unused, tmp_path):
    (tmp_path / "empty.nc").touch()
    gdr(tmp_path, 2)
    said = unused("inspect", tmp_path, tmp_path / "absent.nc", status=2)
    assert "mission JASON-3, 15 records" in said.out
    assert "empty.nc: it is empty" in said.err
    assert "absent.nc: it cannot be read" in said.err
