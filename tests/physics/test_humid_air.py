import math

import numpy as np
import psychrolib
import pytest

from etazero.physics import humid_air
from etazero.physics.humid_air import enthalpy, humidity_ratio, saturation_pressure, specific_volume


@pytest.mark.parametrize("temperature", [-40.37, -0.013, 0.027, 16.83, 57.61, 83.02])
@pytest.mark.parametrize(("humidity", "pressure"), [(0.07, 101325), (0.6, 80000), (1.0, 101325)])
def test_the_state_agrees_with_psychrolib(temperature, humidity, pressure):
    psychrolib.SetUnitSystem(psychrolib.SI)
    expected = psychrolib.GetHumRatioFromRelHum(temperature, humidity, pressure)
    ratio = humidity_ratio(temperature, humidity, pressure)
    assert ratio == pytest.approx(expected, 1e-6)
    assert enthalpy(temperature, expected) == pytest.approx(
        psychrolib.GetMoistAirEnthalpy(temperature, expected)
    )
    assert specific_volume(temperature, ratio, pressure) == pytest.approx(
        psychrolib.GetMoistAirVolume(temperature, expected, pressure), 1e-6
    )


def test_a_callers_choice_of_units_in_psychrolib_is_neither_used_nor_changed():
    humid_air._saturation_table.cache_clear()
    psychrolib.SetUnitSystem(psychrolib.IP)
    try:
        assert saturation_pressure(100.0) == pytest.approx(101418, 1e-4)
        assert psychrolib.isIP()
    finally:
        psychrolib.SetUnitSystem(psychrolib.SI)


def test_nan_gives_nan_and_what_is_not_air_is_refused():
    assert np.isnan(humidity_ratio(np.array([math.nan, 20]), np.array([0.5, math.nan]), 1e5)).all()
    with pytest.raises(ValueError, match="steam"):
        humidity_ratio(120.0, 0.6, 101325)
    with pytest.raises(ValueError, match="200"):
        saturation_pressure(201.0)
