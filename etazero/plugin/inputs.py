"""All that a procedure may read while it computes, as plain numbers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

import numpy as np

from etazero.arrays import Floats, Ints, Mask, Numbers
from etazero.errors import ContractError, InputError
from etazero.findings import Finding
from etazero.fitting.reference import ReferenceModel
from etazero.fitting.regression import (
    Fit,
    KnownOmission,
    LinearRegression,
    Model,
    NonlinearRegression,
    Scrutiny,
    Total,
)
from etazero.measurements.channels import COMMON, INCIDENCE, ROTATION, TILT, Channel
from etazero.measurements.log import DataFile
from etazero.measurements.means import range_means
from etazero.physics import sun
from etazero.physics.mounting import Facing
from etazero.plugin.circuit import MAIN, Circuit
from etazero.plugin.context import SUN_IN_USE, Context, Frame, Notes
from etazero.plugin.declarations import S, Settings
from etazero.plugin.fluid_view import FluidView
from etazero.plugin.needs import Earlier, Need, Supply
from etazero.plugin.revisions import SCRUTINY, Revision
from etazero.uncertainty.trial import Trial

T = TypeVar("T")


class _Guarded:
    """Settings inside `once`, where reading an uncertain one is refused."""

    def __init__(self, settings: Settings, guard: Callable[[str], None]) -> None:
        self._settings, self._guard = settings, guard

    def __getattr__(self, name: str) -> Any:
        self._guard(name)
        return getattr(self._settings, name)


class Inputs(Generic[S]):
    """`inputs[CHANNEL]` has one value for each point, or for each row where rows are kept.

    Whatever is read here carries its declared errors. A number taken from elsewhere, such as
    `specimen.area`, carries none.
    """

    def __init__(self, context: Context[S], frame: Frame, trial: Trial, notes: Notes) -> None:
        self._context, self._frame, self._trial, self._notes = context, frame, trial, notes
        self._channels: dict[str, Floats] = {}
        self._inside_once: str | None = None
        self.test_id = context.test_id
        self.specimen = context.specimen
        self.site = context.site
        self.clock = context.clock
        self.count = frame.points
        self.nominal = trial.nominal
        """False while inputs are moved. Checks and messages can be skipped then."""

    # Channels

    def __getitem__(self, channel: Channel) -> Floats:
        name = channel.name
        if name not in self._channels or self._inside_once:
            if name in self._frame.readings:
                values = self._frame.readings[name]
            elif name in self._context.constants:
                values = np.full(self._frame.rows, self._context.constants[name])
            elif name in self._context.rules:
                values = self._context.rules[name].derive(self)
            else:
                raise self.missing(channel)
            self._channels[name] = self.moved(name, values)
        return self._channels[name]

    def has(self, channel: Channel) -> bool:
        """Whether it is logged, a constant, or follows from those that are."""
        return self._context.has(channel.name)

    def given(self, channel: Channel) -> bool:
        """Whether it is logged or a constant, and not derived."""
        return self.has(channel) and channel.name not in self._context.rules

    def get(self, channel: Channel) -> Floats | None:
        return self[channel] if self.has(channel) else None

    @cached_property
    def aside(self) -> "Inputs[S]":
        """The same readings, for a check or a reference model. They do not count as used."""
        return Inputs(self._context, self._frame, Trial(self._trial.baseline), Notes())

    def heat(self, circuit: Circuit = MAIN) -> Floats:
        """What the fluid takes up, in W, with the heat capacity at its mean temperature."""
        capacity = self.fluid(circuit).heat_capacity(self.get(circuit.t_mean))
        return self[circuit.mass_flow] * capacity * self[circuit.delta_t]

    def metered_at(self, channel: Channel) -> str:
        column = self._context.columns.get(channel.name)
        return column.at if column else "inlet"

    # Time

    @property
    def timed(self) -> bool:
        """False for a table of points, which has no `time` and no `durations`."""
        return self._frame.time is not None

    @property
    def time(self) -> Floats:
        """The seconds at which each row, or each point's window, begins."""
        return self._timed(self._frame.time)

    @property
    def durations(self) -> Floats:
        """The seconds that each row, or each point's window, stands for."""
        return self._timed(self._frame.durations)

    @cached_property
    def point_of_row(self) -> Ints:
        owners = self._frame.point_of_row
        return np.arange(self.count) if owners is None else owners

    @cached_property
    def first_rows(self) -> Ints:
        return np.searchsorted(self.point_of_row, np.arange(self.count))

    @cached_property
    def last_rows(self) -> Ints:
        return np.searchsorted(self.point_of_row, np.arange(self.count), "right") - 1

    def integral(self, rows: Numbers) -> Floats:
        """For each point, the integral of its rows over time, in seconds."""
        return np.asarray(np.add.reduceat(rows * self.durations, self.first_rows))

    def average(self, rows: Numbers) -> Floats:
        """For each point, the mean of its rows over time."""
        return self.integral(rows) / self.integral(1.0)

    def facing(self) -> Facing:
        """Which way the collector faces at each row, and where the sun stands to it."""
        mount, memory = self.site.mount, self._frame.memory
        if mount.tracking == "single-axis" and self.given(ROTATION):
            return mount.facing(*self.sun(), self[ROTATION])
        if mount.tracking is None:
            return replace(mount, tilt=self[TILT]).facing(*self.sun())
        position = self.sun()
        if "facing" not in memory:
            memory["facing"] = mount.facing(*position)
        facing: Facing = memory["facing"]
        return facing

    def sun(self) -> tuple[Floats, Floats]:
        """The sun's zenith angle and azimuth in the middle of each row or window, in degrees."""
        site, memory = self.site, self._frame.memory
        if site.latitude is None or site.longitude is None or self.clock.kind != "absolute":
            raise InputError(
                f"the test `{self.test_id}` needs the sun's position. Give `latitude`, `longitude` "
                "and `timezone`, and a log with dates and times.",
                key="site",
            )
        self._context.memory[SUN_IN_USE] = True
        if "sun" not in memory:
            middle = self.time + self.durations / 2
            memory["sun"] = sun.position(middle, site.latitude, site.longitude)
        position: tuple[Floats, Floats] = memory["sun"]
        return position

    # The rest of the campaign

    @property
    def settings(self) -> S:
        if self._inside_once:
            return cast(S, _Guarded(self._settings, self._guard))
        return self._settings

    @cached_property
    def _settings(self) -> S:
        settings, trial = self._context.settings, self._trial
        changed = {}
        for name in self.fixed("numeric settings", lambda: list(settings.units())):
            value = getattr(settings, name)
            if value is not None and self.nominal:
                trial.baseline.read.add(name)
            if value is not None and (name in trial.shifts or name in trial.baseline.corrections):
                moved = np.asarray(trial.moved(name, np.asarray(value))).tolist()
                changed[name] = tuple(moved) if isinstance(value, tuple) else moved
        return settings.model_copy(update=changed) if changed else settings

    @property
    def area(self) -> float:
        """The specimen's reference area, in m2."""
        specimen, move = self.specimen, self._moved
        area = specimen.reference_area
        if specimen.length and specimen.width:
            area = move("length", specimen.length) * move("width", specimen.width)
        if area is None:
            raise InputError(
                f"the test `{self.test_id}` needs it. Give `area` in m2, or `length` and `width`.",
                key="specimen.area",
            )
        return float(move("area", area))

    def fluid(self, circuit: Circuit = MAIN) -> FluidView:
        if circuit.table not in self._context.fluids:
            raise InputError(
                f'the test `{self.test_id}` needs this table. Add it, with `name = "water"`, say.',
                key=circuit.table,
            )
        return FluidView(self, circuit, self._context.fluids[circuit.table])

    def earlier(self, need: Need) -> Earlier:
        """The parameters that meet a need. For one that is not required, there may be none."""
        supply = self._context.supplies.get(need.name) or Supply()
        return Earlier(supply, self._moved, self._notes.declared_read)

    def gathered(self, need: Need) -> list[Earlier]:
        """The parameters of each test that meets a need that `gathers`."""
        tests = dict.fromkeys(s.test.id for s in self._context.supplies.values() if s.test)
        shares = (need.share_of(test) for test in tests)
        return [self.earlier(share) for share in shares if share.name in self._context.supplies]

    def file(self, setting: str) -> DataFile:
        """The file that a `file_setting` names."""
        return self._context.setting_files[setting]

    def handed(self, name: str) -> Any:
        """What `select` gave to `survey.hand_over`."""
        return self._context.handed[name]

    def has_handed(self, name: str) -> bool:
        return name in self._context.handed

    def handed_rows(self, name: str) -> Any:
        """Of an array that `select` handed over with a value for each row, the rows kept."""
        if self._frame.log_rows is None:
            raise ContractError(f"`{name}` is asked for by row, but the selection keeps no rows")
        return self.handed(name)[self._frame.log_rows]

    def means_of(self, values: Floats) -> Floats:
        """Each point's mean of something that `select` made for every row of the log."""
        assert self._frame.windows is not None
        return range_means(values, *self._frame.windows)

    def follows(self, revision: Revision) -> bool:
        """False only while `verify` recomputes a sheet that is older than the revision."""
        return revision not in self._context.withheld

    def moved(self, quantity: str, values: Floats) -> Floats:
        """Values with the errors declared for a quantity. Channels and settings have them."""
        moved: Floats = self._moved(quantity, values, self._frame.point_of_row)
        return moved

    # From many points to few numbers

    def total(self, name: str, values: Floats) -> float:
        """The sum over points or rows. Plain `sum` gives the same uncertainty, but more slowly."""
        total = Total(np.asarray(values, dtype=float), self._points_of(len(values)))
        return float(self._trial.estimate(name, total)[0][0])

    def mean(self, name: str, values: Floats) -> float:
        """As `total`. It carries the errors of the values, but adds none for their spread."""
        return self.total(name, values) / len(values)

    def pick(self, name: str, values: Floats, index: int) -> float:
        """One point's value as a parameter. Plain indexing gives the same, but more slowly."""
        owners = self._points_of(len(values))
        one = slice(index, index + 1)
        total = Total(values[one], None if owners is None else owners[one])
        return float(self._trial.estimate(name, total)[0][0])

    def fit(
        self,
        name: str,
        observed: Floats,
        terms: Mapping[str, Numbers],
        *,
        use: Mask | None = None,
        scale: Numbers = 1.0,
        serial: bool = False,
        reweight: bool = True,
        unit: str | None = None,
        reference: Callable[[], ReferenceModel] | None = None,
        checked: bool = True,
    ) -> Fit:
        """Least squares for observed = Σ coefficient · term, with one observation a point or row.

        The budget calls it "Scatter about the `name`". `use` marks the observations that count.
        Unexplained scatter is taken as proportional to `scale`. `serial` allows for residuals that
        follow their neighbours. Without `reweight`, the weights are 1/`scale`² and nothing else.
        `unit` is that of the observations, for the sheet. `reference` makes a richer model, whose
        difference from this one enters the budget. A fit that only sums points up, and is known not
        to follow them, is not `checked`.
        """
        design = np.empty((len(observed), len(terms)))
        for column, values in enumerate(terms.values()):
            design[:, column] = values
        used, point_of = self._used(name, observed, use)
        regression = LinearRegression(
            name,
            list(terms),
            observed,
            used,
            point_of,
            scale,
            serial,
            reweight,
            unit,
            design,
            scrutiny=self._scrutiny(len(observed), reference) if checked else None,
        )
        return regression.result(*self._trial.estimate(name, regression))

    def fit_model(
        self,
        name: str,
        observed: Floats,
        model: Model,
        start: Mapping[str, float],
        *,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        use: Mask | None = None,
        scale: Numbers = 1.0,
        serial: bool = False,
        reweight: bool = True,
        unit: str | None = None,
        reference: Callable[[], ReferenceModel] | None = None,
    ) -> Fit:
        """As `fit`, for a `model` that takes the coefficients by name and gives the predictions."""
        low, high = np.transpose([(bounds or {}).get(term, (-np.inf, np.inf)) for term in start])
        used, point_of = self._used(name, observed, use)
        regression = NonlinearRegression(
            name,
            list(start),
            observed,
            used,
            point_of,
            scale,
            serial,
            reweight,
            unit,
            model=model,
            start=np.array(list(start.values()), dtype=float),
            low=low,
            high=high,
            scrutiny=self._scrutiny(len(observed), reference),
        )
        return regression.result(*self._trial.estimate(name, regression))

    def omitted(self, label: str, size: float) -> float:
        """0, with the standard uncertainty `size` of something that the method leaves out.

        Add it where that would act. The budget names it by its `label`.
        """
        if not self.follows(SCRUTINY):
            return 0.0
        return float(self._trial.estimate(label, KnownOmission(label, size))[0][0])

    def trial_fit(
        self,
        observed: Floats,
        terms: Mapping[str, Floats],
        *,
        use: Mask | None = None,
        serial: bool = False,
    ) -> Fit:
        """As `fit`, to choose a model by: it enters no budget and is not recorded."""
        used = np.arange(len(observed)) if use is None else np.flatnonzero(use)
        design = np.column_stack(list(terms.values()))
        regression = LinearRegression(
            "model", list(terms), observed, used, None, 1.0, serial, True, None, design
        )
        estimate = regression.first(None)
        return regression.result(estimate.values, estimate)

    # What must not move

    def decide(self, name: str, choice: T) -> T:
        """The choice as it fell in the nominal run, so that moved inputs cannot flip it."""
        return self._trial.decide(name, choice)

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Something costly, made once for the test. It may read no uncertain input."""

        def guarded() -> T:
            outer, self._inside_once = self._inside_once, name
            try:
                return make()
            finally:
                self._inside_once = outer

        return self.fixed(name, guarded)

    def fixed(self, name: str, make: Callable[[], T]) -> T:
        """A choice that is made once from the readings as they are, such as a grid or a grouping.

        No error moves it, so no result may be computed in it.
        """
        memory = self._context.memory
        if name not in memory:
            memory[name] = make()
        made: T = memory[name]
        return made

    def report(self, finding: Finding, once_for: str | None = None) -> None:
        """Of findings with the same `once_for`, the last is kept."""
        if self.nominal:
            self._notes.findings[once_for or finding] = finding

    def refusal(self, setting: str, message: str) -> InputError:
        """An error to raise about one of this test's keys."""
        return InputError(message, key=f"tests.{self.test_id}.{setting}")

    def missing(self, channel: Channel, purpose: str = "", instead: str = "") -> InputError:
        """An error to raise for a channel that the test lacks."""
        file, columns = next(iter(self._context.headers.items()), ("", ()))
        names = ", ".join(columns[:60]) + (", ..." if len(columns) > 60 else "")
        return InputError(
            f"the test `{self.test_id}` needs the channel `{channel.name}`{instead}"
            f"{' ' if purpose else ''}{purpose}, and {file} has no such column. Its columns: "
            f'{names}. Name the right one under [channels]: {channel.name} = {{ column = "..." }}. '
            f"If it was constant and not logged, give it under [tests.{self.test_id}.conditions].",
            key=f"channels.{channel.name}",
        )

    def untimed(self) -> InputError:
        return self.refusal(
            "files", "this test needs a log with a time column. Name that column under [channels]."
        )

    def _scrutiny(
        self, observations: int, reference: Callable[[], ReferenceModel] | None
    ) -> Callable[[], Scrutiny] | None:
        def made() -> Scrutiny:
            spans = self._frame.spans(observations)
            days = None if spans is None else self.clock.days(spans[0])
            return Scrutiny(days, reference() if reference else None)

        return made if self.follows(SCRUTINY) else None

    def _moved(self, quantity: str, value: Any, point_of_row: Ints | None = None) -> Any:
        if self._inside_once:
            self._guard(quantity)
        return self._trial.moved(quantity, value, point_of_row, self._condition)

    def _condition(self, name: str) -> Floats | None:
        found = self.aside.get(COMMON[name])
        if name != INCIDENCE.name:
            return found
        if found is None:  # a simulator's beam is normal, as the criteria take it to be
            return np.asarray(0.0) if self.site.indoors else None
        return np.abs(found)

    def _guard(self, quantity: str) -> None:
        if quantity in self._context.uncertain and self.follows(SCRUTINY):
            raise ContractError(
                f"`once({self._inside_once!r})` reads `{quantity}`, whose uncertainty would be "
                "lost. Read it outside, or use `fixed` for a choice that no error should move"
            )

    def _timed(self, values: Floats | None) -> Floats:
        if values is None:
            raise self.untimed()
        return values

    def _points_of(self, observations: int) -> Ints | None:
        if observations == self.count:
            return np.arange(self.count)
        return self._frame.point_of_row if observations == self._frame.rows else None

    def _used(self, name: str, observed: Floats, use: Mask | None) -> tuple[Ints, Ints | None]:
        if self.nominal:
            used = np.arange(len(observed)) if use is None else np.flatnonzero(use)
            owners = self._points_of(len(observed))
            return self.decide(f"rows of {name}", (used, None if owners is None else owners[used]))
        chosen: tuple[Ints, Ints | None] = self._trial.baseline.decisions[f"rows of {name}"]
        return chosen
