"""A budget in the GUM's columns, for the terminal."""

from collections.abc import Sequence

from etazero.campaign.declared_sources import source_named
from etazero.campaign.lookup import Found, find
from etazero.campaign.results import Results
from etazero.cli.console import say, table
from etazero.errors import InputError
from etazero.measurements.units import Limit, UnitError, difference_unit, pretty
from etazero.uncertainty.quantity import BudgetLine, Quantity, significant
from etazero.uncertainty.what_if import rescaled

_HEADINGS = (
    *("Source", "Limit", "Distribution", "Divisor", "Sensitivity", "Contribution", "Share"),
    *("Dof", "U without it"),
)


def headline_results(results: Results) -> list[Found]:
    """Of each test its headline parameters, or else the results of its first point."""
    paths = []
    for test_id, test in results.tests.items():
        names = [k for k, output in test.parameter_outputs.items() if output.role == "headline"]
        of_point = [f"points.0.{k}" for point in test.points[:1] for k in point.quantities]
        paths += [f"{test_id}.{name}" for name in names or of_point]
    return [find(results.tests, path) for path in paths]


def factors_of(changes: Sequence[str], results: Results) -> dict[str, float]:
    """From texts such as `Pyranometer=0.5 %`, by how much each source grows."""
    factors = {}
    for change in changes:
        name, equals, given = change.rpartition("=")
        if not equals:
            raise InputError(f'found --if "{change}". Write it as --if "Pyranometer=0.5 %".')
        source = source_named(name.strip(), list(results.ledger.sources.values()))
        try:
            new = Limit.parse(given, source.unit)
        except UnitError as error:
            raise InputError(f'--if "{change}": {error}') from None
        old = source.limit
        if new.value == 0:
            factors[source.id] = 0.0
        elif old is None or not old.value:
            raise InputError(f'"{source.label}" has no limit to change. It can only be set to 0.')
        elif new.relative != old.relative or new.value < 0:
            raise InputError(
                f'the limit of "{source.label}" is {old.text(source.unit)}. Give one of that kind.'
            )
        else:
            factors[source.id] = new.value / old.value
    return factors


def show_budget(found: Found, factors: dict[str, float]) -> None:
    quantity, unit = found.quantity, pretty(found.quantity.unit)
    say(f"{found.path}: {found.label} = {quantity} {unit}".rstrip())
    if not quantity.budget:
        say("No uncertainty is declared for anything that it rests on.\n", indent=2)
        return
    shown = rescaled(quantity, factors) if factors else quantity
    table([_HEADINGS, *(_row(line, shown) for line in shown.budget)], indent=2, right=range(3, 9))
    if factors:
        say(f"As evaluated: {_totals(quantity)}", indent=2)
    change = f" ({shown.U / quantity.U - 1:+.0%})" if factors and quantity.U else ""
    say(f"{'With the changes above: ' if factors else ''}{_totals(shown)}{change}\n", indent=2)


def _totals(quantity: Quantity) -> str:
    unit = f" {pretty(difference_unit(quantity.unit))}".rstrip()
    return (
        f"u = {significant(quantity.u, 3)}{unit}, {_dof(quantity.dof)} degrees of freedom, "
        f"k = {quantity.k:.2f}, U = {significant(quantity.U, 3)}{unit}"
    )


def _dof(dof: float | None) -> str:
    return "∞" if dof is None or dof > 1e4 else significant(dof, 2)


def _row(line: BudgetLine, quantity: Quantity) -> list[str]:
    def number(value: float | None) -> str:
        return "" if value is None else significant(value, 3)

    is_source = line.contribution is not None
    return [
        line.source,
        f"{number(line.limit)} {pretty(line.unit)}".strip() if line.limit is not None else "",
        line.distribution,
        *map(number, (line.divisor, line.sensitivity, line.contribution)),
        f"{100 * line.share:.1f} %",
        _dof(line.dof) if is_source else "",
        number(rescaled(quantity, {line.id: 0.0}).U) if is_source else "",
    ]
