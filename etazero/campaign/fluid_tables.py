"""From `[fluid]` to the fluid's properties."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from etazero.campaign.files import FileStore
from etazero.campaign.schema import FluidTable
from etazero.campaign.validation import at_key, validated
from etazero.errors import InputError
from etazero.measurements.reading import read_pairs
from etazero.measurements.units import amount, conversion, pretty
from etazero.physics import fluids
from etazero.physics.fluids import Fluid, Glycol, Property
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.declarations import Settings, setting
from etazero.plugin.fluid_view import PLAUSIBLE

_GLYCOLS: tuple[Glycol, ...] = ("ethylene-glycol", "propylene-glycol")
_LIKELY_UNITS = {"heat_capacity": "kJ/(kg K)", "density": "g/cm3", "viscosity": "mPa s"}
_Coefficients = Annotated[list[float], BeforeValidator(lambda x: x if isinstance(x, list) else [x])]


class PropertyEntry(Settings):
    file: str | None = setting("Table", None)
    coefficients: _Coefficients | None = setting("Coefficients", None)
    unit: str | None = setting("Unit of the values", None)
    temperature_unit: str | None = setting("Unit of the table’s temperatures", None)
    range: tuple[float, float] | None = setting("The polynomial’s range in °C", None)


def fluid_from(table: FluidTable, key: str, files: FileStore) -> Fluid:
    """A property that the table gives replaces that of a built-in fluid."""
    fluid = _built_in(table, key)
    origins = [fluid.origin] if fluid.origin else []
    for name, unit in PROPERTY_UNITS.items():
        if (given := getattr(table, name)) is not None:
            with at_key(f"{key}.{name}"):
                data, origin = _property(given, unit, f"{key}.{name}", files)
                _check_plausible(name, data, fluid)
            changed: dict[str, Any] = {name: data}
            fluid = replace(fluid, **changed)
            origins.append(f"{name.replace('_', ' ')} {origin}")
    if not origins:
        raise InputError(
            f'"{table.name}" is not built in (water, air, {", ".join(_GLYCOLS)}). '
            "Use one of those, or give its `heat_capacity` and `density`.",
            key=f"{key}.name",
        )
    return replace(fluid, origin="; ".join(origins))


def _built_in(table: FluidTable, key: str) -> Fluid:
    name = "-".join(table.name.lower().replace("_", " ").split())
    fractions = {
        which: value
        for which in ("mass_fraction", "volume_fraction")
        if (value := getattr(table, which)) is not None
    }
    kind = next((glycol for glycol in _GLYCOLS if glycol == name), None)
    if kind is None or (not fractions and table.heat_capacity is not None):
        if fractions:
            raise InputError(
                f'it only applies to {" and ".join(_GLYCOLS)}, and the name is "{table.name}". '
                "Change the name, or remove the fraction.",
                key=f"{key}.{next(iter(fractions))}",
            )
        pure = {"water": fluids.water, "air": fluids.air}.get(name)
        return pure() if pure else Fluid(table.name, "")
    if len(fractions) != 1:
        raise InputError("give either `mass_fraction` or `volume_fraction`, such as 0.4.", key=key)
    ((which, given),) = fractions.items()
    if not 0 <= given <= 1:
        hint = f' Write {given / 100:g} or "{given:g} %".' if 1 < given <= 100 else ""
        raise InputError(
            f"found {given:g}, but it is a fraction from 0 to 1.{hint}", key=f"{key}.{which}"
        )
    by_mass = given if which == "mass_fraction" else fluids.glycol_mass_fraction(kind, given)
    try:
        return fluids.glycol(kind, by_mass)
    except ValueError as error:
        raise InputError(
            f"this is {by_mass:.3g} by mass, but {error}. Give the maker's `heat_capacity` and "
            "`density` under another name.",
            key=f"{key}.{which}",
        ) from None


def _property(given: Any, unit: str, key: str, files: FileStore) -> tuple[Property, str]:
    if not isinstance(given, dict | list):
        value = amount(given, unit)
        return fluids.polynomial([value]), f"{value:g} {pretty(unit)}"
    entry = validated(
        PropertyEntry, {"coefficients": given} if isinstance(given, list) else given, key
    )
    factor, _ = conversion(entry.unit or unit, unit)
    to_celsius = conversion(entry.temperature_unit or "degC", "degC")
    if entry.coefficients and entry.file is None:
        if to_celsius != (1, 0):
            raise InputError("a polynomial is always in degC. Remove `temperature_unit`.")
        coefficients = [factor * coefficient for coefficient in entry.coefficients]
        listed = ", ".join(f"{coefficient:.7g}" for coefficient in coefficients)
        origin = f"in {pretty(unit)} by a polynomial in °C ({listed})"
        return fluids.polynomial(coefficients, *(entry.range or ())), origin
    if entry.file is None or entry.coefficients or entry.range:
        raise InputError('give a number, a list of coefficients, or { file = "..." }.')
    file = files.read(entry.file)
    temperatures, values = read_pairs(file, (("degC", entry.temperature_unit), (unit, entry.unit)))
    order = np.argsort(temperatures)
    temperatures = temperatures[order]
    if len(order) < 2 or not (np.diff(temperatures) > 0).all():
        raise InputError("it needs two rows or more, with each temperature only once.", file.name)
    return fluids.table(temperatures, values[order]), f"from {file.name}"


def _check_plausible(name: str, data: Property, fluid: Fluid) -> None:
    value = float(data.at(float(np.clip(40.0, data.low, data.high))))
    low, high = PLAUSIBLE[name]
    # Only a liquid has such a heat capacity, so this density would be in g/cm3.
    if name == "density" and fluid.heat_capacity and 2200 < fluid.heat_capacity.at(40.0) < 4500:
        low = 100
    if not low <= value <= high:
        likely = _LIKELY_UNITS[name]
        raise InputError(
            f"found {value:.5g} {PROPERTY_UNITS[name]}, which this fluid cannot have. If that is "
            f'in {likely}, write "{value:.5g} {likely}", or add unit = "{likely}" to a table.'
        )
