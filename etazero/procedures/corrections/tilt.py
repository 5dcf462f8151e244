"""K_S: how the heat loss depends on the collector's tilt."""

from etazero.arrays import Numbers
from etazero.collector import parts
from etazero.measurements import channels as ch
from etazero.measurements.criteria import Steady
from etazero.measurements.units import Limit
from etazero.plugin import Output
from etazero.procedures.corrections.dark_loss import LOSS, DarkLoss, dark_channels, dark_criteria


class Tilt(DarkLoss):
    title = "Tilt correction"
    method = (
        "Heat loss in the dark at several tilts S, fitted as U = a + b·S and divided by its value "
        "at the tilt of the standard curve (Duer 1994, section 4.2)."
    )
    part = parts.TILT_FACTOR
    provides = part.provided_as
    varied, held = ch.TILT, ch.WIND
    channels = dark_channels(varied, held)
    criteria = dark_criteria(Steady(ch.TILT, Limit(1), precondition=True))
    level_width = 5.0
    usual_values = "points at other tilts, such as 15°, 45° and 90°"
    line_outputs = (
        Output("a", LOSS.unit, "Heat loss coefficient lying flat", "a", per_area=True),
        Output("b", "W/(m2 K deg)", "Slope of the heat loss with tilt", "b", per_area=True),
    )
    factor_outputs = (
        Output("ks_a", "", "Tilt factor lying flat", "K_{S,a}", "headline", per_area=False),
        Output("ks_b", "1/deg", "Slope of the tilt factor", "K_{S,b}", "headline"),
    )
    factor = Output("k_s", "", "Tilt factor", "K_S", per_area=False)

    def regressor(self, values: Numbers) -> Numbers:
        return values
