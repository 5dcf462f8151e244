"""One test, from its files to its record."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, get_args

import numpy as np

from etazero.arrays import Floats
from etazero.campaign import reading_checks, source_findings, survey_setup
from etazero.campaign.calculation import Calculation
from etazero.campaign.declared_sources import DeclaredSources
from etazero.campaign.dependencies import inherited, supplies_of
from etazero.campaign.files import FileStore
from etazero.campaign.instruments import calibrated_late, superseded
from etazero.campaign.logs import Logs
from etazero.campaign.plan import FileLayout, Plan
from etazero.campaign.revisions import Replay
from etazero.campaign.schema import Campaign
from etazero.campaign.validation import at_key
from etazero.errors import InputError, NoResult
from etazero.findings import Finding, Severity
from etazero.measurements.channels import EFFICIENCY, SPECIFIC_FLOW
from etazero.measurements.log import Log
from etazero.measurements.means import members
from etazero.physics.fluids import Fluid
from etazero.plugin.blocks import Block
from etazero.plugin.context import Context, Frame, Notes
from etazero.plugin.declarations import Output
from etazero.plugin.inputs import Inputs
from etazero.plugin.needs import DECLARED, Link
from etazero.plugin.record import LogView, Point, TestResult
from etazero.plugin.revisions import SCRUTINY
from etazero.plugin.selection import Selection, frame_of, window_spans
from etazero.uncertainty.decision import Verdict
from etazero.uncertainty.monte_carlo import Draws
from etazero.uncertainty.propagation import UncertainInputs
from etazero.uncertainty.shared_scatter import SharedScatter
from etazero.uncertainty.sources import Source
from etazero.uncertainty.trial import Baseline, Trial, corrections_of

_CONDITIONS = ("t_in", "t_amb", "irradiance", "diffuse", "wind", "incidence", "tilt", "long_wave")
_PASSES = ("pass", "conditional pass")
_SHOWN_IF_DERIVED = ("t_out", "delta_t", "mass_flow", "irradiance", "incidence")


@dataclass(eq=False)
class Session:
    """What the tests of one campaign share."""

    campaign: Campaign
    files: FileStore
    logs: Logs
    fluids: Mapping[str, Fluid]
    sources: DeclaredSources
    declared: Mapping[str, Any]
    draws: Draws | None
    announce: Callable[[str], None]
    replay: Replay
    done: dict[str, TestResult] = field(default_factory=dict)
    sources_used: dict[str, list[Source]] = field(default_factory=dict)
    declared_used: set[str] = field(default_factory=set)
    shared_scatter: SharedScatter = field(default_factory=SharedScatter)


class Runner:
    """Fills in the record step by step, so that a test that stops early keeps what it has."""

    def __init__(self, plan: Plan, layout: FileLayout, links: list[Link], session: Session) -> None:
        self._plan, self._layout, self._links, self._session = plan, layout, links, session
        self._withheld = session.replay.withheld(plan.id, plan.procedure.revisions)
        self._scrutinises = SCRUTINY not in self._withheld
        procedure, model = plan.procedure, type(plan.settings)
        units = model.units()
        self._result = TestResult(
            id=plan.id,
            procedure=plan.name,
            title=plan.entry.title or procedure.title,
            method=procedure.method,
            provides=tuple(procedure.provides),
            revision=1 + len(procedure.revisions),
            settings=plan.settings.model_dump(
                mode="json", exclude_none=True, exclude=plan.settings.unused()
            ),
            setting_outputs={
                name: Output(name, units.get(name, ""), info.title or name)
                for name, info in model.model_fields.items()
            },
            uses={link.need.name: link.origin for link in links},
        )

    def run(self) -> TestResult:
        try:
            self._evaluate()
        except NoResult as stop:
            self._add(stop.finding)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # one procedure's fault must not cost the other tests
            self._add(fault_of(self._plan.name, error, "no-result"))
        order = {"no-result": 0, "departure": 1, "note": 2}
        findings = sorted(dict.fromkeys(self._result.findings), key=lambda f: order[f.severity])
        return replace(self._result, findings=tuple(findings))

    def _update(self, **fields: Any) -> None:
        self._result = replace(self._result, **fields)

    def _add(self, *findings: Finding) -> None:
        own = f"tests.{self._plan.id}."
        placed = (replace(each, key=each.key.replace("tests.*.", own)) for each in findings)
        self._update(findings=(*self._result.findings, *placed))

    def _evaluate(self) -> None:
        plan, session = self._plan, self._session
        self._add(*plan.findings)
        log = None
        if plan.entry.files:
            session.announce(f"{plan.id}: reading {', '.join(plan.entry.files)}")
            log = session.logs.of(plan)
            self._update(files=log.files)
            self._add(*log.findings)
        self._first_day = session.campaign.report.tested_from
        if log is not None and log.time is not None and log.clock.kind != "elapsed":
            self._first_day = log.clock.moment(log.time[0]).date()
        self._sources = session.sources.of_test(plan.id, self._first_day)
        self._baseline = Baseline(corrections_of(self._sources))
        context = self._context(log)
        # Constants alone make one point.
        count = int(bool(plan.constants))
        frame, selection, windows = Frame({}, count, count), None, []
        if log is not None:
            session.announce(f"{plan.id}: choosing windows")
            selection = self._select(context, log)
            windows = window_spans(log, selection)
            if not len(selection.first):
                if self._result.complete:
                    raise NoResult("no-points", "No part of the log can be used.")
                return
            frame = frame_of(log, selection, context.logged)

        session.announce(f"{plan.id}: propagating uncertainty")
        earlier = {
            supply.quantity_name(name): quantity
            for supply in context.supplies.values()
            for name, quantity in supply.numbers.items()
        }
        scatter = selection.scatter if selection else None
        scatter = scatter and replace(scatter, span_is_estimated=self._scrutinises)
        uncertain = UncertainInputs(
            plan.id.replace("#", "_"), frame.points, self._sources, earlier, scatter
        )
        context = replace(context, uncertain=uncertain.names())
        calculation = Calculation(
            plan.procedure, context, frame, uncertain, session.sources.ledger, session.draws
        )
        self._record(calculation, context, frame, windows)
        self._review_sources(calculation, context, windows)
        checks: list[Block] = []
        if self._scrutinises:
            checks = self._check_fits(calculation, context, frame)
            self._check_readings(calculation, context, log, selection)
            names = [file["name"] for file in self._result.files]
            ledger, footprints = session.sources.ledger, calculation.footprints
            session.shared_scatter.enter(ledger, names, footprints, partial(_extents, frame))
        self._add(*plan.procedure.review(self._result))
        verdict = plan.procedure.verdict(self._result)
        if verdict is not None and verdict not in (known := get_args(Verdict)):
            raise ValueError(f"its verdict is {verdict!r}, and none of {', '.join(known)}")
        withheld = self._scrutinises and self._result.in_doubt and verdict in _PASSES
        self._update(verdict=None if withheld else verdict)
        self._update(blocks=(*plan.procedure.describe(self._result), *checks), checks=tuple(checks))

    def _check_fits(
        self, calculation: Calculation, context: Context[Any], frame: Frame
    ) -> list[Block]:
        """Gives the plots and tables of a fit that has a reference model, or a fault."""
        inputs, logged = Inputs(context, frame, Trial(self._baseline), Notes()), {}
        for name, channel in self._plan.channels.by_name().items():
            # What a fit explains is no condition of it, and would follow its own residuals.
            if calculation.fits and name in _CONDITIONS and inputs.has(channel):
                with suppress(InputError), np.errstate(all="ignore"):
                    logged[channel] = inputs[channel]
        blocks, fits = list[Block](), dict(calculation.fits)
        with np.errstate(all="ignore"):
            for check in calculation.fit_checks(logged):
                findings, fits[check.name] = list(check.findings()), check.summary()
                said = {each.code for each in self._result.findings} & {"effect-not-known"}
                self._add(*(each for each in findings if each.code not in said))
                if check.solution.reference or findings:
                    blocks = blocks or list(check.blocks(fits[check.name]))
        self._update(fits=fits)
        return blocks

    def _check_readings(
        self,
        calculation: Calculation,
        context: Context[Any],
        log: Log | None,
        selection: Selection | None,
    ) -> None:
        self._update(findings=reading_checks.regraded_clock(self._result, context))
        self._add(*reading_checks.implausible_results(self._result))
        if log is not None and selection is not None:
            used = np.zeros(log.rows, dtype=bool)
            used[members(selection.first, selection.end)[0]] = True
            channels = self._plan.channels
            self._add(
                *reading_checks.still_channels(context, channels, log, used, calculation.read)
            )
        self._add(*inherited(context.supplies.values(), calculation.read))

    def _context(self, log: Log | None) -> Context[Any]:
        plan, session = self._plan, self._session
        setting_files = {}
        for key, name in plan.settings.named_files().items():
            with at_key(f"tests.{plan.id}.{key}"):
                setting_files[key] = session.files.read(name)
        supplies, findings = supplies_of(self._links, session.done, session.declared)
        self._add(*findings)
        context = Context(
            test_id=plan.id,
            settings=plan.settings,
            specimen=session.campaign.specimen,
            site=session.campaign.site,
            fluids=session.fluids,
            supplies=supplies,
            setting_files=setting_files,
            columns=self._layout.columns,
            withheld=self._withheld,
        )
        return survey_setup.with_channels(context, plan, log)

    def _select(self, context: Context[Any], log: Log) -> Selection:
        survey, findings = survey_setup.survey_of(self._plan, context, log, self._baseline)
        stray = reading_checks.stray_rows(log, survey.usable) & self._scrutinises
        if stray.any():
            survey.reject("stray-time", "Far from all other rows in time", stray)
        with np.errstate(all="ignore"):
            selection = self._plan.procedure.select(survey)
        if stray.any():
            matters = selection.scatter is None
            findings.append(reading_checks.stray_finding(log, stray, matters=matters))
        self._add(*findings, *selection.findings)
        channels = self._plan.channels.by_name()
        logged = {name: log.channels[name] for name in channels if name in context.logged}
        windows = window_spans(log, selection)
        self._update(
            criteria=selection.criteria,
            rejections=selection.rejections,
            channels={name: channels[name] for name in logged},
            log=None if log.time is None else LogView(log.time, log.clock, logged, windows),
        )
        return selection

    def _record(
        self,
        calculation: Calculation,
        context: Context[Any],
        frame: Frame,
        windows: list[tuple[float, float]],
    ) -> None:
        outcome = calculation.outcome
        own_windows = calculation.count == frame.points
        readings = self._readings(context, frame) if own_windows and frame.points else {}
        stamps = [tuple(map(context.clock.stamp, span)) for span in windows if own_windows]
        columns = {name: values.tolist() for name, values in readings.items()}
        labels = {name: np.asarray(words).tolist() for name, words in outcome.labels.items()}
        points = [
            Point(
                quantities,
                {k: v[index] for k, v in columns.items() if math.isfinite(v[index])},
                {name: words[index] for name, words in labels.items()},
                *(stamps[index] if stamps else ()),
            )
            for index, quantities in enumerate(calculation.points)
        ]
        channels = self._plan.channels.by_name()
        on_area = _rests_on_area(calculation.read, context)
        self._add(*calculation.findings)
        self._update(
            points=tuple(points),
            parameters=calculation.parameters,
            correlations=calculation.correlations(),
            curves=calculation.curves,
            fits=calculation.fits,
            details=dict(outcome.details),
            parameter_outputs=_outputs(outcome.parameters, on_area),
            point_outputs=_outputs(outcome.points, on_area),
            channels={k: c for k, c in channels.items() if k in readings or k in context.logged},
        )
        for name, fit in calculation.fits.items():
            if fit.dof == 0:
                message = f"The {name} has as many terms as points, so its scatter is unknown."
                self._add(Finding("no-scatter-estimate", message))

    def _readings(self, context: Context[Any], frame: Frame) -> dict[str, Floats]:
        """Each point's mean of what was given, and of the derived channels that people look for."""
        inputs = Inputs(context, frame, Trial(self._baseline), Notes())
        readings = {}
        for name, channel in self._plan.channels.by_name().items():
            if inputs.given(channel) or (inputs.has(channel) and name.endswith(_SHOWN_IF_DERIVED)):
                # A test that needs no density has no mass flow to show.
                with suppress(InputError), np.errstate(all="ignore"):
                    rows = inputs[channel]
                    readings[name] = rows if frame.point_of_row is None else inputs.average(rows)
        return readings

    def _review_sources(
        self, calculation: Calculation, context: Context[Any], windows: list[tuple[float, float]]
    ) -> None:
        session = self._session
        used = [source for source in self._sources if source.quantity in calculation.read]
        last_day = session.campaign.report.tested_to or session.campaign.report.tested_from
        if dated := bool(windows) and context.clock.kind != "elapsed":
            last_day = context.clock.moment(windows[-1][1] - 1e-3).date()
        self._add(*source_findings.undeclared(self._plan, context, calculation.read, used))
        self._add(*source_findings.implausible(used, self._result))
        self._add(*source_findings.expired(used, last_day, departs=self._scrutinises))
        self._add(*source_findings.beyond_tables(used, self._result))
        names = {source.instrument for source in used}
        instruments = [each for each in session.sources.instruments if each.name in names]
        self._add(*calibrated_late(instruments, self._first_day))
        self._add(*superseded(instruments, self._first_day, last_day, dated=dated))
        session.sources_used[self._plan.id] = used
        session.declared_used |= calculation.notes.declared_read
        touched = calculation.notes.declared_read
        uses = {
            link.need.name: link.origin
            for link in self._links
            if link.need.name in context.supplies
            and (link.origin != DECLARED or touched & {item.name for item in link.need.declared})
        }
        self._update(uses=uses)


def fault_of(procedure: str, error: Exception, severity: Severity) -> Finding:
    if os.environ.get("ETAZERO_DEBUG"):
        raise error
    return Finding(
        "procedure-error",
        f"The procedure `{procedure}` stopped with {type(error).__name__}: {error}. If the "
        "readings and settings are sound, this is a fault in the program.",
        severity,
        remedy="ETAZERO_DEBUG=1 gives the traceback, for whoever wrote the procedure.",
        values={"procedure": procedure, "error": type(error).__name__},
    )


def _extents(frame: Frame, observations: int) -> tuple[Floats, Floats] | None:
    """In time, or for a table in its rows."""
    if frame.time is None and frame.windows is not None and observations == frame.points:
        return frame.windows[0].astype(float), frame.windows[1].astype(float)
    return frame.spans(observations)


def _may_be_per_area(unit: str) -> bool:
    return unit in ("", "%") or "m2" in unit


def _rests_on_area(read: Collection[str], context: Context[Any]) -> bool:
    """Whether anything that the test computed with refers to the specimen's area."""
    if any(name in read for name in ("area", EFFICIENCY.name, SPECIFIC_FLOW.name)):
        return True
    return any(
        supply.test.parameter_outputs[name].per_area is not False
        if supply.test
        else _may_be_per_area(quantity.unit)
        for supply in context.supplies.values()
        for name, quantity in supply.numbers.items()
        if supply.quantity_name(name) in read
    )


def _outputs(outputs: Iterable[Output], on_area: bool) -> dict[str, Output]:
    """What a procedure leaves unsaid is not per area, if it cannot be."""
    return {
        output.name: output
        if output.per_area is not None or (on_area and _may_be_per_area(output.unit))
        else replace(output, per_area=False)
        for output in outputs
    }
