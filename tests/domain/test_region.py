import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swellmark.domain import cells
from swellmark.domain.region import Region
from swellmark.util.errors import InputError


@given(st.integers(-720, 719), st.integers(1, 400), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_a_point_inside_is_in_its_cells_and_in_one_half_wherever_the_date_line_is(west, width, east, up):
    region = Region(west / 4, -3.5, ((west + width) / 4 + 180) % 360 - 180, 2.5).validate()
    lat, lon = -3.5 + 6 * up, (west / 4 + east * width / 4 + 180) % 360 - 180
    assert region.contains(lat, lon)
    assert not region.contains(lat, lon + 180)
    assert cells.cell_of(np.array(lat), np.array(lon)).item() in region.cells()
    assert any(box.west <= lon <= box.east for box in region.split_at_date_line())
    assert region.widened(500).contains(lat + 4.4, lon + 4.4)


def test_the_whole_globe():
    assert len(Region.parse("-180,-90,180,90").cells()) == 360 * 180
    assert Region(0, 80, 10, 89).widened(500).width == 360


@pytest.mark.parametrize("text", ["1,2,3", "a,b,c,d", "0,50,10,40", "5,0,5,10", "0,0,400,10", "nan,0,1,1"])
def test_what_is_no_region(text):
    with pytest.raises(InputError, match="W,S,E,N"):
        Region.parse(text)
