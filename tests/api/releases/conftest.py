import pytest

from tests.synthetic import AT_OPEN_SEA, ODD_NAME, cell, table, times, track

SETTINGS = f"""[release]
comment = 'SYNTHETIC data.'
redistributable_stations = ['44014', "{ODD_NAME}"]
"""


@pytest.fixture(scope="session")
def small(new_home, tmp_path_factory):
    """A few synthetic passes, buoys and nodes: in release `cells` without Parquet, and in `one` with it."""
    home, folder = new_home(), tmp_path_factory.mktemp("small")
    odd_values = {"hs_flag": [4] + [1] * 14, "hs_provider": [2.5, float("nan")] + [2.5] * 13}
    for start, place in [("2020-03-01T23:59:50", (45.05, -25.5)), ("2020-04-01T00:00:00", (-30.95, 179.5))]:
        cell(folder / "cells", 2, along=track(start, place=place), values=odd_values)
    cell(
        folder / "cells",
        3,
        along=track("2020-03-01T23:59:55.5", place=(-30.95, -179.5)),
        mission="HY-2",
        values={"coast_provider": float("nan")},
    )
    home("ingest", folder / "cells")
    buoy = table(folder / "buoy.csv", times("2021-01-01", 4, 43200), hs=[1, 45, None, 2], tm02=6, wind=8)
    for station in ("44014", ODD_NAME, "closed"):
        home("ingest", buoy, "--station", station, *AT_OPEN_SEA, "--anemometer-height", 4)
    node = table(folder / "node.csv", times("2021-01-01", 3, 86400), hs=[1, None, 2], dir=270)
    for hindcast, lon in (("a", -25.5), ("a", -26), ("b c", -27.5)):
        home("ingest", node, "--hindcast", hindcast, "--lat", 45.5, "--lon", lon)
        node.write_text(node.read_text().replace("270", f"{abs(lon)}"))
    home.configure(SETTINGS + "parquet = false")
    home("publish", "--version", "cells")
    home.configure(SETTINGS)
    home("publish", "--version", "one")
    return home
