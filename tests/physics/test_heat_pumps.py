import math

import numpy as np
import pytest

from etazero.physics.heat_pumps import carnot_cop, dry_motor_pump_efficiency


def test_hansen_figure_21_item_6():
    assert carnot_cop(45, -8) == pytest.approx(6.0, abs=0.05)


def test_there_is_no_limit_without_a_lift():
    assert np.isnan(carnot_cop(np.array([20.0, 10.0, math.nan]), 20.0)).all()


def test_a_temperature_below_absolute_zero_is_refused():
    with pytest.raises(ValueError, match="absolute zero"):
        carnot_cop(35, -300)


def test_a_large_pump_by_hand_from_en_14511():
    """At 1 kW of hydraulic power: 0.092 · 6.9078 − 0.0403."""
    assert dry_motor_pump_efficiency(1000.0) == pytest.approx(0.5952, abs=1e-4)
