"""A store's heat loss coefficient and time constant, from a log of it left alone."""

from collections.abc import Iterator

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
    Line,
    Markers,
    NoResult,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Survey,
    TestResult,
)
from etazero.procedures.stores.vessel import Content, Vessel, refuse_further_layer

LEAST_EXCESS = 2.0
LEAST_DROP = 1.0
MOST_RECOVERY = 0.5
MOST_DRIFT = 0.15
SMOOTHED_PARTS = 100
LARGE_VOLUME, MOST_U_OF_LARGE = 20.0, 3.0
"""In m3, and in W/(m2 K) over a cube's surface. Litres read as m3 give ten times the true U."""
PLOTTED = 60

LOSS_COEFFICIENT = Output("heat_loss_coefficient", "W/K", "Heat loss coefficient", "UA", "headline")
TIME_CONSTANT = Output("time_constant", "h", "Time constant", "τ", "headline")
CAPACITY = Output("thermal_capacity", "kWh/K", "Thermal capacity", "C")
HEAT_LOSS = Output("heat_loss", "kWh", "Heat lost", "Q")
EXCESS = Output("mean_excess", "K", "Mean excess over the air", "ΔT", "condition")
DURATION = Output("duration", "h", "Duration", "t", "condition")
T_START = Output("t_start", "degC", "Store at the start", "T_1")
T_END = Output("t_end", "degC", "Store at the end", "T_2")


class StoreCooling(Procedure[Vessel]):
    title = "Heat loss of a store"
    method = (
        "The store is left alone. The heat that it has lost, from the temperatures of its layers "
        "weighted by their volumes, is fitted against the time integral of its excess over the "
        "air. After Hansen, Hansen and Ussing (1985), Rapport 85-2, section 4.3."
    )
    settings_model = Vessel
    channels = Channels(required=(*Vessel.model_construct().sensors, T_AMB))
    provides = ("store-loss-coefficient",)

    def channels_for(self, settings: Vessel) -> Channels:
        return Channels(required=(*settings.sensors, T_AMB), restless=tuple(settings.sensors))

    def select(self, survey: Survey[Vessel]) -> Selection:
        if survey.is_table:
            raise survey.rows.untimed()
        refuse_further_layer(survey)
        t_store = Content(survey.rows).temperature
        near = np.abs(t_store - survey.rows[T_AMB]) < LEAST_EXCESS
        survey.reject("near-ambient", f"Store within {LEAST_EXCESS:g} K of the air", near)
        flat = np.zeros(len(t_store), dtype=bool)
        for first, end in zip(*survey.unbroken(), strict=True):
            flat[first:end] = np.ptp(t_store[first:end]) < LEAST_DROP
        survey.reject("no-drop", f"Cooled by under {LEAST_DROP:g} K", flat)
        return survey.stretches(least_rows=2)

    def compute(self, inputs: Inputs[Vessel]) -> Outcome:
        content, first, last = Content(inputs), inputs.first_rows, inputs.last_rows
        t_store, heat, own_start = content.temperature, content.heat(), first[inputs.point_of_row]
        excess = t_store - inputs[T_AMB]
        if inputs.nominal:
            _refuse_warming(inputs, t_store, excess)
        lost, exposure = 1000 * (heat[own_start] - heat), _kelvin_hours(inputs, excess)
        offsets = {f"offset_{n + 1}": 1.0 * (inputs.point_of_row == n) for n in range(inputs.count)}
        fit = inputs.fit(
            "cool-down curve",
            lost,
            {LOSS_COEFFICIENT.name: exposure, **offsets},
            serial=True,
            unit="Wh",
        )
        if inputs.nominal:
            _report_drift(inputs, lost, exposure)

        # A cold store's gain counts like a warm one's loss.
        sign = inputs.decide("warmer than the air", np.sign(excess[first]))
        capacity = float(sign @ lost[last] / (sign @ (t_store[first] - t_store[last])))
        hours = (inputs.time[last] - inputs.time[first]) / 3600
        return Outcome(
            points={
                DURATION: hours,
                T_START: t_store[first],
                T_END: t_store[last],
                EXCESS: exposure[last] / hours,
                HEAT_LOSS: lost[last] / 1000,
                LOSS_COEFFICIENT: lost[last] / exposure[last],
            },
            parameters={
                LOSS_COEFFICIENT: fit[LOSS_COEFFICIENT.name],
                TIME_CONSTANT: capacity / fit[LOSS_COEFFICIENT.name],
                CAPACITY: capacity / 1000,
                HEAT_LOSS: lost[last].sum() / 1000,
                EXCESS: exposure[last].sum() / hours.sum(),
                DURATION: hours.sum(),
            },
            details={"cool_downs": _thinned(inputs, t_store, t_store + fit.residuals / capacity)},
        )

    def review(self, result: TestResult) -> Iterator[Finding]:
        volume = result.settings.get("volume") or sum(result.settings["layer_volumes"])
        u_value = result.parameters[LOSS_COEFFICIENT.name].value / (6 * volume ** (2 / 3))
        if volume >= LARGE_VOLUME and u_value > MOST_U_OF_LARGE:
            yield Finding(
                "volume-implausible",
                f"A store of {volume:g} m³ that cools this fast has about {u_value:.1f} W/(m² K), "
                "as if it had no insulation.",
                "departure",
                remedy='Check its unit: a bare volume is in m³, and litres are written "300 L".',
                key="tests.*.volume",
                values={"volume": volume, "u_value": u_value},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        runs = result.details["cool_downs"]
        hours, measured, fitted = (
            np.concatenate([[*run[key], np.nan] for run in runs])[:-1]
            for key in ("hours", "measured", "fitted")
        )
        yield Plot(
            "Cool-down",
            Axis("Time since the start", "h"),
            Axis("Mean store temperature", "degC"),
            [Markers("Measured", hours, measured), Line("Fitted", hours, fitted)],
            front=True,
        )
        yield Equation("Heat loss", ["Q = UA ∫ (T_{store} − T_a) dt", "τ = C / UA"], front=True)


def _kelvin_hours(inputs: Inputs[Vessel], excess: Floats) -> Floats:
    """∫ excess dt since each cool-down began, exact for an exponential however few its rows."""
    growth = np.log(np.abs(excess[1:] / excess[:-1]))
    flat = np.abs(growth) < 1e-12
    means = excess[:-1] * np.where(flat, 1.0, np.expm1(growth) / np.where(flat, 1.0, growth))
    running = np.append(0.0, np.cumsum(means * np.diff(inputs.time) / 3600))
    return np.asarray(running - running[inputs.first_rows[inputs.point_of_row]])


def _refuse_warming(inputs: Inputs[Vessel], t_store: Floats, excess: Floats) -> None:
    for first, last in zip(inputs.first_rows, inputs.last_rows, strict=True):
        # A running mean, so that neither noise nor a flickering last digit passes for a charge.
        rows = max((last - first) // SMOOTHED_PARTS, 1)
        sums = np.cumsum(np.append(0.0, t_store[first : last + 1]))
        falling = np.sign(excess[first]) * (sums[rows:] - sums[:-rows]) / rows
        recovery = falling - np.minimum.accumulate(falling)
        if (moved := recovery > MOST_RECOVERY).any():
            when = inputs.clock.stamp(inputs.time[first + int(np.argmax(moved)) + rows - 1])
            raise NoResult(
                "not-left-alone",
                f"The store moves away from the air's temperature by {recovery.max():.1f} K, "
                f"first at {when}, so it was not left alone.",
                remedy="Use the channel `exclude` to mark the rows in which it was charged or "
                "drawn from.",
                key="channels.exclude",
                values={"max_recovery": recovery.max()},
            )


def _report_drift(inputs: Inputs[Vessel], lost: Floats, exposure: Floats) -> None:
    """The same coefficient should hold for the first and the second half of each cool-down."""
    first, last = inputs.first_rows, inputs.last_rows
    middle = (first + last) // 2
    for number in np.flatnonzero(middle > first):
        half, end = middle[number], last[number]
        early = lost[half] / exposure[half]
        late = (lost[end] - lost[half]) / (exposure[end] - exposure[half])
        if abs(early - late) > MOST_DRIFT * abs(lost[end] / exposure[end]):
            inputs.report(
                Finding(
                    "loss-not-constant",
                    f"Cool-down {number + 1} gives {early:.3g} W/K in its first half and "
                    f"{late:.3g} W/K in its second, so one coefficient does not describe it.",
                    "departure",
                    remedy="Look for a draw-off, circulation in the pipes, or warm ground around "
                    "the store.",
                    values={"early": early, "late": late},
                )
            )


def _thinned(
    inputs: Inputs[Vessel], measured: Floats, fitted: Floats
) -> list[dict[str, list[float]]]:
    runs = []
    for first, last in zip(inputs.first_rows, inputs.last_rows, strict=True):
        rows = np.unique(np.linspace(first, last, PLOTTED).round().astype(int))
        hours = (inputs.time[rows] - inputs.time[first]) / 3600
        series = {"hours": hours, "measured": measured[rows], "fitted": fitted[rows]}
        runs.append({key: values.tolist() for key, values in series.items()})
    return runs
