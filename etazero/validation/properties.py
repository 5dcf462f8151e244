"""The physics that a test rests on: fluids, radiation, the sun and the collector's equation."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from etazero.physics import fluids, humid_air, incidence, iso9806, packed_beds, sun
from etazero.validation.reference import Figure, Reference, figure, printed


class FluidValues(NamedTuple):
    """`rows` give the heat capacity and the density by degC, as CoolProp has them for `key`."""

    fluid: Callable[[], fluids.Fluid]
    source: str
    key: str
    pressure: float
    shares: tuple[float, float]
    rows: dict[int, tuple[float, float]]


FLUIDS = {
    "Water": FluidValues(
        fluids.water,
        "IAPWS-IF97 at 12 bar",
        "IF97::Water",
        12e5,
        (1.5e-3, 7e-4),
        {10: (4191.3, 1000.23), 50: (4177.0, 988.52), 90: (4202.6, 965.82), 150: (4307.9, 917.42)},
    ),
    "Dry air": FluidValues(
        fluids.air,
        "Lemmon and others (2000)",
        "Air",
        101325,
        (2e-4, 2e-3),
        {0: (1005.68, 1.2931), 50: (1007.43, 1.0925), 150: (1017.13, 0.8340)},
    ),
    "Propylene glycol, 40 % by mass": FluidValues(
        partial(fluids.glycol, "propylene-glycol", 0.4),
        "Melinder (2010)",
        "INCOMP::MPG[0.4]",
        2e5,
        (2e-4, 2e-4),
        {0: (3641.6, 1042.35), 80: (3895.8, 991.63)},
    ),
    "Ethylene glycol, 40 % by mass": FluidValues(
        partial(fluids.glycol, "ethylene-glycol", 0.4),
        "Melinder (2010)",
        "INCOMP::MEG[0.4]",
        2e5,
        (2e-4, 2e-4),
        {0: (3434.2, 1060.39), 80: (3733.8, 1015.39)},
    ),
}


def fluid(values: FluidValues) -> Iterator[Figure]:
    own = values.fluid()
    properties = {
        "Heat capacity at {} °C, J/(kg K)": own.heat_capacity,
        "Density at {} °C, kg/m³": own.density,
    }
    for column, (label, curve) in enumerate(properties.items()):
        for t, row in values.rows.items():
            found = curve.at(float(t)) if curve else np.nan
            yield figure(label.format(t), found, row[column], values.shares[column] * row[column])


def saturation() -> Iterator[Figure]:
    found = humid_air.saturation_pressure(300 - 273.15)
    yield figure("At 300 K, Pa", found, 3536.589, 5e-4 * 3536.589)


def moist_air() -> Iterator[Figure]:
    ratio = humid_air.humidity_ratio(40.0, 0.6, 101325.0)
    yield printed("Humidity ratio at 40 °C and 60 %, g/kg", 1000 * ratio, "28.436")
    yield printed("Enthalpy, kJ/kg", humid_air.enthalpy(40.0, ratio) / 1000, "113.47")
    yield printed("Volume, m³/kg", humid_air.specific_volume(40.0, ratio, 101325.0), "0.9277")


def packed_bed() -> Iterator[Figure]:
    for velocity, expected in ((0.01, "0.4806"), (1.0, "1025.8")):
        found = packed_beds.ergun_gradient(velocity, 0.02, 0.4, 1.204, 1.81e-5)
        yield printed(f"Air at {velocity:g} m/s through 20 mm stones, Pa/m", found, expected)


def modifiers() -> Iterator[Figure]:
    for angle, expected in ((30.0, "0.98453"), (70.0, "0.80762")):
        yield printed(f"At {angle:g}°, with b0 = 0.1", incidence.b0_modifier(angle, 0.1), expected)
    # The integral of (1 − b0 (1/cos i − 1)) sin 2i, up to where that is zero, is 1/(1 + b0).
    found = incidence.isotropic_modifier(partial(incidence.b0_modifier, b0=0.1))
    yield figure("For diffuse light", found, 1 / 1.1, 1e-4)


def black_body() -> Iterator[Figure]:
    from scipy.constants import Stefan_Boltzmann, zero_Celsius

    expected = Stefan_Boltzmann * (zero_Celsius + 20) ** 4
    yield figure("Radiation at 20 °C, W/m²", -iso9806.net_long_wave(0.0, 20.0), expected, 1e-4)


def sun_position() -> Iterator[Figure]:
    zenith, azimuth = sun.position(1066419030.0, 39.742476, -105.1786)
    # The series are good to 0.02°. The example's refraction, which is left out here, is 0.016°.
    yield figure("Zenith angle, °", zenith, 50.11162, 0.036)
    yield figure("Azimuth, °", azimuth, 194.34024, 0.02)
    yield figure(
        "Incidence on a slope of 30°, °", sun.incidence(zenith, azimuth, 30, 170), 25.187, 0.036
    )


def keymark_sheet() -> Iterator[Figure]:
    eta0_b, k_d, losses = 0.739, 0.91, {"a1": 3.51, "a2": 0.017}
    sky = iso9806.SKIES["blue_sky"]
    irradiance = sky.beam + sky.diffuse
    gain = irradiance * eta0_b * iso9806.hemispherical_share(k_d)
    for excess, power in {0: 729, 10: 692, 30: 608, 50: 511, 70: 400, 83: 321}.items():
        terms = iso9806.loss_regressors(irradiance, excess, 0.0, 0.0, 0.0)
        found = gain + sum(value * terms[name] for name, value in losses.items())
        yield printed(f"Power at ΔT = {excess} K, W/m²", found, str(power))


REFERENCES = (
    *(
        Reference(title, f"{values.source}, as CoolProp computes it", partial(fluid, values))
        for title, values in FLUIDS.items()
    ),
    Reference("Saturation pressure of water", "The check value of IAPWS-IF97", saturation),
    Reference("Humid air", "The ASHRAE Handbook, as PsychroLib computes it", moist_air),
    Reference("A packed bed", "Ergun's equation, as the library fluids computes it", packed_bed),
    Reference(
        "Incidence angle modifiers",
        "ASHRAE's, as pvlib computes it, and its integral in closed form",
        modifiers,
    ),
    Reference("A black body", "The constants of CODATA, as SciPy has them", black_body),
    Reference("The sun's position", "Reda and Andreas, the example of NREL's SPA", sun_position),
    Reference(
        "A collector's power table", "Solar Keymark sheet, CENER report 30.4062.0", keymark_sheet
    ),
)
