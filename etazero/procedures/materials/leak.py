"""The leak of an evacuated specimen from its rise in pressure, and the life that follows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats
from etazero.measurements.channels import PRESSURE, Channel
from etazero.physics.leaks import leaked_mass, pressure_at, seal_leak
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Curve,
    Finding,
    Fit,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    setting,
    significant,
)

VACUUM = replace(PRESSURE, possible=(0, 1.2e5))
T_GAS = Channel("t_gas", "degC", "Gas temperature", (-100, 400))

DAYS = Output("days", "d", "Time since the first reading", "t")
CORRECTED = Output("corrected_pressure", "Pa", "Pressure at the reference temperature", "p_{ref}")
RATE = Output("pressure_rate", "Pa/d", "Rise in pressure", "dp/dt", "headline")
FIRST = Output("first_pressure", "Pa", "Fitted pressure at the first reading", "p_0")
LEAK = Output("leak_rate", "µg/d", "Leak of air", "dm/dt", "headline")
LEAK_PER_AREA = Output(
    "leak_rate_per_area", "µg/(d m2)", "Leak of air per area", "g", per_area=True
)
LIFE = Output("life", "years", "Life to the pressure limit", "t_L", "headline")
ALLOWED = Output("allowed_pressure_rate", "Pa/d", "Rise allowed for the required life")
ALLOWED_PER_AREA = Output(
    "allowed_leak_per_area", "µg/(d m2)", "Leak allowed per area", "g_m", per_area=True
)
SEAL_LEAK = Output("seal_leak_rate", "µg/d", "Leak predicted for the seal", "dm_s/dt")
SEAL_LEAK_PER_AREA = Output(
    "seal_leak_per_area", "µg/(d m2)", "Leak predicted per area", "g_s", per_area=True
)
SEAL_RATE = Output(
    "seal_pressure_rate", "Pa/d", "Rise predicted for the seal", "dp_s/dt", "headline"
)

_SEAL_KEYS = ("seal_length", "seal_thickness", "seal_depth", "seal_permeability")
_LITRE_A_DAY_AND_ATMOSPHERE = 1e-3 / (86400 * 101_325)
_YEAR = 365.25
_PERIODS = 60
# In standard uncertainties. Nearer to zero, a rate's reciprocal has no symmetric interval.
_RESOLVED = 5
_ROUNDING = 1e-9
_HIGHEST_PRESSURE = 20_000.0


class LeakSettings(Settings):
    t_reference: float = setting("Reference temperature", 20.0, unit="degC", ge=-100, le=400)
    gas_volume: float | None = setting("Gas volume, with hoses and gauge", None, unit="m3", gt=0)
    pore_volume: float | None = setting("Gas volume of the specimen alone", None, unit="m3", gt=0)
    pressure_limit: float = setting("Pressure that ends the life", 1e4, unit="Pa", gt=0, le=5e4)
    start_pressure: float | None = setting("Pressure when new", None, unit="Pa", ge=0)
    required_life: float | None = setting("Required life", None, unit="years", gt=0)
    seal_length: float | None = setting("Length of the seal", None, unit="m", gt=0, le=100)
    seal_thickness: float | None = setting("Thickness of its joints", None, unit="m", gt=0, le=0.1)
    seal_depth: float | None = setting("The air's way through it", None, unit="m", gt=0, le=0.2)
    seal_permeability: float | None = setting(
        "Permeability of the sealant", None, unit="L/(m d atm)", gt=0
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start_pressure is not None and self.start_pressure >= self.pressure_limit:
            raise ValueError(
                f"`start_pressure` is {self.start_pressure:g} Pa. It must be below "
                f"`pressure_limit`, which is {self.pressure_limit:g} Pa."
            )
        if self.pore_volume and self.pore_volume > (self.gas_volume or 0):
            raise ValueError("`pore_volume` is a part of `gas_volume`. Give that too, and no less.")
        lacking = [key for key in _SEAL_KEYS if getattr(self, key) is None]
        if 0 < len(lacking) < len(_SEAL_KEYS):
            raise ValueError(f"the seal's leak also needs `{'`, `'.join(lacking)}`.")
        return self

    @property
    def dilution(self) -> float:
        """How much faster the pressure rises in the specimen alone than in the test."""
        return self.gas_volume / self.pore_volume if self.gas_volume and self.pore_volume else 1.0


class Leak(Procedure[LeakSettings]):
    title = "Leak by pressure rise"
    method = (
        "A straight line through the absolute pressure of the closed specimen, brought to one "
        "temperature by the ideal gas law (Jensen 1989, Meddelelse 204). The life assumes that "
        "the leak stays as it was measured."
    )
    settings_model = LeakSettings
    channels = Channels(required=(VACUUM,), optional=(T_GAS,))

    def select(self, survey: Survey[LeakSettings]) -> Selection:
        # A gap in the log does no harm here: the air goes on leaking in.
        time = survey.rows.time
        cuts = np.ones(len(time), dtype=bool)
        if len(used := time[survey.usable]) > _PERIODS:
            edges = np.linspace(used[0], used[-1], _PERIODS, endpoint=False)
            cuts = np.diff(np.searchsorted(edges, time, "right"), prepend=0) != 0
        return survey.choose(*survey.unbroken(cuts))

    def compute(self, inputs: Inputs[LeakSettings]) -> Outcome:
        settings, pressure = inputs.settings, inputs[VACUUM]
        if inputs.has(T_GAS):
            pressure = np.asarray(pressure_at(settings.t_reference, pressure, inputs[T_GAS]))
        days, pressure = (
            inputs.average(inputs.time - inputs.time[0]) / 86400,
            inputs.average(pressure),
        )
        # Fitting the rise alone gives a constant pressure a rate of 0, and not rounding noise.
        base = inputs.decide("base", float(pressure[0]))
        fit = inputs.fit(
            "pressure rise",
            pressure - base,
            {"offset": 1.0, RATE.name: days},
            serial=True,
            unit="Pa",
        )
        first = base + fit["offset"]
        if inputs.nominal:
            for finding in _doubts(inputs, pressure, fit):
                inputs.report(finding)
        rate, has_area = fit[RATE.name], inputs.specimen.reference_area is not None
        start = first if settings.start_pressure is None else settings.start_pressure
        room = settings.pressure_limit - start
        points = {DAYS: days, CORRECTED: pressure}
        parameters = {RATE: rate, FIRST: first} | _masses(inputs, rate) | _of_the_seal(inputs)
        if not inputs.decide("below the limit", room > 0):
            message = "The pressure was past the limit from the start, so no life is given."
            inputs.report(Finding("limit-passed", message, "departure"))
            return Outcome(points, parameters)
        if inputs.decide(
            "rises", rate > _RESOLVED * fit.summary.standard_errors.get(RATE.name, 0.0) + _ROUNDING
        ):
            parameters[LIFE] = room / (rate * settings.dilution * _YEAR)
        if settings.required_life is not None:
            parameters[ALLOWED] = room / (settings.required_life * settings.dilution * _YEAR)
            if settings.gas_volume and has_area:
                parameters[ALLOWED_PER_AREA] = _masses(inputs, parameters[ALLOWED])[LEAK_PER_AREA]
        return Outcome(points, parameters, details={"rise_to_limit": room / settings.dilution})

    def curves(
        self,
        inputs: Inputs[LeakSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        days = np.linspace(0, points[DAYS.name][-1], 25)
        line = parameters[FIRST.name] + parameters[RATE.name] * days
        return {"pressure": Curve(DAYS, days, CORRECTED, line)}

    def review(self, result: TestResult) -> Iterator[Finding]:
        rate, life = result.parameters[RATE.name], result.parameters.get(LIFE.name)
        if (rise := result.details.get("rise_to_limit")) is None:
            return
        if rate.value < -_RESOLVED * rate.u - _ROUNDING:
            yield Finding(
                "pressure-falls",
                f"The pressure changes by {rate} Pa/d. A fall is no leak, so no life is given.",
                "no-result",
                remedy="Check that the pump was shut off and that the pressure is absolute.",
            )
        elif life is None or rate.value < _RESOLVED * rate.u:
            message = f"The rise of {rate} Pa/d is too small against its uncertainty to fix a life."
            if rate.U > _ROUNDING:
                least = significant(rise / (max(rate.value, 0) + rate.U) / _YEAR, 2)
                message += f" At its upper limit, the life is {least} years."
            yield Finding("leak-not-resolved", message)
        required = result.settings.get("required_life")
        if life and required and life.value < required:
            yield Finding(
                "life-too-short",
                f"The life of {life} years is short of the {required:g} years required.",
                values={"required": required},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        days, pressure = result.values(DAYS.name), result.values(CORRECTED.name)
        line = result.curves["pressure"]
        residuals = pressure - np.interp(days, line.grid, line.values)
        time = Axis(DAYS.label, DAYS.unit)
        lines = [line.line("Fit")]
        if seal := result.parameters.get(SEAL_RATE.name):
            lines.append(Line("Seal alone", line.grid, line.values[0] + seal.value * line.grid))
        yield Plot(
            "Rise in pressure",
            time,
            Axis(f"Pressure at {result.settings['t_reference']:g} °C", "Pa"),
            [*lines, Markers("Measured", days, pressure)],
            note=f"The life is extrapolated from {days[-1]:.3g} days to a limit of "
            f"{result.settings['pressure_limit']:g} Pa.",
            front=True,
        )
        yield Plot(
            "Departure from the line",
            time,
            Axis("Measured less fitted", "Pa"),
            [Markers("Measured", days, residuals, spans=result.spans())],
            front=True,
        )


def _masses(inputs: Inputs[LeakSettings], rate: float) -> dict[Output, float]:
    """A rise in pressure as a flow of air, as far as volume and area are known."""
    settings = inputs.settings
    if settings.gas_volume is None:
        return {}
    leak = 1e9 * leaked_mass(rate, settings.gas_volume, settings.t_reference)
    if inputs.specimen.reference_area is None:
        return {LEAK: leak}
    return {LEAK: leak, LEAK_PER_AREA: leak / inputs.area}


def _of_the_seal(inputs: Inputs[LeakSettings]) -> dict[Output, float]:
    """What passes a flawless seal. It enters no other result."""
    s = inputs.settings
    if not (s.seal_permeability and s.seal_length and s.seal_thickness and s.seal_depth):
        return {}
    permeability = s.seal_permeability * _LITRE_A_DAY_AND_ATMOSPHERE
    a_day = 86400 * seal_leak(permeability, s.seal_length, s.seal_thickness, s.seal_depth)
    found = {SEAL_LEAK: 1e9 * a_day}
    if inputs.specimen.reference_area is not None:
        found[SEAL_LEAK_PER_AREA] = 1e9 * a_day / inputs.area
    if s.gas_volume:
        found[SEAL_RATE] = a_day / leaked_mass(1.0, s.gas_volume, s.t_reference)
    return found


def _doubts(inputs: Inputs[LeakSettings], pressure: Floats, fit: Fit) -> Iterator[Finding]:
    if not inputs.has(T_GAS):
        message = "Without `t_gas`, the pressure could not be corrected for temperature."
        yield Finding("temperature-uncorrected", message, "departure")
    if len(pressure) < 5:
        yield Finding(
            "too-few-points",
            f"{len(pressure)} readings cannot show that the rise is steady.",
            "departure",
            remedy="Take at least 5.",
        )
    if pressure.max() > _HIGHEST_PRESSURE:
        yield Finding(
            "pressure-high",
            f"The pressure reaches {pressure.max():.0f} Pa. Above {_HIGHEST_PRESSURE:.0f} Pa, the "
            "leak is slowed by the air already inside, so the life may be overstated.",
            "departure",
            values={"max_pressure": pressure.max()},
        )
    steps = np.diff(fit.residuals)
    noise, worst = np.median(np.abs(steps - np.median(steps))), np.abs(fit.residuals).max()
    if worst > max(0.05 * np.ptp(fit.fitted), 6 * noise, 1e-9 * pressure.max()):
        yield Finding(
            "rise-not-steady",
            f"The pressure departs from a straight line by up to {worst:.3g} Pa. A jump is a new "
            "leak, and a bend at the start is gas from the walls.",
            "departure",
            remedy="Exclude such parts of the log.",
            key="tests.*.exclusions",
            values={"worst": worst},
        )
