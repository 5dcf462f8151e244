"""The limit that the second law sets to a heat pump, and EN 14511's pumps and fans."""

import numpy as np

from etazero.arrays import Numbers

FAN_EFFICIENCY = 0.3


def carnot_cop(t_hot: Numbers, t_cold: Numbers) -> Numbers:
    """COP = T_hot / (T_hot − T_cold) for heating, from temperatures in degC (Hansen 1982, fig. 21).

    Heat that flows downhill needs no work, so without a lift there is no limit: that gives NaN,
    as NaN does.

    >>> round(float(carnot_cop(45.0, -8.0)), 2)
    6.0
    """
    if np.any(np.less_equal(t_hot, -273.15) | np.less_equal(t_cold, -273.15)):
        raise ValueError("a temperature lies below absolute zero")
    lift = np.subtract(t_hot, t_cold)
    cop: Numbers = (t_hot + 273.15) / np.where(lift > 0, lift, np.nan)
    return cop


def glandless_pump_efficiency(hydraulic: Numbers, eei: float = 0.23) -> Numbers:
    """η = 0.35844 P / (1.7 P + 17 (1 − e^(−0.3 P))) · 0.49 / EEI, after EN 14511-3.

    P is the hydraulic power, flow times pressure difference, in W and above 0. EEI is the
    circulator's energy efficiency index.

    >>> round(float(glandless_pump_efficiency(10.0)), 3)
    0.23
    """
    reference = 1.7 * hydraulic - 17 * np.expm1(-0.3 * hydraulic)
    efficiency: Numbers = 0.35844 * hydraulic / reference * 0.49 / eei
    return efficiency


def dry_motor_pump_efficiency(hydraulic: Numbers) -> Numbers:
    """η = 0.0721 P^0.3183 up to 500 W, and 0.092 ln P − 0.0403 above, with P in W and above 0.

    Older editions of EN 14511-3 take this for every pump.

    >>> round(float(dry_motor_pump_efficiency(100.0)), 3)
    0.312
    """
    small, large = 0.0721 * np.power(hydraulic, 0.3183), 0.092 * np.log(hydraulic) - 0.0403
    return np.where(np.less_equal(hydraulic, 500), small, large)
