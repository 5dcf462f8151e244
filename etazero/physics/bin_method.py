"""A heating season in bins of 1 K of outdoor temperature, after EN 14825."""

from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats, Numbers

BALANCE = 16.0
"""The outdoor temperature, in degC, at which the house needs no heat."""
DEFAULT_DEGRADATION = 0.9
PRIMARY_ENERGY_FACTOR = 2.5


@dataclass(frozen=True)
class Climate:
    """`hours` are those of each bin from the `design` temperature up to 15 degC.

    `full_load_hours` is H_HE. `off_hours` are those of a unit that only heats.
    """

    design: int
    full_load_hours: int
    thermostat_off_hours: int
    off_hours: int
    hours: tuple[int, ...]

    @property
    def temperatures(self) -> Floats:
        return np.arange(self.design, BALANCE)

    def load_share(self, t_outdoor: Numbers) -> Numbers:
        """Of the design load: (16 − T) / (16 − T_design)."""
        return (BALANCE - t_outdoor) / (BALANCE - self.design)


CLIMATES = {
    "average": Climate(-10, 2066, 178, 3672, (
        1, 25, 23, 24, 27, 68, 91, 89, 165, 173, 240, 280, 320, 357, 356, 303, 330, 326, 348, 335,
        315, 215, 169, 151, 105, 74,
    )),
    "warmer": Climate(2, 1336, 754, 4416, (
        3, 22, 63, 63, 175, 162, 259, 360, 428, 430, 503, 444, 384, 294,
    )),
    "colder": Climate(-22, 2465, 106, 2208, (
        1, 6, 13, 17, 19, 26, 39, 41, 35, 52, 37, 41, 43, 54, 90, 125, 169, 195, 278, 306, 454, 385,
        490, 533, 380, 228, 261, 279, 229, 269, 233, 230, 243, 191, 146, 150, 97, 61,
    )),
}  # fmt: skip


def part_load_cop(cop: Numbers, capacity: Numbers, load: Numbers, degradation: Numbers) -> Numbers:
    """COP_bin = COP · CR / (Cdh · CR + 1 − Cdh), with CR = min(load / capacity, 1).

    It is the COP of a unit that heats water and cycles, since it gives more than the load.

    >>> round(float(part_load_cop(4.0, capacity=8000, load=2000, degradation=0.9)), 3)
    3.077
    """
    ratio = np.minimum(load / capacity, 1.0)
    found: Numbers = cop * ratio / (degradation * ratio + 1 - degradation)
    return found


@dataclass(frozen=True, eq=False)
class Season:
    """By bin, with powers in W. Below the operation limit the capacity is 0, and the COP NaN."""

    hours: Floats
    load: Floats
    capacity: Floats
    cop: Floats
    heater: Floats

    @property
    def active_cop(self) -> float:
        """SCOP_on: all heat over the electricity of heat pump and heater."""
        pumped = np.where(np.isnan(self.cop), 0.0, (self.load - self.heater) / self.cop)
        return float(self.hours @ self.load / (self.hours @ (pumped + self.heater)))

    @property
    def heater_share(self) -> float:
        """Of the heat."""
        return float(self.hours @ self.heater / (self.hours @ self.load))


def season(
    climate: Climate,
    design_load: float,
    *,
    t_outdoor: Floats,
    capacity: Floats,
    cop_bin: Floats,
    bivalent: float,
    operation_limit: float,
) -> Season:
    """From points at rising `t_outdoor`, of which the first is no warmer than the coldest bin in
    which the unit runs.

    Capacity and COP_bin are linear between the points, and go on along the last two above them.
    Below `bivalent` a heater with a COP of 1 makes up the load. Below the limit it gives all.

    >>> points = dict(t_outdoor=np.array([2.0, 12.0]), capacity=np.full(2, 5e3))
    >>> limits = dict(bivalent=2, operation_limit=2)
    >>> found = season(CLIMATES["warmer"], 5e3, cop_bin=np.full(2, 4.0), **points, **limits)
    >>> round(found.active_cop, 6), found.heater_share
    (4.0, 0.0)
    """
    bins = climate.temperatures
    runs = bins >= operation_limit
    if len(t_outdoor) < 2 or (np.diff(t_outdoor) <= 0).any() or t_outdoor[0] > bins[runs][0]:
        raise ValueError("the points must rise in temperature, and begin at the coldest bin")

    def in_bins(values: Floats) -> Floats:
        slope = (values[-1] - values[-2]) / (t_outdoor[-1] - t_outdoor[-2])
        beyond = slope * np.maximum(bins - t_outdoor[-1], 0.0)
        return np.asarray(np.interp(bins, t_outdoor, values) + beyond)

    load = design_load * np.asarray(climate.load_share(bins))
    available = np.where(runs, in_bins(capacity), 0.0)
    heater = np.where((bins < bivalent) | ~runs, np.maximum(load - available, 0.0), 0.0)
    cop = np.where(runs, in_bins(cop_bin), np.nan)
    return Season(np.array(climate.hours, dtype=float), load, available, cop, heater)


def idle_energy(
    climate: Climate, *, reversible: bool, thermostat_off: float, off: float, crankcase: float
) -> float:
    """H_TO P_TO + H_OFF P_OFF + (H_TO + H_OFF) P_CK, in Wh a year from W.

    A reversible unit has no hours off, and no unit has any on standby in the heating season.

    >>> idle_energy(CLIMATES["average"], reversible=True, thermostat_off=20, off=10, crankcase=0)
    3560
    """
    off_hours = 0 if reversible else climate.off_hours
    waiting = climate.thermostat_off_hours
    return waiting * thermostat_off + off_hours * off + (waiting + off_hours) * crankcase


def seasonal_efficiency(scop: float, *, ground_source: bool) -> float:
    """η_s = SCOP / 2.5 − 0.03 for the controls, and 0.05 less for a pump of brine or water.

    >>> round(seasonal_efficiency(4.79, ground_source=False), 2)
    1.89
    """
    return scop / PRIMARY_ENERGY_FACTOR - 0.03 - 0.05 * ground_source
