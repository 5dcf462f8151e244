"""A heat pump that cycles: its energies over a whole log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from etazero.arrays import Floats, Mask, runs
from etazero.measurements.channels import Channel
from etazero.plugin import (
    MAIN,
    Block,
    Channels,
    Fact,
    Facts,
    Finding,
    Inputs,
    NoResult,
    OneOf,
    Outcome,
    Output,
    Procedure,
    Selection,
    Survey,
    TestResult,
    meters,
    periods,
)
from etazero.plugin.meters import KWH, Meter, form_in_use
from etazero.plugin.periods import Period, period_setting
from etazero.procedures.heat_pumps import unit
from etazero.procedures.heat_pumps.revisions import DEFROSTS_COUNT
from etazero.procedures.heat_pumps.unit import ELECTRIC_POWER, PUMP_POWER, SOURCE

MOST_IDLE_HEAT = 0.05
MOST_DEFROST_LEFT_OUT = 0.005
DEFROST_SECONDS = (120.0, 1200.0)
LEAST_BLANKS, MOST_BLANK_ELECTRICITY = 3, 0.01

ELECTRICITY_METER = Meter("electricity_meter", "kWh", "Electricity meter")
_FORMS = (unit.HEAT_FORMS, OneOf(ELECTRIC_POWER, ELECTRICITY_METER))

HEAT = Output("heat", "kWh", "Heat delivered", "Q", "headline")
ELECTRICITY = Output("electricity", "kWh", "Electricity", "W", "headline")
COP = Output("cop", "", "COP of the period", "Q/W", "headline", plausible=(0, 20))
COP_WITHOUT_PUMPS = Output("cop_without_pumps", "", "COP without pumps")
SOURCE_HEAT = Output("source_heat", "kWh", "Heat from the source", "Q_0")
RUNNING_SHARE = Output("running_share", "", "Share of the time running", role="condition")
RUNNING_HOURS = Output("running_hours", "h", "Time running", role="condition")
STARTS = Output("starts", "", "Starts", role="condition")
RUNNING_ABOVE = Output("running_above", "W", "Counted as running above", role="condition")


class PeriodSettings(unit.RunningSettings):
    period: Period = period_setting("day")


class HeatPumpPeriod(Procedure[PeriodSettings]):
    title = "Heat pump over a period"
    method = (
        "Heat and electricity summed over every reading of the log, running or not, as in Hansen "
        "(1982), Meddelelse 118, section 5.4. Gaps are left out of both."
    )
    settings_model = PeriodSettings
    circuits = (MAIN, SOURCE)
    provides = (unit.HEATING_COP,)
    revisions = (DEFROSTS_COUNT,)
    channels = Channels(
        required=_FORMS,
        optional=(MAIN.t_in, MAIN.t_out, MAIN.delta_t),
        side=(*unit.SOURCE_CHANNELS, PUMP_POWER),
    )

    def select(self, survey: Survey[PeriodSettings]) -> Selection:
        rows = survey.rows
        forms = [form_in_use(rows, each) for each in _FORMS]
        selection = periods.cut_into_periods(survey, survey.settings.period, forms)
        if ELECTRIC_POWER in forms:
            power, gain, usable = rows[ELECTRIC_POWER], unit.heat_gain(rows), survey.usable
            limit = unit.running_limit(survey.settings, power[usable], gain[usable])
            unit.refuse_impossible(survey, usable & (power > limit))
        if rows.follows(DEFROSTS_COUNT):
            findings = [*_defrosts_left_out(survey, forms[0]), *_blank_defrosts(survey, forms)]
            return replace(selection, findings=(*selection.findings, *findings))
        return selection

    def compute(self, inputs: Inputs[PeriodSettings]) -> Outcome:
        heat_form, power_form = (form_in_use(inputs, forms) for forms in _FORMS)
        heat_rate, power = meters.heat_rate(inputs, heat_form), meters.rate(inputs, power_form)
        heat, electricity = inputs.integral(heat_rate) / KWH, inputs.integral(power) / KWH
        totals = {HEAT: inputs.total("heat", heat), ELECTRICITY: inputs.total("work", electricity)}
        if totals[ELECTRICITY] <= 0:
            raise NoResult("no-electricity", f"`{power_form.name}` shows no electricity used.")
        totals[COP] = totals[HEAT] / totals[ELECTRICITY]
        cop = periods.ratio(inputs, "electricity", heat, electricity)
        points = {HEAT: heat, ELECTRICITY: electricity, replace(COP, label="COP"): cop}
        if power_form == ELECTRIC_POWER:
            points[RUNNING_SHARE], counts = inputs.fixed("operation", lambda: _operation(inputs))
            totals |= _without_pumps(inputs, totals) | counts
            if inputs.nominal:
                running = power > counts[RUNNING_ABOVE]
                _check_idle_heat(inputs, heat_rate * inputs.durations, running)
        else:
            message = (
                "A running total does not show when the compressor ran. The time running, the "
                "starts and the COP without pumps take `electric_power`."
            )
            inputs.report(Finding("no-operation", message))
        source = unit.source_heat(inputs)
        drawn = None if source is None else _complete_total(inputs, "the source's heat", source)
        if drawn is not None:
            totals[SOURCE_HEAT] = drawn
        labels = periods.period_labels(inputs, inputs.settings.period)
        return Outcome(points, totals | periods.coverage(inputs), labels)

    def review(self, result: TestResult) -> Iterator[Finding]:
        yield from unit.implausible_cop(np.array([result.parameters[COP.name].value]), "overall")

    def describe(self, result: TestResult) -> Iterator[Block]:
        yield periods.period_plot(result, "Energy in each period", "Energy", (HEAT, ELECTRICITY))
        value = {name: quantity.value for name, quantity in result.parameters.items()}
        facts, note = periods.coverage_facts(result), ""
        if STARTS.name in value:
            facts += [
                Fact("Running", round(100 * value[RUNNING_SHARE.name], 1), "%"),
                Fact("Starts", round(value[STARTS.name])),
            ]
            note = f"The compressor counts as running above {value[RUNNING_ABOVE.name]:.0f} W."
            if value[periods.GAP_HOURS.name]:
                note += " It may have started more often, during the gaps."
        yield Facts("Operation", facts, note, front=True)


def _defrosts_left_out(survey: Survey[PeriodSettings], form: Channel) -> Iterator[Finding]:
    """Exclusions that take more than their share of the heat drawn from the water."""
    rows, excluded, usable = survey.rows, survey.excluded, survey.usable
    if isinstance(form, Meter):
        heat = np.diff(survey.log.channels[form.name], append=np.nan)
        excluded = excluded | np.append(excluded[1:], False)
    else:
        heat = unit.heat_gain(rows) * rows.durations
    given = heat[usable & (heat > 0)]
    if not len(given):
        return
    # A larger fall is a reset or a misreading.
    drawn = np.where((heat < 0) & (heat > -3 * np.percentile(given, 90)), -heat, 0.0)
    expected = drawn[usable].sum() * rows.durations[excluded].sum() / rows.durations[usable].sum()
    share = (drawn[excluded].sum() - 2 * expected) / given.sum()
    if share > MOST_DEFROST_LEFT_OUT:
        lost = drawn[excluded].sum() / given.sum()
        yield Finding(
            "defrosts-left-out",
            f"In the excluded rows the unit draws heat from the water, as in a defrost: {lost:.1%} "
            "of what it delivers in the others. Without them the COP is too high.",
            "departure",
            remedy="Keep the defrosts in. A `heat_meter` may fall during them.",
            values={"share": lost},
        )


def _blank_defrosts(survey: Survey[PeriodSettings], forms: Sequence[Channel]) -> Iterator[Finding]:
    """Many heat meters give no reading while heat flows backward."""
    rows = survey.rows
    heat, power = unit.heat_gain(rows), meters.rate(rows, forms[1])
    work = np.nan_to_num(power * rows.durations)
    blanks = [
        slice(first, end)
        for first, end in runs(np.isnan(heat) & (power > 0) & ~survey.excluded)
        if DEFROST_SECONDS[0] <= rows.durations[first:end].sum() <= DEFROST_SECONDS[1]
    ]
    share = sum(work[blank].sum() for blank in blanks) / (work.sum() or 1.0)
    if len(blanks) >= LEAST_BLANKS and share > MOST_BLANK_ELECTRICITY:
        yield Finding(
            "defrosts-left-out",
            f"The heat is blank for some minutes, {len(blanks)} times, while the unit uses "
            f"{share:.1%} of its electricity. If those are defrosts, the COP is too high.",
            "departure",
            remedy="Log the heat during defrosts too, with its sign.",
            values={"share": share},
        )


def _without_pumps(
    inputs: Inputs[PeriodSettings], totals: Mapping[Output, float]
) -> dict[Output, float]:
    if not inputs.has(PUMP_POWER):
        return {}
    # A rated power does not hold at a standstill, when less is drawn altogether.
    pumps, power = inputs[PUMP_POWER], inputs[ELECTRIC_POWER]
    pumps = np.where(inputs.decide("pumps off", pumps > power), power, pumps)
    used = _complete_total(inputs, "the pumps' electricity", pumps)
    if used is None or not inputs.decide("compressor ran", used < totals[ELECTRICITY] * (1 - 1e-9)):
        return {}
    return {COP_WITHOUT_PUMPS: totals[HEAT] / (totals[ELECTRICITY] - used)}


def _operation(inputs: Inputs[PeriodSettings]) -> tuple[Floats, dict[Output, float]]:
    """Each point's share of time running, and the whole log's counts. No error moves them."""
    power, seconds = inputs[ELECTRIC_POWER], inputs.durations
    limit = unit.running_limit(inputs.settings, power, unit.heat_gain(inputs))
    running = power > limit
    counts = {
        RUNNING_SHARE: float(seconds[running].sum() / seconds.sum()),
        RUNNING_HOURS: float(seconds[running].sum() / 3600),
        STARTS: float(np.count_nonzero(running[1:] & ~running[:-1])),
        RUNNING_ABOVE: limit,
    }
    return inputs.average(running.astype(float)), counts


def _check_idle_heat(inputs: Inputs[PeriodSettings], energy: Floats, running: Mask) -> None:
    idle = energy[~running].sum()
    if abs(idle) > MOST_IDLE_HEAT * abs(energy.sum()):
        inputs.report(
            Finding(
                "heat-while-idle",
                f"{idle / KWH:.3g} kWh of the heat was counted while the compressor stood still.",
                remedy="Look for an offset between the thermometers, for a flow given as a "
                "constant although the pump stops, or set `running_above` lower.",
                key="tests.*.running_above",
                values={"idle_heat": idle / KWH},
            )
        )


def _complete_total(inputs: Inputs[PeriodSettings], what: str, power: Floats) -> float | None:
    """In kWh, unless readings are missing: a part would not match the heat and the electricity."""
    if missing := inputs.decide(f"missing in {what}", np.count_nonzero(np.isnan(power))):
        inputs.report(
            Finding(
                "total-incomplete",
                f"No total is given for {what}, since {missing} rows lack a reading for it.",
                values={"missing": missing},
            )
        )
        return None
    return inputs.total(what, inputs.integral(power) / KWH)
