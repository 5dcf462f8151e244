"""The loss of a store in the ground, by a conduction model that buried sensors calibrate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB
from etazero.physics.ground.conduction import History, Soil
from etazero.physics.ground.decay import covered_layer_half_life, covered_layer_share
from etazero.physics.ground.soil import (
    JOHANSEN_ACCURACY,
    YEAR,
    johansen_conductivity,
    volumetric_heat_capacity,
)
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Curve,
    Finding,
    Heading,
    Inputs,
    Line,
    Markers,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Survey,
    Table,
    TestResult,
    periods,
)
from etazero.plugin.periods import DAY
from etazero.procedures.stores import ground_system
from etazero.procedures.stores.ground_fit import FEWEST_SENSORS, Grids, best_soil, fitted_soil
from etazero.procedures.stores.ground_run import T_ABOVE, GroundRun, keep_exclusions
from etazero.procedures.stores.ground_settings import GroundSettings
from etazero.procedures.stores.vessel import T_STORE

FIRST_GUESS = 1.5
MOST_GRID_CHANGE = 0.02
MOST_MISFIT = 0.05
"""Of the store's rms excess over the ground."""
MOST_START_MISFIT = 2.0
PLOTTED_STEPS, PLOTTED_SENSORS = 120, 3

HEAT_LOSS = Output("heat_loss", "kWh", "Heat loss", "Q", "headline")
LID_LOSS = Output("lid_loss", "kWh", "Loss through the lid", "Q_{lid}", "headline")
SIDE_LOSS = Output("side_loss", "kWh", "Loss through the sides", "Q_{sides}", "headline")
BOTTOM_LOSS = Output("bottom_loss", "kWh", "Loss through the bottom", "Q_{bottom}", "headline")
CONDUCTIVITY = Output("soil_conductivity", "W/(m K)", "Conductivity of the soil", "λ")
HEAT_CAPACITY = Output(
    "soil_heat_capacity", "J/(m3 K)", "Heat capacity of the soil", "C", "condition"
)
DIFFUSIVITY = Output("soil_diffusivity", "m2/year", "Diffusivity of the soil", "α")
JOHANSEN = Output(
    "johansen_conductivity", "W/(m K)", "Conductivity after Johansen", "λ_J", "condition"
)
HALF_LIFE = Output("half_life", "d", "Time in which the heated layer loses half", "t_{1/2}")
VOLUME = Output("store_volume", "m3", "Volume of the store", "V", "condition")
DURATION = Output("duration", "d", "Duration", "t", "condition")
SINCE_HEATED = Output("time", "d", "Time since it was heated")
SHARE_LEFT = Output("share_left", "", "Share of the heat that is left")


class GroundStore(Procedure[GroundSettings]):
    title = "Heat loss of a store in the ground"
    method = (
        "Transient conduction in three dimensions through uniform soil, driven by the measured "
        "temperatures of store and air; buried sensors give the soil's conductivity. After Hansen "
        "(1982), Meddelelse 118, chapters 7 and 8, and Hansen, Hansen and Ussing (1985), Rapport "
        "85-2, chapter 2. Where heat drives the store, its temperature is calculated, as in "
        "Hansen's chapter 12."
    )
    settings_model = GroundSettings
    channels = Channels(required=(T_STORE, T_AMB), optional=(T_ABOVE,))
    provides = ("ground-loss",)
    needs = (ground_system.HEAT_PUMP,)

    def channels_for(self, settings: GroundSettings) -> Channels:
        if settings.driven_by == "heat":
            return ground_system.CHANNELS
        return Channels((*settings.store_sensors, T_AMB), (T_ABOVE,), side=settings.soil_sensors)

    def select(self, survey: Survey[GroundSettings]) -> Selection:
        keep_exclusions(survey)
        if survey.settings.driven_by == "heat":
            ground_system.refuse_absent_rows(survey)
        cuts = periods.period_starts(survey, survey.settings.period)
        first = np.unique(np.append(0, np.searchsorted(survey.rows.time, cuts)))
        return survey.choose(first, np.append(first[1:], survey.log.rows))

    def compute(self, inputs: Inputs[GroundSettings]) -> Outcome:
        settings, run = inputs.settings, GroundRun(inputs)
        soil = _given_soil(settings)
        grids = inputs.fixed("grids", lambda: Grids.build(run, soil))
        model = grids.model_of(settings.store)
        if settings.fits:
            start = replace(soil, conductivity=grids.soil.conductivity)
            soil = fitted_soil(inputs, run, model, start)
        system = None
        if settings.driven_by == "heat":
            system = ground_system.simulate(inputs, run, model, soil)
        history = system.history if system else run.history(model, soil)

        flows = {LID_LOSS: run.lid(), SIDE_LOSS: history.sides, BOTTOM_LOSS: history.bottom}
        if not grids.plan.wall:
            del flows[SIDE_LOSS]
        points = {output: run.timeline.energy(flow) for output, flow in flows.items()}
        points = {HEAT_LOSS: np.sum(list(points.values()), axis=0), **points}
        parameters = {output: float(values.sum()) for output, values in points.items()}
        parameters |= _soil_parameters(settings, soil)
        parameters |= {VOLUME: settings.store.pit.volume, DURATION: run.timeline.span / DAY}
        if system:
            of_periods, totals = system.outcome()
            points |= of_periods
            parameters = totals | {
                replace(o, role="detail") if o in points else o: x for o, x in parameters.items()
            }
        details: dict[str, Any] = {}
        if inputs.nominal:
            if system:
                details |= ground_system.course(inputs, run)
            details["grid_check"] = _grid_check(run, grids, soil, history)
            details |= _sensors(run, history)
            for finding in (*run.findings(), *_sensor_findings(run, history)):
                inputs.report(finding)
        return Outcome(points, parameters, periods.period_labels(inputs, settings.period), details)

    def curves(
        self,
        inputs: Inputs[GroundSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        thickness = inputs.settings.heated_thickness
        if thickness is None:
            return {}
        grid = inputs.fixed(
            "days", lambda: parameters[HALF_LIFE.name] * np.linspace(0, 2.5, 51) ** 2
        )
        diffusivity = parameters[DIFFUSIVITY.name] / YEAR
        left = np.array([covered_layer_share(day * DAY, thickness, diffusivity) for day in grid])
        return {"decay": Curve(SINCE_HEATED, grid, SHARE_LEFT, left)}

    def review(self, result: TestResult) -> Iterator[Finding]:
        check, settings = result.details["grid_check"], result.settings
        if max(abs(check["soil_loss"]), abs(check["conductivity"])) > MOST_GRID_CHANGE:
            yield Finding(
                "grid-matters",
                f"A coarser grid changes the loss to the soil by {check['soil_loss']:+.1%} and "
                f"the conductivity by {check['conductivity']:+.1%}. The grid's own error is "
                "usually under half of that, and is in no budget.",
                remedy="Raise `refinement` to lessen it.",
                key="tests.*.refinement",
                values={"soil_loss": check["soil_loss"], "conductivity": check["conductivity"]},
            )
        wall = settings["side_resistance" if settings["store_depth"] else "bottom_resistance"]
        if wall < settings["surface_resistance"] and not settings["rim_width"]:
            yield Finding(
                "bare-edge",
                "The store meets the open ground without insulation or a covered rim, so its loss "
                "depends much on `surface_resistance` and on how that edge was really built.",
            )
        johansen, used = (result.parameters.get(output.name) for output in (JOHANSEN, CONDUCTIVITY))
        if johansen and used and used.value == johansen.value:
            yield Finding(
                "conductivity-estimated",
                "The soil's conductivity is Johansen's estimate, good to "
                f"{JOHANSEN_ACCURACY:.0%}, which is in no budget.",
                "departure",
                remedy="Give it as `soil_conductivity`, with a source.",
                key="tests.*.soil_conductivity",
            )
        elif johansen and used and abs(used.value / johansen.value - 1) > JOHANSEN_ACCURACY:
            yield Finding(
                "unlike-johansen",
                f"The conductivity of {used} W/(m K) is more than {JOHANSEN_ACCURACY:.0%} from "
                f"the {johansen.value:.2f} that the boring suggests. Ground water may be moving.",
                values={"johansen": johansen.value},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        sensors = result.details["sensors"]
        if sensors:
            yield _sensor_plot(result)
        if "first_frost" in result.details:
            yield from ground_system.blocks(result)
        ways = (LID_LOSS, SIDE_LOSS, BOTTOM_LOSS)
        yield periods.period_plot(result, "Loss in each period", "Heat", ways)
        if decay := result.curves.get("decay"):
            yield Plot(
                "Decay of a heated layer",
                Axis(SINCE_HEATED.label, SINCE_HEATED.unit),
                Axis("Share left", low=0, high=1),
                [decay.line("After Claesson")],
                f"{result.settings['heated_thickness']:g} m of soil under a wide, insulated floor.",
            )
        if sensors:
            places = (Heading(word, "m", 2) for word in ("Along", "Across", "Depth"))
            misfits = (Heading(words, "K", 2) for words in ("Mean difference", "Rms difference"))
            yield Table(
                "Buried sensors against the model",
                [Heading(""), *places, *misfits],
                [[_sensor_name(s), *s["position"], s["bias"], s["rms"]] for s in sensors],
                "A difference is measured less modelled.",
            )


def _given_soil(settings: GroundSettings) -> Soil:
    """A property that is stated goes before Johansen's."""
    conductivity, capacity = settings.soil_conductivity, settings.soil_heat_capacity
    if sample := settings.sample:
        conductivity = conductivity or johansen_conductivity(sample)
        capacity = capacity or volumetric_heat_capacity(sample)
    assert capacity is not None  # the settings see to it
    return Soil(conductivity or FIRST_GUESS, capacity)


def _soil_parameters(settings: GroundSettings, soil: Soil) -> dict[Output, float]:
    parameters = {
        replace(CONDUCTIVITY, role="headline" if settings.fits else "condition"): soil.conductivity,
        DIFFUSIVITY: soil.diffusivity * YEAR,
        HEAT_CAPACITY: soil.heat_capacity,
    }
    if settings.sample:
        parameters[JOHANSEN] = johansen_conductivity(settings.sample)
    if (thickness := settings.heated_thickness) is not None:
        parameters[HALF_LIFE] = covered_layer_half_life(thickness, soil.diffusivity) / DAY
    return parameters


def _grid_check(run: GroundRun, grids: Grids, soil: Soil, history: History) -> dict[str, float]:
    """The shares by which the coarser grid changes the results."""
    other = best_soil(run, grids.coarse, soil) if run.settings.fits else soil
    coarse = run.history(grids.coarse, other)
    flows, steps = history.sides + history.bottom, run.timeline.steps
    change = (coarse.sides + coarse.bottom - flows) @ steps
    return {
        "soil_loss": float(change / max(float(np.abs(flows) @ steps), 1.0)),
        "conductivity": other.conductivity / soil.conductivity - 1,
    }


def _sensors(run: GroundRun, history: History) -> dict[str, Any]:
    shown = np.unique(np.linspace(0, len(run.measured) - 1, PLOTTED_STEPS).astype(int))

    def listed(values: Floats) -> list[float | None]:
        return [round(value, 3) if np.isfinite(value) else None for value in values[shown].tolist()]

    records = []
    for column, sensor in enumerate(run.settings.soil_sensors):
        measured, modelled = run.measured[:, column], history.temperatures[:, column]
        if len(misfit := (measured - modelled)[np.isfinite(measured)]):
            records.append(
                {
                    "channel": sensor.name,
                    "position": list(run.settings.sensor_positions[column]),
                    "bias": float(misfit.mean()),
                    "rms": float(np.sqrt((misfit**2).mean())),
                    "measured": listed(measured),
                    "modelled": listed(modelled),
                }
            )
    days = (run.timeline.middles - run.timeline.edges[0]) / DAY
    return {"sensors": records, "sensor_days": listed(days) if records else []}


def _sensor_findings(run: GroundRun, history: History) -> Iterator[Finding]:
    misfit, sensors = run.measured - history.temperatures, run.settings.soil_sensors
    used = np.flatnonzero(np.isfinite(misfit).any(axis=0))
    if not len(used):
        return
    rms = np.sqrt(np.nanmean(misfit[:, used] ** 2, axis=0))
    limit = MOST_MISFIT * np.sqrt(((run.t_store - run.settings.t_ground) ** 2).mean())
    if len(poor := used[rms > limit]):
        yield Finding(
            "model-misfit",
            f"The model misses {', '.join(f'`{sensors[n].name}`' for n in poor)} by more than "
            f"{limit:.1f} K rms, at most by {rms.max():.1f} K.",
            "departure",
            remedy="Check the positions, and whether the soil is uniform and its water at rest.",
            key="tests.*.sensor_positions",
            values={"limit": limit, "max_rms": rms.max()},
        )
    start = np.nan_to_num(np.abs(misfit[0]))
    if start.max() > MOST_START_MISFIT:
        yield Finding(
            "ground-disturbed",
            f"At the start `{sensors[int(start.argmax())].name}` is {start.max():.1f} K from the "
            "undisturbed ground that the model begins with.",
            "departure",
            remedy="Start the log before the first charge, and check `t_ground`, "
            "`ground_amplitude` and `warmest_day` too.",
            key="tests.*.t_ground",
            values={"difference": start.max()},
        )
    if run.settings.fits and len(used) < FEWEST_SENSORS:
        yield Finding(
            "too-few-sensors",
            f"With fewer than {FEWEST_SENSORS} buried sensors, the conductivity's uncertainty "
            "cannot show errors in their positions or uneven soil.",
            "departure",
        )


def _sensor_name(sensor: Mapping[str, Any]) -> str:
    return f"Sensor {sensor['channel'].rpartition('_')[2]}"


def _sensor_plot(result: TestResult) -> Plot:
    """The warmest, the middle and the coldest sensor stand for all."""
    ranked = sorted(result.details["sensors"], key=lambda sensor: -np.mean(sensor["modelled"]))
    places = np.unique(np.linspace(0, len(ranked) - 1, PLOTTED_SENSORS).astype(int))
    chosen, days = [ranked[place] for place in places], result.details["sensor_days"]
    measured = [
        Markers(_sensor_name(s), days, np.array(s["measured"], dtype=float)) for s in chosen
    ]
    modelled = np.concatenate([[*sensor["modelled"], np.nan] for sensor in chosen])
    model = Line("Model", np.tile([*days, np.nan], len(chosen)), modelled)
    return Plot(
        "Soil temperatures",
        Axis("Time since the start", "d"),
        Axis("Temperature", "degC"),
        [*measured, model],
        front=True,
        wide=True,
    )
