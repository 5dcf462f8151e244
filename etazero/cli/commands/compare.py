from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def compare(
        results: Annotated[
            list[Path],
            typer.Argument(
                metavar="A B...", help="Each a results.json, its folder, or a campaign."
            ),
        ],
        output: Annotated[
            Path | None,
            typer.Option(
                "-o", "--output", metavar="DIR", help="Write compare.json and compare.pdf."
            ),
        ] = None,
        irradiance: Annotated[float, typer.Option(metavar="W/M2", help="Compare at this.")] = 1000,
        excess_range: Annotated[
            tuple[float, float] | None,
            typer.Option(
                "--range", metavar="LOW HIGH", help="ΔT in K.  [default: what all tested]"
            ),
        ] = None,
        tests: Annotated[
            list[str] | None,
            typer.Option(
                "--test", metavar="ID", help="Whose curve: once for all, or once for each."
            ),
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    ) -> None:
        """Compare efficiency curves with the first one, by En numbers."""
        from etazero.assessment import comparison
        from etazero.cli.console import say, table
        from etazero.cli.outcomes import json_text, results_at, write_outcome
        from etazero.cli.results_text import show_findings

        compared = comparison.compare(
            [results_at(path) for path in results],
            irradiance=irradiance,
            excess_range=excess_range,
            tests=tests * len(results) if tests and len(tests) == 1 else tests,
        )
        if as_json:
            print(json_text(compared.to_dict()), end="")
        else:
            numbers = compared.table()
            say(f"{numbers.title}{' (simulated data)' * compared.simulated}\n")
            rows = [
                [
                    f"{x:.{h.decimals}f}" if isinstance(x, float) else str(x or "")
                    for x, h in zip(row, numbers.headings, strict=True)
                ]
                for row in numbers.rows
            ]
            headings = [f"{h.label} {h.unit}".strip() for h in numbers.headings]
            table([headings, *rows], right=range(len(headings)))
            say("\n".join(["", *compared.conclusions(), numbers.note]))
            show_findings(compared.findings)
        if output:
            from etazero.reports.short_pdfs import comparison_pdf

            document = compared.to_dict()
            write_outcome(output, "compare", document, lambda: comparison_pdf(compared), as_json)
