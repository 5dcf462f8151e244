"""Air that leaks into a closed, rigid volume, as an ideal gas.

Source: Jensen (1989), Meddelelse 204, sections 5.2.1 and 5.2.3. NaN gives NaN.
"""

import numpy as np

from etazero.arrays import Numbers
from etazero.physics.fluids import ZERO_CELSIUS

AIR_GAS_CONSTANT = 287.05
"""J/(kg K), of dry air."""
_ATMOSPHERE, _AIR_DENSITY = 101_325.0, 1.2


def pressure_at(reference: float, pressure: Numbers, temperature: Numbers) -> Numbers:
    """p T_ref/T: the absolute pressure that the same gas has at the `reference`, in degC.

    It takes no account of water that the walls give off or take up as they warm and cool.

    >>> round(pressure_at(20.0, 1000.0, 30.0))
    967
    """
    return pressure * _kelvin(reference) / _kelvin(temperature)


def leaked_mass(pressure_rise: float, volume: float, temperature: float) -> float:
    """m = Δp V/(R T), in kg of dry air, from Pa, m3 and degC. A rate of rise gives a rate of mass.

    >>> round(leaked_mass(101_325, 1.0, 20.0), 3)
    1.204
    """
    if volume <= 0:
        raise ValueError("The volume must be above 0.")
    return float(pressure_rise * volume / (AIR_GAS_CONSTANT * _kelvin(temperature)))


def seal_leak(permeability: float, length: float, thickness: float, depth: float) -> float:
    """G L b Δp ρ/d: the kg of air a second that pass a seal, by Jensen's equation 5.2.3.2.

    The seal is `length` long and `thickness` wide between the glasses, all its joints together,
    and the air travels `depth` through it, in m. The `permeability` G is in m2/(s Pa), of air at
    1.2 kg/m3. Δp is 1 atm, so the leak is overstated by the share of that which is inside.

    Butyl passes 14e-5 litres a day, metre and atmosphere. In µg a day, for 1 m by 2 m:

    >>> round(seal_leak(14e-8 / 86400 / 101_325, 6.0, 0.003, 0.008) * 86400e9)
    378
    """
    if min(permeability, length, thickness, depth) <= 0:
        raise ValueError("The permeability and the seal's dimensions must be above 0.")
    return permeability * length * thickness * _ATMOSPHERE * _AIR_DENSITY / depth


def _kelvin(celsius: Numbers) -> Numbers:
    if np.any(celsius <= -ZERO_CELSIUS):
        raise ValueError("A temperature must be above absolute zero.")
    return celsius + ZERO_CELSIUS
