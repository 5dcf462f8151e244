"""A store in the ground that heat charges and a heat pump empties, after Hansen (1982), ch. 12."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from etazero.arrays import Floats
from etazero.measurements.channels import T_AMB, Channel
from etazero.physics.ground.conduction import GroundModel, History, Soil
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Declarable,
    Finding,
    Inputs,
    Line,
    Need,
    NoResult,
    Output,
    Plot,
    Survey,
    TestResult,
    periods,
)
from etazero.plugin.meters import KWH
from etazero.plugin.periods import DAY
from etazero.procedures.stores.ground_run import T_ABOVE, GroundRun
from etazero.procedures.stores.ground_settings import GroundSettings

HEAT_IN = Channel("heat_in", "kWh", "Heat into the store", (0, np.inf))
HOUSE_LOAD = Channel("house_load", "kWh", "The house's load", (0, np.inf))
FAN_ENERGY = Channel("fan_energy", "kWh", "Electricity of the charging fan", (0, np.inf))
CHANNELS = Channels((HEAT_IN, HOUSE_LOAD, T_AMB), (FAN_ENERGY, T_ABOVE))
HEAT_PUMP = Need(
    "heat_pump",
    "The COP of the heat pump",
    declared=(Declarable("cop", "", "COP of the heat pump"),),
    provided_as=("heating-cop",),
    arises=lambda settings, has_files: settings.driven_by == "heat",
)
HOTTEST = 150.0
LONGEST_ROW = 1.5
"""In usual steps. Months and the days of a change of clocks vary by less."""

SYSTEM_COP = Output("system_cop", "", "COP of the system", "ε_{sys}", "headline", per_area=False)
BACKUP = Output("backup_heat", "kWh", "Backup heat", "Q_{backup}", "headline")
LOAD = Output("load", "kWh", "The house's load", "Q_{load}")
CHARGE = Output("charge", "kWh", "Heat in, with the fan's", "Q_{in}")
DRAWN = Output("discharge", "kWh", "Heat drawn by the heat pump", "Q_0")
ELECTRICITY = Output("electricity", "kWh", "Electricity of heat pump, fan and backup", "W")
COP = Output("cop", "", "COP of the heat pump", "ε", "condition", per_area=False)
LOWEST = Output("min_t_store", "degC", "Lowest temperature of the store", "T_{min}", "headline")
HIGHEST = Output("max_t_store", "degC", "Highest temperature of the store", "T_{max}")
T_STORE = Output("t_store", "degC", "Mean temperature of the store", "T_s")


@dataclass(frozen=True, eq=False)
class System:
    """The heat flows of each step in W, with the ground's `history`."""

    run: GroundRun
    history: History
    cop: float
    charge: Floats
    fan: Floats
    load: Floats
    drawn: Floats

    def outcome(self) -> tuple[dict[Output, Floats], dict[Output, float]]:
        """The points and the parameters."""
        timeline, t_store = self.run.timeline, self.run.t_store[:, 0]
        pumped = self.drawn * self.cop / (self.cop - 1)
        backup = self.load - pumped
        backup[backup < 1e-9 * self.load] = 0.0
        flows = {LOAD: self.load, BACKUP: backup, CHARGE: self.charge, DRAWN: self.drawn}
        flows[ELECTRICITY] = pumped / self.cop + self.fan + backup
        points = {output: timeline.energy(flow) for output, flow in flows.items()}
        sums = {output: float(values.sum()) for output, values in points.items()}
        if not sums[LOAD] > 0:
            raise NoResult("no-readings", "`house_load` is zero throughout.")
        points[T_STORE] = timeline.energy(t_store) / timeline.energy(np.ones(len(t_store)))
        return points, {
            SYSTEM_COP: sums[LOAD] / sums[ELECTRICITY],
            **sums,
            LOWEST: float(t_store.min()),
            HIGHEST: float(t_store.max()),
            COP: self.cop,
        }


def refuse_absent_rows(survey: Survey[GroundSettings]) -> None:
    """A reading can stand for a few absent rows, but an amount would make zeros of them."""
    time, steps = survey.rows.time, survey.log.steps
    assert steps is not None
    absent = np.flatnonzero(np.diff(time) > LONGEST_ROW * np.maximum(steps[:-1], steps[1:]))
    if len(absent):
        row, stamp = absent[0], survey.rows.clock.stamp
        more = f", and in {len(absent) - 1} more of the log's stretches" * (len(absent) > 1)
        raise survey.refusal(
            row,
            f"rows are absent from {stamp(time[row] + steps[row])} to {stamp(time[row + 1])}"
            f"{more}. The store remembers all heat, so give `heat_in` and `house_load` for the "
            "whole time, in even steps, with 0 where there was none.",
        )


def simulate(
    inputs: Inputs[GroundSettings], run: GroundRun, model: GroundModel, soil: Soil
) -> System:
    """Sets the store's temperature in `run`. The fan's electricity ends up in the store."""
    settings, cop = inputs.settings, _cop(inputs)
    load = run.power(HOUSE_LOAD)
    fan = run.power(FAN_ENERGY) if inputs.has(FAN_ENERGY) else np.zeros(len(load))
    charge = run.power(HEAT_IN) + fan
    lid = settings.store_length * settings.store_width / settings.lid_resistance
    t_store, drawn = model.follow(
        soil,
        run.timeline.steps,
        t_air=run.t_air,
        initial=run.initial(model, soil),
        heat_in=charge + lid * run.t_above,
        conductance=lid,
        wanted=np.minimum(load, settings.heat_pump_capacity or np.inf) * (1 - 1 / cop),
        capacity=settings.store_heat_capacity * KWH,
        lowest=-np.inf if settings.heat_pump_limit is None else settings.heat_pump_limit,
    )
    if inputs.nominal and not -60 < t_store.min() <= t_store.max() < HOTTEST:
        raise inputs.refusal(
            "files",
            f"the store would range from {t_store.min():.0f} to {t_store.max():.0f} °C. Check its "
            "size, and that `heat_in` and `house_load` are the kWh of each row.",
        )
    run.t_store = t_store[:, None]
    return System(run, run.history(model, soil), cop, charge, fan, load, drawn)


def _cop(inputs: Inputs[GroundSettings]) -> float:
    given = inputs.earlier(HEAT_PUMP)
    name = next((name for name in ("cop", "reference_cop") if name in given), None)
    if name is None:
        raise inputs.refusal(
            "uses",
            f"the test `{given.origin}` has several points, but neither one COP nor a curve.",
        )
    if inputs.nominal and not 1 < given[name] <= 20:
        raise inputs.refusal("uses", f"a heat pump with a COP of {given[name]:g} is not possible.")
    if given.test and name != "cop":
        label = given.test.parameter_outputs[name].label
        message = f"The {label}, from `{given.origin}`, is taken for the whole time."
        inputs.report(Finding("cop-at-one-lift", message))
    return given[name]


def course(inputs: Inputs[GroundSettings], run: GroundRun) -> dict[str, object]:
    """The store's temperature in each step, and when it first freezes, which is reported."""
    t_store, edges = run.t_store[:, 0], run.timeline.edges
    frozen = np.flatnonzero(t_store < -1e-9)
    first = None
    if len(frozen):
        first = inputs.clock.stamp(edges[frozen[0]]).partition("T")[0]
        day = int((edges[frozen[0]] - edges[0]) // DAY) + 1
        message = (
            f"The store first falls below 0 °C on day {day} ({first}). The model knows no heat of "
            "freezing, so it is too cold from then on."
        )
        # Only with a limit does the heat pump's share rest on those temperatures.
        matters = (inputs.settings.heat_pump_limit or 0) < 0
        inputs.report(
            Finding(
                "store-freezes", message, "departure" if matters else "note", values={"day": day}
            )
        )
    days = (run.timeline.middles - edges[0]) / DAY
    return {"first_frost": first, "store_days": days.tolist(), "t_store": t_store.tolist()}


def blocks(result: TestResult) -> Iterator[Block]:
    details = result.details
    frost = f"First frost: {details['first_frost']}." if details["first_frost"] else "No frost."
    line = Line("Store", details["store_days"], details["t_store"])
    across, up = Axis("Time since the start", "d"), Axis("Temperature", "degC")
    yield Plot("Calculated store temperature", across, up, [line], frost, front=True, wide=True)
    yield periods.period_plot(result, "Heat in each period", "Heat", (CHARGE, LOAD, BACKUP))
