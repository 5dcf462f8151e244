"""The plots and tables of a heat pump's operating points."""

from collections.abc import Iterator, Sequence

import numpy as np

from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Cell,
    Equation,
    Heading,
    Line,
    Markers,
    Output,
    Plot,
    Table,
    TestResult,
)
from etazero.procedures.heat_pumps import outputs as out
from etazero.procedures.heat_pumps.whole_cycles import RECOVERY, tolerances

MOST_FRONT_ROWS = 12


def blocks(result: TestResult) -> Iterator[Block]:
    count, has = len(result.points), result.point_outputs
    if out.LIFT.name in has and count > 1:
        yield _cop_plot(result)
    numbers = [str(number + 1) for number in range(count)]
    flows = [
        Bars(flow.label, numbers, result.values(flow.name), result.expanded(flow.name))
        for flow in (out.HEAT_OUTPUT, out.SOURCE_HEAT, out.POWER)
        if flow.name in has
    ]
    yield Plot("Energy flows", Axis("Point"), Axis("Power", "W"), flows, front=True)
    few = count <= MOST_FRONT_ROWS
    if few and (count > 1 or result.points[0].labels.get("condition")):
        states = (out.T_SOURCE, out.T_SUPPLY)
        wanted = (*states, out.HEAT_OUTPUT, out.POWER, out.COP, out.CARNOT_EFFICIENCY)
        yield _table(result, "Operating points", wanted, range(count), front=True)
    if out.CYCLES.name in has:
        yield from _cycle_blocks(result, front=few)
    if out.CORRECTED_COP.name in has:
        pairs = (out.HEAT_OUTPUT, out.CORRECTED_HEAT, out.POWER, out.CORRECTED_POWER)
        wanted, note = (*pairs, out.COP, out.CORRECTED_COP), result.details["corrections"]
        yield _table(result, "Corrected for pumps and fans", wanted, range(count), note, front=few)
    yield _definitions(result)


def _table(
    result: TestResult,
    title: str,
    wanted: Sequence[Output],
    points: Sequence[int],
    note: str = "",
    *,
    front: bool,
) -> Table:
    shown = [output for output in wanted if output.name in result.point_outputs]
    rows: list[list[Cell]] = []
    for index in points:
        point = result.points[index]
        name = f"{index + 1}: {point.labels.get('condition', '')}".removesuffix(": ")
        rows.append([name, *(point.quantities.get(output.name) for output in shown)])
    headings = [Heading("Point"), *(Heading(output.label, output.unit) for output in shown)]
    return Table(title, headings, rows, note, front)


def _cycle_blocks(result: TestResult, *, front: bool) -> Iterator[Block]:
    cycling = np.flatnonzero(np.isfinite(result.values(out.CYCLES.name))).tolist()
    defrosts = {result.points[index].labels["operation"] for index in cycling} == {"defrosting"}
    rows: list[list[Cell]] = [
        [
            f"{index + 1}: {result.points[index].labels.get('condition', '')}".removesuffix(": "),
            *(result.values(o.name)[index] for o in (out.CYCLES, out.HEATING_COP, out.COP)),
            *(100 * result.values(o.name)[index] for o in (out.COP_LOSS, out.HEAT_LOSS)),
        ]
        for index in cycling
    ]
    headings = [
        Heading("Point"),
        Heading("Whole cycles", "", 0),
        *(Heading(words, "", 2) for words in ("COP while heating", "COP of whole cycles")),
        *(Heading(words, "%", 1) for words in ("COP lost", "Heat output lost")),
    ]
    note = f"“While heating” leaves out each pause, and up to {RECOVERY / 60:g} min after it."
    yield Table(
        f"What {'defrosting' if defrosts else 'cycling'} costs", headings, rows, note, front
    )

    limits = "; ".join(
        f"{each.channel.label.lower()} ±{each.text(each.heating)}"
        + (f", and ±{each.text(each.pause)} around a pause" if np.isfinite(each.pause) else "")
        for each in tolerances(result.settings["source"])
    )
    columns = {
        "point": Heading("Point", "", 0),
        "start": Heading("Start"),
        "minutes": Heading("Length", "min", 1),
        "pause_minutes": Heading("Pause", "min", 1),
        "heat_output": Heading("Heat output", "W", 0),
        "electric_power": Heading("Electric power", "W", 0),
        "cop": Heading("COP", "", 3),
    }
    yield Table(
        "Whole cycles",
        list(columns.values()),
        [[cycle[key] for key in columns] for cycle in result.details["cycles"]],
        f"In place of the steady criteria, each minute keeps to the mean while heating: {limits}.",
    )


def _definitions(result: TestResult) -> Equation:
    lines = ["COP = Q_c / P", "COP_{hp} = Q_c / (P − P_{pumps})", "δ = (Q_0 + P − Q_c) / Q_c"]
    note = ""
    if between := result.details.get("carnot_between"):
        own = "COP_{hp}" if out.COP_WITHOUT_PUMPS.name in result.point_outputs else "COP"
        lines += ["COP_C = T_{hot} / (T_{hot} − T_{cold})", f"η_C = {own} / COP_C"]
        note = f"Carnot's limit is taken between the {between} temperatures."
    return Equation("Definitions", lines, note, front=len(result.points) == 1)


def _cop_plot(result: TestResult) -> Plot:
    lift, cop = result.values(out.LIFT.name), result.values(out.COP.name)
    series: list[Line | Markers] = [Markers("Measured", lift, cop, result.expanded(out.COP.name))]
    note = f"The lift is between the {result.details['lift_between']} temperatures."
    if curve := result.curves.get(out.COP.name):
        series.append(curve.line("Fitted"))
        note += " The fit makes 1/COP a straight line."
        if "operation" in result.points[0].labels:
            note += " It takes only the points that run in the most common way."
    return Plot(
        "COP against lift", Axis(out.LIFT.label, "K"), Axis("COP"), series, note, front=True
    )
