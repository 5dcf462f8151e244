"""A fluid's properties as a procedure sees them: with their errors, and guarded at their ends."""

from typing import Protocol

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.channels import Channel
from etazero.physics.fluids import STANDARD_PRESSURE, Fluid, Property
from etazero.plugin.circuit import PROPERTY_UNITS, Circuit

MOST_EXTENSION = 20.0
PLAUSIBLE = {"heat_capacity": (100, 16_000), "density": (0.01, 20_000), "viscosity": (1e-6, 100)}


class _Run(Protocol):
    """The part of `Inputs` that gives a property its errors, and takes its findings."""

    test_id: str
    nominal: bool

    def moved(self, quantity: str, values: Floats) -> Floats: ...
    def report(self, finding: Finding, once_for: str | None = None) -> None: ...
    def missing(self, channel: Channel, purpose: str = "") -> InputError: ...


class FluidView:
    """Temperatures are in degC. `None` will do for a property that is given as one number."""

    def __init__(self, inputs: _Run, circuit: Circuit, fluid: Fluid) -> None:
        self._inputs, self._circuit, self._fluid = inputs, circuit, fluid
        self.name = fluid.name
        self.gas = fluid.gas

    def heat_capacity(self, t: Numbers | None) -> Floats:
        """In J/(kg K)."""
        return self._property("heat_capacity", t)

    def density(self, t: Numbers | None, pressure: Numbers = STANDARD_PRESSURE) -> Floats:
        """In kg/m3. The absolute pressure in Pa only matters for a gas."""
        density = self._property("density", t)
        return density * pressure / STANDARD_PRESSURE if self.gas else density

    def viscosity(self, t: Numbers | None) -> Floats:
        """In Pa s."""
        return self._property("viscosity", t)

    def _property(self, name: str, t: Numbers | None) -> Floats:
        data: Property | None = getattr(self._fluid, name)
        key = f"{self._circuit.table}.{name}"
        if data is None:
            raise InputError(
                f"the test `{self._inputs.test_id}` needs it. Give it in {PROPERTY_UNITS[name]}: "
                "a number, polynomial coefficients or a file.",
                key=key,
            )
        if t is None:
            if self._inputs.nominal and data.at(20.0) != data.at(80.0):
                raise self._inputs.missing(self._circuit.t_in, f"for the fluid's `{name}`")
            t = 20.0
        values = data.at(t)
        if self._inputs.nominal and np.isfinite(t).any():
            self._guard(key, data, float(np.nanmin(t)), float(np.nanmax(t)))
            low, high = PLAUSIBLE[name]
            if (wrong := (values < low) | (values > high)).any():
                raise InputError(
                    f"it comes to {values[wrong][0]:.4g} {PROPERTY_UNITS[name]} at "
                    f"{np.asarray(t)[wrong][0]:.1f} °C, which no fluid has. Check its unit, and "
                    "that coefficients start with the constant term.",
                    key=key,
                )
        return self._inputs.moved(self._circuit.prefix + name, values)

    def _guard(self, key: str, data: Property, coldest: float, hottest: float) -> None:
        beyond, t = max((data.low - coldest, coldest), (hottest - data.high, hottest))
        if beyond <= 1e-6:
            return
        known = f"known from {data.low:.4g} to {data.high:.4g} °C"
        if beyond > MOST_EXTENSION:
            raise InputError(
                f"it is {known}, but the test `{self._inputs.test_id}` needs it at {t:.1f} °C. "
                f"Data is extended by {MOST_EXTENSION:g} K at most: check the temperatures' unit, "
                "or give data that covers them.",
                key=key,
            )
        words = key.replace(".", "'s ").replace("_", " ")
        self._inputs.report(
            Finding(
                "fluid-data-extended",
                f"The {words} is {known}, and was extended by {beyond:.1f} K to {t:.1f} °C.",
                values={"beyond": beyond, "temperature": t},
            ),
            once_for=key,
        )
