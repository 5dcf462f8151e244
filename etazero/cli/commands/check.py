from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def check(
        results: Annotated[
            Path,
            typer.Argument(
                help="A results.json, its folder, or a campaign. Alone: the claims file."
            ),
        ],
        claims: Annotated[
            Path | None, typer.Argument(help="A TOML file of [[claim]] tables.")
        ] = None,
        output: Annotated[
            Path | None,
            typer.Option("-o", "--output", metavar="DIR", help="Write check.json and check.pdf."),
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    ) -> None:
        """Hold a manufacturer's claims against results, or a published sheet against itself.

        Exit 1 if a claim fails, also if only conditionally.
        """
        from etazero.assessment.claims import presentation
        from etazero.assessment.claims.judging import check_claims
        from etazero.cli.block_text import show_table
        from etazero.cli.console import say
        from etazero.cli.outcomes import json_text, results_at, write_outcome
        from etazero.cli.results_text import show_findings

        if claims is None and results.suffix.lower() != ".toml":
            raise typer.BadParameter("give the claims file after the results.")
        checked = check_claims(results_at(results) if claims else None, claims or results)
        if as_json:
            print(json_text(checked.to_dict()), end="")
        else:
            say(f"{checked.specimen}{' (simulated data)' * checked.simulated}: {checked.verdict}")
            show_table(presentation.claimed_figures(checked))
            if checked.reproduced:
                show_table(presentation.reproduced(checked))
            if checked.claims:
                show_table(presentation.verdicts(checked))
            say(f"\nDecision rule: {checked.rule}")
            show_findings(checked.findings)
        if output:
            from etazero.reports.short_pdfs import check_pdf

            write_outcome(output, "check", checked.to_dict(), lambda: check_pdf(checked), as_json)
        raise typer.Exit(int(checked.failed))
