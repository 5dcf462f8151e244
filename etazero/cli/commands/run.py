from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def run(
        campaigns: Annotated[
            list[Path],
            typer.Argument(metavar="CAMPAIGN...", help="A campaign.toml, or its folder."),
        ],
        output: Annotated[
            Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")
        ] = Path("out"),
        no_pdf: Annotated[bool, typer.Option("--no-pdf", help="Write no data sheet.")] = False,
        no_tables: Annotated[
            bool, typer.Option("--no-tables", help="Write no CSV files and no workbook.")
        ] = False,
        monte_carlo: Annotated[
            bool, typer.Option("--monte-carlo", help="Check the intervals after JCGM 101.")
        ] = False,
        draws: Annotated[
            int | None, typer.Option(metavar="N", help="Monte Carlo draws.  [default: 10000]")
        ] = None,
        seed: Annotated[
            int | None, typer.Option(metavar="N", help="Monte Carlo seed.  [default: 9806]")
        ] = None,
    ) -> None:
        """Evaluate campaigns; write results.json, datasheet.pdf and summary.pdf.

        Several campaigns get a subfolder each. Exit 0: written. 1: written, but a test gave no
        result or a verdict failed. 2: input refused.
        """
        from etazero.cli.batch import Options, run_many, run_one

        if draws is None and (monte_carlo or seed is not None):
            from etazero.uncertainty.monte_carlo import DEFAULT_DRAWS

            draws = DEFAULT_DRAWS
        options = Options(not no_pdf, not no_tables, draws or 0, seed)
        if len(campaigns) == 1:
            raise typer.Exit(run_one(campaigns[0], output, options))
        raise typer.Exit(run_many(campaigns, output, options))
