"""K_V: how the heat loss depends on the wind over the cover."""

import numpy as np

from etazero.arrays import Numbers
from etazero.collector import parts
from etazero.measurements import channels as ch
from etazero.measurements.criteria import Steady
from etazero.measurements.units import Limit
from etazero.plugin import Output
from etazero.procedures.corrections.dark_loss import LOSS, DarkLoss, dark_channels, dark_criteria


class Wind(DarkLoss):
    title = "Wind correction"
    method = (
        "Heat loss in the dark at several wind speeds V, fitted as U = a + b·√V and divided by its "
        "value in the wind of the standard curve (Duer 1994, section 4.3)."
    )
    part = parts.WIND_FACTOR
    provides = part.provided_as
    varied, held = ch.WIND, ch.TILT
    channels = dark_channels(varied, held)
    criteria = dark_criteria(Steady(ch.WIND, Limit(0.5), precondition=True), without=["wind_range"])
    level_width = 0.4
    usual_values = "points at other wind speeds, such as 1, 3 and 5 m/s"
    line_outputs = (
        Output("a", LOSS.unit, "Heat loss coefficient in calm air", "a", per_area=True),
        Output("b", "W/(m2 K) √(s/m)", "Slope of the heat loss with √V", "b", per_area=True),
    )
    factor_outputs = (
        Output("kv_a", "", "Wind factor in calm air", "K_{V,a}", "headline", per_area=False),
        Output("kv_b", "√(s/m)", "Slope of the wind factor", "K_{V,b}", "headline"),
    )
    factor = Output("k_v", "", "Wind factor", "K_V", per_area=False)

    def regressor(self, values: Numbers) -> Numbers:
        # An anemometer's offset can read a little below zero in calm air.
        return np.sqrt(np.maximum(values, 0.0))
