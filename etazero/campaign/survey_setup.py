"""A test's log: checked for the channels that it must have, and ready to choose from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.campaign.logs import seconds_of
from etazero.campaign.plan import Plan
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.channels import (
    BEAM,
    DIFFUSE,
    EXCLUDE,
    INCIDENCE,
    IRRADIANCE,
    LONGITUDINAL,
    T_OUT,
    TILT,
    TRANSVERSAL,
    Channel,
)
from etazero.measurements.log import Log
from etazero.plugin import derived
from etazero.plugin.context import Context
from etazero.plugin.rulebook import Rulebook
from etazero.plugin.survey import Survey
from etazero.uncertainty.trial import Baseline

_BRIGHT, _CLOSURE = 300.0, 0.08
"""Above so many W/m2, beam and diffuse irradiance add up to the whole within this share."""


def with_channels(context: Context[Any], plan: Plan, log: Log | None) -> Context[Any]:
    """The context with what is logged, what is constant, and what follows from those."""
    site, wanted = context.site, plan.channels.by_name()
    logged = frozenset(log.channels if log else ())
    constants = dict(plan.constants)
    if site.tilt is not None and TILT.name not in logged:
        constants.setdefault(TILT.name, site.tilt)
    at_hand = {*logged, *constants}
    if context.specimen.reference_area:
        at_hand.add(derived.AREA.name)
    dated = log is not None and log.time is not None and log.clock.kind == "absolute"
    projected = {LONGITUDINAL.name, TRANSVERSAL.name} <= at_hand
    if site.is_placed and dated and INCIDENCE.name in wanted:
        at_hand.add((derived.TRACKER if site.tracking else derived.SUN).name)
    elif (
        site.tracking == "two-axis" and INCIDENCE.name in wanted.keys() - at_hand and not projected
    ):
        constants[INCIDENCE.name] = 0.0
        at_hand.add(INCIDENCE.name)
    concentrating = context.specimen.kind == "concentrating"
    rules = derived.plan(at_hand, plan.procedure.circuits, concentrating=concentrating)
    context = replace(context, logged=logged, constants=constants, rules=rules)
    if log is None:
        return context
    headers = {file["name"]: file["columns"] for file in log.files}
    return replace(context, clock=log.clock, headers=headers)


def survey_of(
    plan: Plan, context: Context[Any], log: Log, baseline: Baseline
) -> tuple[Survey[Any], list[Finding]]:
    rulebook = Rulebook(plan.criteria, plan.own_criteria, context, log.time is not None)
    survey = Survey(context, log, rulebook, baseline)
    in_use = [channel.name for channel in plan.channels.optional]
    in_use += [criterion.channel.name for criterion in rulebook.active() if rulebook.timed]
    for choice in plan.channels.choices():
        found = [channel.name for channel in choice if context.has(channel.name)]
        if not found:
            raise _lacking(choice, survey)
        in_use.append(found[0])

    findings = _exclude_periods(plan, survey)
    if EXCLUDE.name in log.channels:
        survey.reject(
            "exclude", "Excluded by the log", np.nan_to_num(log.channels[EXCLUDE.name]) != 0
        )
    labels: Mapping[str, Any] = plan.channels.by_name()
    for name in sorted({root for used in in_use for root in context.logged_roots(used)}):
        label = f"Missing reading of {labels[name].label.lower()}"
        survey.reject(f"missing-{name}", label, np.isnan(log.channels[name]))
    return survey, [*findings, *_doubts_about_light(context, survey)]


def _doubts_about_light(context: Context[Any], survey: Survey[Any]) -> Iterator[Finding]:
    site = context.site
    fixed = None not in (site.latitude, site.longitude, site.tilt, site.azimuth)
    if INCIDENCE.name in context.constants and fixed and not (site.indoors or survey.is_table):
        yield Finding(
            "incidence-stated",
            "The angle of incidence is taken as stated, though the site describes a fixed mount, "
            "on which it moves with the sun. That is right only if the collector followed the sun.",
        )
    if not {IRRADIANCE.name, BEAM.name, DIFFUSE.name} <= context.logged:
        return
    rows = survey.rows
    whole, parts = rows[IRRADIANCE], rows[BEAM] + rows[DIFFUSE]
    bright = survey.usable & (whole > _BRIGHT) & np.isfinite(parts)
    ratios = parts[bright] / whole[bright]
    off = ratios[np.abs(ratios - 1) > _CLOSURE]
    if len(off) > len(ratios) / 4:
        yield Finding(
            "light-inconsistent",
            f"In {100 * len(off) / len(ratios):.0f} % of the sunny rows, `beam` and `diffuse` do "
            f"not add up to `irradiance`, but to about {np.median(off):.2f} times that.",
            "departure",
            remedy="Check that all three are in the collector's plane, which a pyrheliometer's "
            "reading is not.",
            key="channels.beam",
            values={"percent": 100 * len(off) / len(ratios), "ratio": np.median(off)},
        )


def _lacking(choice: Sequence[Channel], survey: Survey[Any]) -> InputError:
    for channel in choice:
        for finding in survey.log.findings:
            if finding.code == "empty-channel" and finding.values["channel"] == channel.name:
                message = f"{finding.message} The test needs it: check the column that is named."
                return InputError(message, key=f"channels.{channel.name}")
    # A logged rise is preferred for computing, but most rigs log the outlet.
    usual, *others = sorted(choice, key=lambda channel: not channel.name.endswith(T_OUT.name))
    instead = f" (or {' or '.join(f'`{c.name}`' for c in others)})" if others else ""
    return survey.rows.missing(usual, instead=instead)


def _exclude_periods(plan: Plan, survey: Survey[Any]) -> list[Finding]:
    log, findings = survey.log, []
    for number, period in enumerate(plan.entry.exclusions, 1):
        key = f"tests.{plan.id}.exclusions.{number}"
        if log.time is None:
            raise InputError("a table of points has no times. Use an `exclude` column.", key=key)
        start, end = seconds_of(period, log.clock, key)
        rows = (log.time >= start) & (log.time <= end)
        survey.reject("exclusions", "Excluded by the laboratory", rows)
        extent = f"{rows.sum()} rows" if rows.any() else "no row of the log lies in it"
        message = (
            f"The laboratory excluded {log.clock.stamp(start)} to {log.clock.stamp(end)} "
            f"({extent}): {period.reason}"
        )
        findings.append(Finding("period-excluded", message))
    return findings
