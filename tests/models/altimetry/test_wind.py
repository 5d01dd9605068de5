import numpy as np
import pytest

from swellmark_models.altimetry.wind import KA, KU, wind_speed


def test_ku_band_check_values():
    assert wind_speed(np.array([7.0, 9, 12, 15]), KU) == pytest.approx([24.2, 14.105, 4.534, 1.968], abs=1e-3)


@pytest.mark.parametrize("model", [KU, KA])
def test_wind_falls_with_backscatter_and_never_jumps(model):
    steps = np.diff(wind_speed(np.arange(4, 25, 0.01), model))
    assert steps.max() < 0.07  # the published Ka constants meet 0.07 m/s apart
    assert steps.min() > -1
