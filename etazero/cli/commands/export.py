from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def export(
        results: Annotated[Path, typer.Argument(help="A results.json, its folder, or a campaign.")],
        to: Annotated[
            str,
            typer.Option(
                metavar="TOOL", help="sunpeek, sam, energyplus, modelica, trnsys or json."
            ),
        ],
        output: Annotated[
            Path | None,
            typer.Option(
                "-o", "--output", metavar="DIR", help="Write the file.  [default: print it]"
            ),
        ] = None,
        test: Annotated[
            str | None, typer.Option(metavar="ID", help="Whose curve, among several.")
        ] = None,
        as_json: Annotated[
            bool, typer.Option("--json", help="Print JSON: the file, and what it cannot hold.")
        ] = False,
    ) -> None:
        """Give the collector in another tool's format, with the error that this costs."""
        import sys

        from etazero.assessment.exports import exporting
        from etazero.cli.console import say
        from etazero.cli.outcomes import json_text, results_at
        from etazero.reports.output import write_files

        exported = exporting.export(results_at(results), to, test=test)
        if output:
            write_files(output, {exported.file_name: exported.text.encode()})
        if as_json:
            print(json_text(exported.to_dict()), end="")
            return
        if not output:
            print(exported.text, end="")
        # The printed file may be going into a pipe, and the reader must still see these.
        stream = sys.stdout if output else sys.stderr
        findings = [f"{each.severity} [{each.code}] {each}" for each in exported.findings]
        say("\n".join([*exported.notes, *findings]), stream=stream)
        if output:
            say(f"\nWrote {exported.file_name} to {output}")
