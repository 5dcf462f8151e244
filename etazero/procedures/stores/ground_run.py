"""A test's log as the ground model takes it: means over time steps, with its holes bridged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.measurements.channels import T_AMB, Channel
from etazero.physics.ground.conduction import GroundModel, History, Soil, plan_grid
from etazero.physics.ground.grid import GridPlan
from etazero.physics.ground.soil import undisturbed_temperature
from etazero.plugin import Finding, Inputs, NoResult, Survey
from etazero.plugin.meters import KWH
from etazero.plugin.periods import DAY
from etazero.procedures.stores.ground_settings import GroundSettings

LEAST_DAYS = 7
LEAST_STEPS = 200
WELL_COVERED = 0.9
MOST_BRIDGED = 0.1
LONGEST_BRIDGE_DAYS = 14

T_ABOVE = Channel("t_above", "degC", "Temperature above the lid or floor", T_AMB.possible)
_EXCLUDED = "excluded rows"


def keep_exclusions(survey: Survey[GroundSettings]) -> None:
    """The model needs the whole time, so excluded rows stay in the points and are bridged."""
    survey.hand_over(_EXCLUDED, survey.excluded)


class Timeline:
    """Steps of at most a day, and shorter for a short log, that fit into the points' periods."""

    def __init__(self, inputs: Inputs[GroundSettings]) -> None:
        self._starts, self._durations = inputs.time, inputs.durations
        borders = np.append(inputs.time[inputs.first_rows], inputs.time[-1] + inputs.durations[-1])
        self.span = float(borders[-1] - borders[0])
        if self.span < LEAST_DAYS * DAY:
            raise NoResult(
                "log-too-short",
                f"The log spans {self.span / DAY:.3g} days, and the ground model needs at least "
                f"{LEAST_DAYS}.",
                remedy="Check the unit of its time column.",
                values={"days": self.span / DAY},
            )
        longest = min(DAY, self.span / LEAST_STEPS)
        # An hour's grace keeps the steps on the days when summer time ends.
        counts = np.maximum(np.ceil((np.diff(borders) - longest / 24) / longest - 1e-9), 1)
        self.first_steps = np.append(0, np.cumsum(counts)).astype(int)
        self.edges = np.interp(np.arange(self.first_steps[-1] + 1), self.first_steps, borders)
        self.steps = np.diff(self.edges)
        self.middles = self.edges[:-1] + self.steps / 2

    def means(self, rows: Floats) -> tuple[Floats, Floats]:
        """The mean of the readings in each step, and the share of the step that they cover."""
        known = np.isfinite(rows)
        covered, total = (self._integral(values) for values in (known * 1.0, np.nan_to_num(rows)))
        return total / np.where(covered > 1e-6 * self.steps, covered, np.nan), covered / self.steps

    def energy(self, power: Floats) -> Floats:
        """For each period, the kWh that the steps' watts add up to."""
        return np.add.reduceat(power * self.steps, self.first_steps[:-1]) / KWH

    def _integral(self, rows: Floats) -> Floats:
        before = np.append(0.0, np.cumsum(rows * self._durations))
        row = np.searchsorted(self._starts, self.edges, "right") - 1
        within = np.minimum(self.edges - self._starts[row], self._durations[row])
        return np.asarray(np.diff(before[row] + rows[row] * within))


class GroundRun:
    """What drives the ground in one trial, and what the buried sensors read."""

    def __init__(self, inputs: Inputs[GroundSettings]) -> None:
        self._inputs, self.settings = inputs, inputs.settings
        self.timeline = inputs.once("timeline", lambda: Timeline(inputs))
        self._coverage = np.ones(len(self.timeline.steps))
        self.t_store = np.full((len(self._coverage), 1), np.nan)
        """[step, layer]. Where heat drives the store, the simulation fills it in."""
        if self.settings.driven_by == "temperature":
            self.t_store = np.column_stack([self._bridged(c) for c in self.settings.store_sensors])
        self.t_air = self._bridged(T_AMB)
        self.t_above = self._bridged(T_ABOVE) if inputs.has(T_ABOVE) else self.t_air
        sensors = self.settings.soil_sensors
        if sensors and not any(map(inputs.has, sensors)):
            raise inputs.missing(sensors[0], "for the first of `sensor_positions`")
        self.measured = np.full((len(self.t_air), len(sensors)), np.nan)
        """[step, sensor], with NaN where the readings cover too little of a step."""
        for column, sensor in enumerate(sensors):
            if inputs.has(sensor):
                means, covered = self._means(sensor)
                enough = covered > WELL_COVERED * covered.max()
                self.measured[enough, column] = means[enough]

    def plan(self, soil: Soil, coarseness: float = 1.0) -> GridPlan:
        settings = self.settings
        plan = plan_grid(settings.store, soil, self.timeline.span, settings.refinement / coarseness)
        pit = settings.store.pit
        beyond = [
            max(*(np.abs([x, y]) - pit.half_sides(z)), z - pit.depth)
            for x, y, z in settings.sensor_positions
        ]
        return replace(plan, reach=max([plan.reach, *(1.5 * distance for distance in beyond)]))

    def power(self, amounts: Channel) -> Floats:
        """In W for each step, from each row's kWh. No energy is made up for a hole."""
        inputs = self._inputs
        rows = np.where(inputs.handed_rows(_EXCLUDED), np.nan, inputs[amounts])
        means, covered = self.timeline.means(rows * KWH / inputs.durations)
        if len(holes := np.flatnonzero(covered < 1 - 1e-6)):
            when = inputs.clock.stamp(self.timeline.edges[holes[0]])
            raise inputs.refusal(
                "files",
                f"`{amounts.name}` is missing or excluded from about {when}. The store remembers "
                "all heat, so give it for the whole time.",
            )
        return means

    def initial(self, model: GroundModel, soil: Soil) -> Floats:
        settings = self.settings
        since_warmest = self._day_of_start() * DAY - (settings.warmest_day or 0.0) * DAY
        temperatures: Floats = undisturbed_temperature(
            model.levels,
            since_warmest,
            settings.t_ground,
            settings.ground_amplitude,
            soil.diffusivity,
        )
        return temperatures

    def history(self, model: GroundModel, soil: Soil) -> History:
        steps, sensors = self.timeline.steps, self.settings.sensor_positions
        return model.run(soil, steps, self.t_store, self.t_air, self.initial(model, soil), sensors)

    def lid(self) -> Floats:
        """The heat flow through the lid in each step, in W."""
        area = self.settings.store_length * self.settings.store_width
        excess: Floats = self.t_store[:, 0] - self.t_above
        return area * excess / self.settings.lid_resistance

    def findings(self) -> Iterator[Finding]:
        steps = self.timeline.steps
        bridged = float((1 - self._coverage) @ steps)
        if bridged > 1e-6 * self.timeline.span:
            longest = _longest(self._coverage < 1e-6, steps)
            much = (
                bridged > MOST_BRIDGED * self.timeline.span or longest > LONGEST_BRIDGE_DAYS * DAY
            )
            yield Finding(
                "temperatures-bridged",
                f"The store's or the air's temperature is missing for {bridged / DAY:.3g} days "
                f"({bridged / self.timeline.span:.1%} of the log). The model needs them, so they "
                "were filled in from their neighbours.",
                "departure" if much else "note",
                values={"days": bridged / DAY, "share": bridged / self.timeline.span},
            )
        for sensor, readings in zip(self.settings.soil_sensors, self.measured.T, strict=True):
            if np.isnan(readings).all():
                message = f"`{sensor.name}` is left out: it has no column, or no usable reading."
                yield Finding("sensor-unused", message)

    def _day_of_start(self) -> float:
        """Noon of 1 January is 1. A log of elapsed time counts its own days."""
        clock, start = self._inputs.clock, float(self.timeline.edges[0])
        if clock.kind == "elapsed":
            return start / DAY
        moment = clock.moment(start)
        return moment.timetuple().tm_yday - 0.5 + moment.hour / 24

    def _means(self, channel: Channel) -> tuple[Floats, Floats]:
        excluded = self._inputs.handed_rows(_EXCLUDED)
        return self.timeline.means(np.where(excluded, np.nan, self._inputs[channel]))

    def _bridged(self, channel: Channel) -> Floats:
        means, covered = self._means(channel)
        known, middles = np.isfinite(means), self.timeline.middles
        if not known.any():
            raise NoResult(
                "no-readings",
                f"`{channel.name}` has no usable reading.",
                values={"channel": channel.name},
            )
        self._coverage = np.minimum(self._coverage, covered)
        return np.asarray(np.interp(middles, middles[known], means[known]))


def _longest(marked: Mask, steps: Floats) -> float:
    """The longest unbroken time for which the steps are marked."""
    return float(np.bincount(np.cumsum(~marked), weights=steps * marked).max())
