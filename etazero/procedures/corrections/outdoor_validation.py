"""The corrected model, with a thermal capacity, held against logged days."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats, Numbers
from etazero.collector import conditions, parts
from etazero.collector.assembly import (
    collector_of,
)
from etazero.collector.beam_angles import ANGLE_CHANNELS, beam_factor_along_log
from etazero.collector.first_reading import first_collector
from etazero.collector.optics import (
    NO_MODIFIER,
)
from etazero.collector.parts import Parts
from etazero.collector.steady_state import refuse_impossible
from etazero.measurements import channels as ch
from etazero.physics.collector_dynamics import Drive, Node, dynamic_power
from etazero.physics.low_flow import integrated_mean_temperature
from etazero.plugin import (
    MAIN,
    Axis,
    Block,
    Channels,
    Finding,
    Inputs,
    Line,
    Markers,
    NoResult,
    OneOf,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    setting,
)

MEASURED = Output("measured", "W/m2", "Measured power", "q", per_area=True)
PREDICTED = Output("predicted", "W/m2", "Predicted power", "q_{model}", per_area=True)
DIFFERENCE = Output("difference", "W/m2", "Predicted less measured", "Δq", per_area=True)
MEAN_DEVIATION = Output(
    "mean_deviation", "%", "Mean deviation of the power", role="headline", per_area=False
)
ENERGY_DEVIATION = Output(
    "energy_deviation", "%", "Predicted less measured energy", role="headline", per_area=False
)
RMS_DEVIATION = Output("rms_deviation", "W/m2", "Root mean square deviation", per_area=True)
MEASURED_ENERGY = Output("measured_energy", "kWh/m2", "Measured energy", per_area=True)
PREDICTED_ENERGY = Output("predicted_energy", "kWh/m2", "Predicted energy", per_area=True)
CAPACITY = Output("capacity", "J/(m2 K)", "Thermal capacity", "C", per_area=True)
FITTED_CAPACITY = replace(CAPACITY, label="Thermal capacity, fitted", role="headline")

POSSIBLE_CAPACITY = (100.0, 1e6)
_JOULES_PER_KWH = 3.6e6
_MOST_DRAWN = 600
_DAY = 86_400
_CURVE = replace(parts.STANDARD_CURVE, provided_as=(parts.STEADY_CURVE, parts.FULL_MODEL))


class ValidationSettings(Settings):
    capacity: float | None = setting(
        "Thermal capacity",
        None,
        unit=CAPACITY.unit,
        ge=POSSIBLE_CAPACITY[0],
        le=POSSIBLE_CAPACITY[1],
    )
    fit_capacity: bool = setting("Fit the capacity even if one is known", False)
    node: Node = setting("The fluid temperature that the capacity follows", "mean")
    min_flow: float = setting("Least flow of a running pump", 5e-4, unit="kg/(s m2)", gt=0)
    min_minutes: float = setting("Shortest period, in minutes", 30, ge=0)

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.capacity is not None and self.fit_capacity:
            raise ValueError("give `capacity` or `fit_capacity`, but not both.")
        return self


class OutdoorValidation(Procedure[ValidationSettings]):
    title = "Outdoor validation"
    method = (
        "The corrected model with one thermal capacity, driven by the logged weather, inlet "
        "temperature and flow, and compared row by row with the measured power (Duer 1994, "
        "chapters 6 and 7). Each period starts from the measured outlet temperature."
    )
    settings_model = ValidationSettings
    channels = Channels(
        required=(ch.T_IN, MAIN.any_rise, ch.T_AMB, MAIN.any_flow, OneOf(ch.IRRADIANCE, ch.BEAM)),
        optional=(ch.DIFFUSE, ch.WIND, *ANGLE_CHANNELS),
    )
    needs = (_CURVE, *parts.ALL_PARTS[1:], parts.DECLARED_K_D)
    revisions = (parts.ONE_COLLECTOR,)

    def select(self, survey: Survey[ValidationSettings]) -> Selection:
        settings = survey.settings
        step = float(np.median(survey.rows.durations))
        standing = conditions.specific_flow(survey.rows) < settings.min_flow
        survey.reject("min_flow", f"Flow below {settings.min_flow:g} kg/(s m²)", standing)
        return survey.stretches(least_rows=max(round(60 * settings.min_minutes / step), 3))

    def compute(self, inputs: Inputs[ValidationSettings]) -> Outcome:
        model, seconds = _Simulation(inputs), inputs.durations
        measured = model.measured()
        if inputs.nominal:
            refuse_impossible(inputs, measured / inputs[ch.IRRADIANCE])
        output, capacity = _capacity(inputs, model, measured)
        predicted = model.predicted(capacity, inputs.settings.node)
        difference = predicted - measured

        def total(name: str, rows: Floats) -> float:
            return inputs.total(name, inputs.integral(rows))

        energy, expected = total("measured", measured), total("predicted", predicted)
        if energy <= 0:
            raise NoResult(
                "no-gain",
                "The collector gained no heat over these periods.",
                remedy="Add a day with sun.",
            )
        parameters = {
            MEAN_DEVIATION: 100
            * total("deviation", np.abs(difference))
            / total("size", np.abs(measured)),
            ENERGY_DEVIATION: 100 * (expected / energy - 1),
            RMS_DEVIATION: float(np.sqrt(total("squares", difference**2) / seconds.sum())),
            MEASURED_ENERGY: energy / _JOULES_PER_KWH,
            PREDICTED_ENERGY: expected / _JOULES_PER_KWH,
            output: capacity,
        }
        rows = {MEASURED: measured, PREDICTED: predicted, DIFFERENCE: difference}
        points = {output: inputs.average(values) for output, values in rows.items()}
        if not inputs.nominal:
            return Outcome(points, parameters)
        details = {"hours": seconds.sum() / 3600, "day": _day(inputs, measured, predicted)}
        return Outcome(points, parameters, details=details)

    def review(self, result: TestResult) -> Iterable[Finding]:
        deviation, capacity = (result.parameters[o.name] for o in (ENERGY_DEVIATION, CAPACITY))
        if 0 < deviation.U < abs(deviation.value):
            more = "more" if deviation.value > 0 else "less"
            yield Finding(
                "model-deviates",
                f"The model predicts {abs(deviation.value):.1f} % {more} energy than was "
                f"measured, which the declared uncertainties (± {deviation.U:.1f} %) do not "
                "explain.",
                values={"deviation": abs(deviation.value), "U": deviation.U},
            )
        if abs(deviation.value) < deviation.U:
            yield Finding(
                "within-uncertainty",
                f"Model and measurement agree within the ± {deviation.U:.1f} % of the energy. So "
                "near to agreement, the linear uncertainty of the mean deviation is too small: "
                "go by that of the energy.",
                values={"U": deviation.U},
            )
        if result.fits and capacity.value < 2 * capacity.U:
            yield Finding(
                "capacity-uncertain",
                "The log says little of the capacity.",
                remedy="Add a day of broken cloud, logged every minute or so, or give `capacity`.",
                key="tests.*.capacity",
            )

    def describe(self, result: TestResult) -> Iterable[Block]:
        day = {name: np.array(rows, dtype=float) for name, rows in result.details["day"].items()}
        hours, deviation = result.details["hours"], result.parameters[MEAN_DEVIATION.name].value
        yield Plot(
            "Measured and predicted power",
            Axis("Time", scale="time"),
            Axis("Power", MEASURED.unit),
            [
                Line("Measured", day["time"], day[MEASURED.name]),
                Line("Predicted", day["time"], day[PREDICTED.name], dashed=True),
            ],
            f"The mean deviation is {deviation:.1f} % over all {hours:.1f} h."
            + " Of several days, the most changeable is drawn." * (len(result.points) > 1),
            front=True,
            wide=True,
        )
        series: list[Line | Markers] = [
            Markers("That day", day[MEASURED.name], day[PREDICTED.name])
        ]
        if len(result.points) > 1:
            x, y = (result.values(output.name) for output in (MEASURED, PREDICTED))
            series.append(Markers("Mean of each period", x, y, hollow=True))
        ends = [float(extreme(day[MEASURED.name])) for extreme in (np.nanmin, np.nanmax)]
        yield Plot(
            "Predicted against measured",
            Axis(MEASURED.label, MEASURED.unit),
            Axis(PREDICTED.label, PREDICTED.unit),
            [*series, Line("Equal", ends, ends, dashed=True)],
        )


class _Simulation:
    """The collector under the log's weather, row by row."""

    def __init__(self, inputs: Inputs[ValidationSettings]) -> None:
        model = conditions.in_duers_form(inputs, collector_of(inputs, _CURVE))
        if not inputs.follows(parts.ONE_COLLECTOR):
            model = first_collector(Parts.of(inputs, _CURVE), model)
        self.capacity = model.a5 or None
        self._heat_capacity = inputs.fluid().heat_capacity
        tilt, wind = conditions.loss_conditions(inputs)
        k_b = beam_factor_along_log(inputs, model.beam, model.transversal)
        self._terms = model.terms(*_beam_and_diffuse(inputs), k_b=k_b, tilt=tilt, wind=wind)
        flow = conditions.specific_flow(inputs)
        starts = np.zeros(len(flow), dtype=bool)
        starts[inputs.first_rows] = True
        self._drive = Drive(
            duration=inputs.durations,
            starts=starts,
            rise=inputs[ch.DELTA_T],
            t_in=inputs[ch.T_IN],
            t_amb=inputs[ch.T_AMB],
            specific_flow=flow,
            gain=np.asarray(self._terms.gain),
            flow_factor=model.flow_factor(flow),
        )
        if inputs.nominal:
            conditions.report_flow(inputs, Parts.of(inputs, _CURVE), flow)
        if model.beam is None:
            inputs.report(NO_MODIFIER)

    def measured(self) -> Floats:
        """In W/m², with the heat capacity at the integrated mean temperature."""
        drive = self._drive
        t_mean = integrated_mean_temperature(
            drive.t_in, drive.specific_flow, self._heat_capacity, self._loss, rise=drive.rise
        )
        return drive.specific_flow * self._heat_capacity(t_mean) * drive.rise

    def predicted(self, capacity: float, node: Node) -> Floats:
        return dynamic_power(self._drive, capacity, self._heat_capacity, self._loss, node)

    def _loss(self, t_mean: Floats) -> Numbers:
        return self._terms.a1 + self._terms.a2 * (t_mean - self._drive.t_amb)


def _beam_and_diffuse(inputs: Inputs[ValidationSettings]) -> tuple[Floats, Numbers]:
    if inputs.has(ch.DIFFUSE):
        return inputs[ch.BEAM], inputs[ch.DIFFUSE]
    message = "Neither `diffuse` nor `beam` was logged, so all irradiance was taken as beam."
    inputs.report(Finding("no-diffuse-channel", message, "departure"))
    return inputs[ch.IRRADIANCE], 0.0


def _capacity(
    inputs: Inputs[ValidationSettings], model: _Simulation, measured: Floats
) -> tuple[Output, float]:
    settings = inputs.settings
    if settings.capacity is not None:
        return CAPACITY, settings.capacity
    if model.capacity is not None and not settings.fit_capacity:
        if settings.node == "outlet":
            raise inputs.refusal(
                "node",
                "`a5` belongs to the mean temperature. For the outlet's, give `capacity` in this "
                "test (about half of a5), or set `fit_capacity = true`.",
            )
        return CAPACITY, model.capacity
    message = "The capacity was fitted to this same log, so the deviation is no independent check."
    inputs.report(Finding("capacity-fitted", message))
    fit = inputs.fit_model(
        "model",
        measured,
        lambda terms: model.predicted(terms["capacity"], settings.node),
        {"capacity": 8000.0},
        bounds={"capacity": POSSIBLE_CAPACITY},
        serial=True,
        unit=MEASURED.unit,
    )
    return FITTED_CAPACITY, fit["capacity"]


def _day(inputs: Inputs[Any], measured: Floats, predicted: Floats) -> dict[str, list[float]]:
    """The day whose power changes most, as means few enough to draw, with NaN between periods."""
    time, period = inputs.time, inputs.point_of_row
    moment = inputs.clock.moment(time[0]) if inputs.clock.kind != "elapsed" else None
    since_midnight = 3600 * moment.hour + 60 * moment.minute if moment else 0
    days = ((time - time[0] + since_midnight) // _DAY).astype(int)
    changes = np.abs(np.diff(measured)) * (np.diff(period) == 0)
    rows = np.flatnonzero(days == np.bincount(days[1:], changes).argmax())
    size = -(-len(rows) // _MOST_DRAWN)
    columns = np.column_stack([time + inputs.durations / 2, measured, predicted])
    drawn = []
    for run in np.split(rows, np.flatnonzero(np.diff(period[rows])) + 1):
        drawn += [columns[run[at : at + size]].mean(axis=0) for at in range(0, len(run), size)]
        drawn.append(np.array([drawn[-1][0], np.nan, np.nan]))
    names = ("time", MEASURED.name, PREDICTED.name)
    return dict(zip(names, np.round(drawn[:-1], 2).T.tolist(), strict=True))
