"""A collector with one thermal capacity, driven by a log of its weather and its inlet."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.physics.low_flow import mean_rise_share
from etazero.physics.transients import chained

Node = Literal["mean", "outlet"]
"""The fluid temperature that the capacity follows."""

# U_0 and c_p vary so little with temperature that each pass gains more than a digit.
_PASSES = 5


@dataclass(frozen=True, eq=False)
class Drive:
    """What acts on the collector, one value a row. Each holds for the row's `duration` in s.

    Temperatures are in °C, the flow is in kg/(s m²), and the `gain` η0 K_G G is in W/m². At a row
    marked `starts`, as the first must be, the collector starts afresh from that row's `rise`,
    the outlet's excess over the inlet. No other row's `rise` is used.
    """

    duration: Floats
    starts: Mask
    rise: Floats
    t_in: Floats
    t_amb: Floats
    specific_flow: Floats
    gain: Floats
    flow_factor: Numbers = 1.0


def dynamic_power(
    drive: Drive,
    capacity: float,
    heat_capacity: Callable[[Floats], Floats],
    loss_coefficient: Callable[[Floats], Numbers],
    node: Node = "mean",
) -> Floats:
    """The mean power in W/m² over each row, from C dT/dt = K_M [gain − U_0 (T_m − T_a)] − q.

    q = ṁ c_p (T_out − T_in), and T_m is the integrated mean temperature, so it holds at any flow
    from 0 up. The `capacity` C is in J/(m² K), and T is T_m (Duer 1994, equations 62 to 66) or the
    outlet's temperature (equations 59 to 61). The heat capacity in J/(kg K) and the loss
    coefficient U_0 in W/(m² K) are functions of T_m.

    Within a row the equation is linear and is solved exactly, so a step of any length is stable.
    One node cannot show the time that the fluid takes to pass. NaN spoils the rows that follow it.

    >>> ones = np.ones(3)
    >>> sunrise = Drive(60 * ones, np.array([True, False, False]), rise=0 * ones, t_in=20 * ones,
    ...     t_amb=20 * ones, specific_flow=0.02 * ones, gain=600 * ones)
    >>> dynamic_power(sunrise, 7000, lambda t: 4180 + 0 * t, lambda t: 4.0).round()
    array([277., 514., 569.])
    """
    if capacity < 0:
        raise ValueError(f"The capacity cannot be below 0, as {capacity:g} J/(m2 K) is.")
    if not drive.starts[0] or (drive.specific_flow < 0).any() or (drive.duration <= 0).any():
        raise ValueError("The first row must be a start, no flow below 0, and each step above 0.")
    t_mean = drive.t_in
    for _ in range(_PASSES):
        capacity_rate = drive.specific_flow * heat_capacity(t_mean)
        loss = loss_coefficient(t_mean)
        with np.errstate(divide="ignore"):
            share = mean_rise_share(loss / capacity_rate)
        node_share = share if node == "mean" else 1.0
        conductance = drive.flow_factor * loss * share + capacity_rate
        steady = drive.flow_factor * (drive.gain - loss * (drive.t_in - drive.t_amb)) / conductance
        mean_node = _relax(
            target=drive.t_in + node_share * steady,
            time_constants=drive.duration * conductance / node_share / max(capacity, 1e-9),
            first=drive.t_in + node_share * drive.rise,
            starts=drive.starts,
        )
        rise = (mean_node - drive.t_in) / node_share
        t_mean = drive.t_in + share * rise
    return np.asarray(capacity_rate * rise)


def _relax(target: Floats, time_constants: Floats, first: Floats, starts: Mask) -> Floats:
    """Each row's mean of a temperature that nears `target` for so many time constants."""
    approach = -np.expm1(-time_constants)
    # A row opens at kept · (the previous row's opening) + added.
    kept = np.where(starts, 0.0, np.roll(1 - approach, 1))
    opening = chained(kept, np.where(starts, first, np.roll(approach * target, 1)))
    return np.asarray(target + (opening - target) * approach / time_constants)
