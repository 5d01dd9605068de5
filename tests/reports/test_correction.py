import re

import numpy as np
import pytest

import swellmark
from tests.synthetic import sea_states, table, times


@pytest.mark.parametrize(("count", "complete"), [(2000, True), (120, False)])
def test_the_report_stands_alone_and_leads_with_the_verdict(tmp_path, count, complete):
    time = times("2010-01-01", count, 86400)
    height, direction = sea_states(count)
    others = {"tp": 5 + height, "dir": direction, "wind": 3 * height} if complete else {}
    observed = 1.25 * height * np.random.default_rng(1).lognormal(0, 0.05, count)
    model = table(tmp_path / "<script>$x$.csv", time, hs=height, **others)
    fit = swellmark.fit(
        model, table(tmp_path / "b.csv", time, hs=observed, **others), report=tmp_path / "r.html"
    )

    page = (tmp_path / "r.html").read_text()
    verdict = re.search(r"<h\d>(.*?)</h", page, re.S)[1]
    assert all(part in verdict for part in (fit.method, f"{fit.rmse_raw:.3f}", f"{fit.rmse_held_out:.3f}"))
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * (7 if complete else 6)
    assert "<script" not in page
    assert not re.search(r">\s*(nan|None)\s*<", page)
    for part in ("wave power, kW/m", "wind power, W/m²", "simulations worse than raw"):
        assert (part in page) == complete
