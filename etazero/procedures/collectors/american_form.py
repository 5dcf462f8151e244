"""What a rating adds for American readers: the inlet temperature, and US units."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.collector import conditions, inlet_basis, iso_terms
from etazero.collector.american_rating import POSSIBLE_FLOW, POSSIBLE_HEAT_CAPACITY, WATER
from etazero.collector.assembly import area_on
from etazero.collector.model import CollectorModel
from etazero.collector.parts import PARAMETERS, Parts
from etazero.physics.inlet_temperature import mean_over_inlet, power_at_inlet
from etazero.physics.iso9806 import SKIES
from etazero.plugin import (
    Block,
    Cell,
    Heading,
    Inputs,
    Output,
    Quantity,
    Settings,
    Table,
    TestResult,
    setting,
)
from etazero.procedures.collectors.tested_range import marked

SKY_OUTPUTS = {
    name: Output(
        f"{name}_inlet", "W/m2", f"{name.replace('_', ' ').capitalize()}, inlet", per_area=True
    )
    for name in SKIES
}
LINE = (
    Output("fr_ta", "", "Intercept of the line on Tin", "F_R(τα)", per_area=True),
    Output("fr_ul", "W/(m2 K)", "Slope of the line on Tin", "F_RU_L", per_area=True),
)
CURVE = (
    Output("inlet_eta0", "", "Intercept of the curve on Tin", per_area=True),
    Output("inlet_a1", "W/(m2 K)", "First-order loss of the curve on Tin", per_area=True),
    Output("inlet_a2", "W/(m2 K2)", "Second-order loss of the curve on Tin", per_area=True),
)

_US_UNITS = {
    "W": "Btu/h",
    "W/m2": "Btu/(h ft2)",
    "W/(m2 K)": "Btu/(h ft2 degF)",
    "W/(m2 K2)": "Btu/(h ft2 degF2)",
    "J/(m2 K)": "Btu/(ft2 degF)",
    "kg/(s m2)": "lb/(h ft2)",
}
_BTU_PER_HOUR, _SQUARE_FOOT, _FAHRENHEIT, _POUND = (
    1055.05585262 / 3600,
    0.3048**2,
    5 / 9,
    0.45359237,
)
_IN_SI = {
    "W": _BTU_PER_HOUR,
    "W/m2": _BTU_PER_HOUR / _SQUARE_FOOT,
    "W/(m2 K)": _BTU_PER_HOUR / _SQUARE_FOOT / _FAHRENHEIT,
    "W/(m2 K2)": _BTU_PER_HOUR / _SQUARE_FOOT / _FAHRENHEIT**2,
    "J/(m2 K)": 3600 * _BTU_PER_HOUR / _SQUARE_FOOT / _FAHRENHEIT,
    "kg/(s m2)": _POUND / 3600 / _SQUARE_FOOT,
}


class AmericanSettings(Settings):
    temperature: Literal["mean", "inlet"] | None = setting("Also rated on this temperature", None)
    unit_system: Literal["SI", "US"] | None = setting("Also printed in these units", None)
    inlet_flow: float | None = setting(
        "Flow of the rating on the inlet",
        None,
        unit="kg/(s m2)",
        ge=POSSIBLE_FLOW[0],
        le=POSSIBLE_FLOW[1],
    )
    inlet_heat_capacity: float | None = setting(
        "Heat capacity of that flow",
        None,
        unit="J/(kg K)",
        ge=POSSIBLE_HEAT_CAPACITY[0],
        le=POSSIBLE_HEAT_CAPACITY[1],
    )

    @model_validator(mode="after")
    def _on_inlet(self) -> Self:
        if (self.inlet_flow or self.inlet_heat_capacity) and self.temperature != "inlet":
            raise ValueError(
                '`inlet_flow` and `inlet_heat_capacity` go with `temperature = "inlet"`.'
            )
        return self


class OnInlet(NamedTuple):
    points: dict[Output, Floats]
    parameters: dict[Output, float]
    details: dict[str, Any]


def on_inlet(inputs: Inputs[Any], model: CollectorModel, excess: Floats) -> OnInlet:
    """Nothing, unless it is asked for. Each `excess` is taken as Tin − Ta."""
    settings: AmericanSettings = inputs.settings
    if settings.temperature != "inlet":
        return OnInlet({}, {}, {})
    parts, flow = Parts.of(inputs), settings.inlet_flow
    if flow is None:
        if (flow := inlet_basis.flow_of_test(parts)) is None:
            inputs.report(inlet_basis.FLOW_ASSUMED)
        own, other = area_on(parts, None), area_on(parts, model.area_basis)
        flow = (
            conditions.USUAL_FLOW if flow is None else flow * (own / other if own and other else 1)
        )
    given = settings.inlet_heat_capacity or inputs.earlier(PARAMETERS).get("test_heat_capacity")
    rate = flow * (given or WATER)
    fitted = inputs.decide("inlet range", inlet_basis.working_range(model).tolist())
    points = {
        SKY_OUTPUTS[name]: power_at_inlet(partial(model.rated, sky), excess, rate)
        for name, sky in SKIES.items()
    }
    bent = inputs.decide("bent", bool(model.a2 or model.a8))
    parameters: dict[Output, float] = {}
    for outputs in (LINE, CURVE) if bent else (LINE,):
        terms = inlet_basis.inlet_curve(model, np.array(fitted), rate, order=len(outputs) - 1)
        parameters |= zip(outputs, terms, strict=True)
    details = {
        "specific_flow": flow,
        "heat_capacity": given or WATER,
        "water_assumed": given is None,
        "fitted_to": fitted[-1],
    }
    return OnInlet(points, parameters, {"inlet": details})


def blocks(result: TestResult) -> Iterator[Block]:
    us_units = result.settings.get("unit_system") == "US"
    if "inlet" in result.details:
        yield _inlet_terms(result, us_units)
        yield _powers(result, inlet=True, us_units=False)
    if us_units:
        names = [n for n in ("peak_power", "eta0", "a1", "a2", "a5") if n in result.parameters]
        rows = [_row(result, name, us_units=True) for name in names]
        headings = [Heading("On the mean temperature"), Heading("SI"), Heading("US")]
        yield Table("Parameters in US units", headings, rows, _basis(result))
        yield _powers(result, inlet="inlet" in result.details, us_units=True)


def in_us_units(quantity: Quantity) -> Quantity:
    size, unit = _IN_SI.get(quantity.unit, 1.0), _US_UNITS.get(quantity.unit, quantity.unit)
    return Quantity(quantity.value / size, quantity.u / size, quantity.k, unit, quantity.dof)


def _row(result: TestResult, name: str, us_units: bool) -> list[Cell]:
    quantity = result.parameters[name]
    return [result.parameter_outputs[name].label, quantity, *[in_us_units(quantity)] * us_units]


def _inlet_terms(result: TestResult, us_units: bool) -> Table:
    inlet = result.details["inlet"]
    flow = f"{inlet['specific_flow']:.3g} kg/(s m²)"
    if us_units:
        flow += f", or {inlet['specific_flow'] / _IN_SI['kg/(s m2)']:.3g} lb/(h ft²),"
    fluid = "water" if inlet["water_assumed"] else f"{inlet['heat_capacity']:.0f} J/(kg K)"
    return Table(
        "Efficiency on the inlet temperature",
        [Heading("Against (Tin − Ta)/G"), *map(Heading, ("SI", "US") if us_units else ("Value",))],
        [
            _row(result, output.name, us_units)
            for output in (*LINE, *CURVE)
            if output.name in result.parameters
        ],
        f"{_basis(result)} The line has FR(τα) and FR·UL. All hold at a flow of {flow} "
        f"with {fluid}, and are fitted under the blue sky from Tm − Ta = 0 to "
        f"{inlet['fitted_to']:.0f} K.",
        front=True,
    )


def _powers(result: TestResult, *, inlet: bool, us_units: bool) -> Table:
    unit, degree = (_US_UNITS["W/m2"], "degF") if us_units else ("W/m2", "K")
    headings = [Heading(f"{'Tin' if inlet else 'Tm'} − Ta", degree)]
    headings += [Heading(name.replace("_", " ").capitalize(), unit, 0) for name in SKIES]
    rows: list[list[Cell]] = []
    for point in result.points:
        powers = [point.quantities[SKY_OUTPUTS[name].name if inlet else name] for name in SKIES]
        excess = point.quantities["excess"].value / (_FAHRENHEIT if us_units else 1)
        rows.append(
            [excess, *map(iso_terms.cell, map(in_us_units, powers) if us_units else powers)]
        )
    title = "Power" + " against the inlet temperature" * inlet + " in US units" * us_units
    excesses = result.values("excess")[:, None]
    if inlet:
        rate = result.details["inlet"]["specific_flow"] * result.details["inlet"]["heat_capacity"]
        gains = np.column_stack([result.values(output.name) for output in SKY_OUTPUTS.values()])
        excesses = excesses + mean_over_inlet(gains, rate)
    return marked(Table(title, headings, rows, _basis(result)), result, excesses.tolist())


def _basis(result: TestResult) -> str:
    return f"On {iso_terms.basis_text(result.details['area_basis'])}."
