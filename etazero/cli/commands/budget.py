from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def budget(
        results: Annotated[Path, typer.Argument(help="A results.json, its folder, or a campaign.")],
        quantity: Annotated[
            str | None,
            typer.Argument(
                help="Such as eta0, tilt.ks_a or flow.points.0.k_m.  [default: headlines]"
            ),
        ] = None,
        changes: Annotated[
            list[str] | None,
            typer.Option(
                "--if",
                metavar="SOURCE=LIMIT",
                help='Try another limit, as in --if "Pyranometer=0.5 %". May be repeated.',
            ),
        ] = None,
    ) -> None:
        """Print a result's uncertainty budget, and what a better sensor would give."""
        from etazero.campaign.lookup import find
        from etazero.campaign.results_reader import load_results, reading
        from etazero.cli.budget_table import factors_of, headline_results, show_budget
        from etazero.cli.outcomes import results_at

        source = results_at(results)
        stored = load_results(source)
        with reading(source):
            factors = factors_of(changes or (), stored)
            for found in [find(stored.tests, quantity)] if quantity else headline_results(stored):
                show_budget(found, factors)
