from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from etazero.assessment.comparison import CurveComparison
    from etazero.assessment.round import Round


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
        whole_round: Annotated[
            bool, typer.Option("--round", help="Score each against the consensus of all.")
        ] = False,
        result: Annotated[
            str | None, typer.Option(metavar="NAME", help="A round on this result, not the curve.")
        ] = None,
        sigma: Annotated[
            str | None,
            typer.Option(
                metavar="SIZE", help='For z, such as 0.01 or "2 %".  [default: the round\'s own]'
            ),
        ] = None,
        codes: Annotated[
            bool, typer.Option("--codes", help="A round with letters in place of names.")
        ] = False,
    ) -> None:
        """Compare efficiency curves with the first one, or a whole round with its consensus."""
        from etazero.cli.outcomes import results_at

        given = [results_at(path) for path in results]
        curve: dict[str, Any] = {
            "irradiance": irradiance,
            "excess_range": excess_range,
            "tests": tests * len(results) if tests and len(tests) == 1 else tests,
        }
        if whole_round or result or sigma or codes:
            from etazero.assessment.round import compare_round

            found = compare_round(given, result=result, sigma=sigma, codes=codes, **curve)
            _give_round(found, output, as_json)
        else:
            from etazero.assessment import comparison

            _give_curves(comparison.compare(given, **curve), output, as_json)


def _give_curves(compared: "CurveComparison", output: Path | None, as_json: bool) -> None:
    from etazero.cli.block_text import show_table
    from etazero.cli.console import say
    from etazero.cli.outcomes import json_text, write_outcome
    from etazero.cli.results_text import show_findings

    if as_json:
        print(json_text(compared.to_dict()), end="")
    else:
        numbers = compared.table()
        say(f"{numbers.title}{' (simulated data)' * compared.simulated}")
        show_table(numbers, numbers=True)
        say("\n".join(["", *compared.conclusions(), numbers.note]))
        show_findings(compared.findings)
    if output:
        from etazero.reports.short_pdfs import comparison_pdf

        write_outcome(
            output, "compare", compared.to_dict(), lambda: comparison_pdf(compared), as_json
        )


def _give_round(found: "Round", output: Path | None, as_json: bool) -> None:
    import sys

    from etazero.assessment import round_blocks
    from etazero.cli.block_text import show_table
    from etazero.cli.console import say
    from etazero.cli.outcomes import json_text, write_outcome
    from etazero.cli.results_text import show_findings

    if as_json:
        print(json_text(found.to_dict()), end="")
    else:
        say(f"{round_blocks.title(found)}{' (simulated data)' * found.simulated}")
        for block in (round_blocks.consensus_table(found), round_blocks.scores_table(found)):
            show_table(block, numbers=True)
            say(block.note)
        say(f"\n{round_blocks.conclusion(found)}")
        show_findings(found.findings)
    if output:
        from etazero.reports.short_pdfs import round_pdf

        write_outcome(output, "compare", found.to_dict(), lambda: round_pdf(found), as_json)
    if found.key:
        # Not among the files and not in the standard output, which go to the participants.
        lines = [f"{letter}: {name}" for letter, name in found.key.items()]
        say("\n".join(["", "The key, for the organiser alone:", *lines]), stream=sys.stderr)
