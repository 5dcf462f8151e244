"""How far a tool's power can lie from the collector's."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats
from etazero.collector.model import CollectorModel
from etazero.physics.inlet_temperature import LAST_RATED_ANGLE
from etazero.physics.iso9806 import REPORTING_WIND, SKIES

TILT = 45.0
"""Of the collector, for tools whose optics depend on it."""
_USUAL_WINDS = (0.0, 4.0)


class Cases(NamedTuple):
    """Operating conditions, one to an element. `power` is the collector's own, in W/m²."""

    beam: Floats
    diffuse: Floats
    excess: Floats
    incidence: Floats
    direction: Floats
    azimuth: Floats
    """The sun's, less the collector's."""
    wind: Floats
    long_wave: Floats
    power: Floats

    @property
    def secant(self) -> Floats:
        return secant(self.incidence)


class PowerError(NamedTuple):
    """The largest difference in W/m², rounded up. `at_any_angle` is None where it is not known
    what the tool does beyond 60°."""

    at_normal_incidence: float
    up_to_60_degrees: float
    at_any_angle: float | None
    hottest: float
    """The highest Tm − Ta that this covers, in K."""
    conditions: str

    @property
    def largest(self) -> float:
        return self.up_to_60_degrees if self.at_any_angle is None else self.at_any_angle

    def __str__(self) -> str:
        beyond = (
            "not known beyond"
            if self.at_any_angle is None
            else f"{self.at_any_angle:g} W/m² at any angle"
        )
        return (
            f"The largest error in power is {self.at_normal_incidence:g} W/m² at normal incidence, "
            f"{self.up_to_60_degrees:g} W/m² up to 60°, and {beyond}. {self.conditions}"
        )

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"largest": self.largest, "unit": "W/m2"}


def secant(angle: Any) -> Floats:
    """S = 1/cos θ − 1."""
    return np.asarray(1 / np.cos(np.radians(angle)) - 1)


def power_error(
    model: CollectorModel, excess: Floats, tool: Callable[[Cases], Floats]
) -> PowerError:
    """`tool` gives the power that the tool finds from its file, or NaN where that is unknown."""
    winds = model.tested.get("wind", _USUAL_WINDS) if model.depends_on_wind else ()
    cases = _cases(model, excess, sorted({REPORTING_WIND, *winds}))
    errors = np.abs(tool(cases) - cases.power)
    normal, rated, whole = (
        float(errors[cases.incidence <= limit].max()) for limit in (0, LAST_RATED_ANGLE, 90)
    )
    wind = f", in winds of {cases.wind.min():.2g} to {cases.wind.max():.2g} m/s" * bool(winds)
    conditions = (
        "That is in steady state under the blue, hazy and grey skies of ISO 9806, from Tm − Ta = 0 "
        f"to {excess[-1]:.0f} K, at the flow of the test and a tilt of {TILT:g}°{wind}. The "
        "uncertainty of the test comes on top."
    )
    beyond = None if math.isnan(whole) else _rounded_up(whole)
    return PowerError(
        _rounded_up(normal), _rounded_up(rated), beyond, float(excess[-1]), conditions
    )


def _rounded_up(error: float) -> float:
    """Past the file's last digits, which move the power by a hundredth of a W/m² at most."""
    return math.ceil(10 * error - 0.1) / 10 if error < 10 else float(math.ceil(error))


def _cases(model: CollectorModel, excess: Floats, winds: list[float]) -> Cases:
    # Some tools drop the beam just beyond 60°.
    angles = np.append(np.arange(0.0, 90), LAST_RATED_ANGLE + 1e-6)
    grids = (range(len(SKIES)), excess, angles, np.arange(0.0, 181, 5), winds)
    sky, excess, incidence, direction, wind = (x.ravel() for x in np.meshgrid(*grids))
    polar, bearing, tilt = np.radians(incidence), np.radians(direction), np.radians(TILT)
    up, aside = np.sin(polar) * np.cos(bearing), np.sin(polar) * np.sin(bearing)
    ahead = np.cos(polar) * np.sin(tilt) - up * np.cos(tilt)
    risen = np.cos(polar) * np.cos(tilt) + up * np.sin(tilt) > 0
    normal, diffuse, long_wave = np.array(list(SKIES.values()))[sky].T
    beam, k_b = normal * np.cos(polar), model.beam_factor(incidence, direction)
    power = model.power(beam, diffuse, excess, k_b=k_b, wind=wind, long_wave=long_wave)
    azimuth = np.degrees(np.arctan2(aside, ahead))
    columns = (beam, diffuse, excess, incidence, direction, azimuth, wind, long_wave, power)
    return Cases(*(column[risen] for column in columns))
