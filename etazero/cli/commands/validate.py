from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from etazero.validation.report import Validation


def register(app: typer.Typer) -> None:
    @app.command()
    def validate(
        sheets: Annotated[
            Path | None,
            typer.Argument(
                metavar="[SHEETS]", help="A sheet, or a folder of them: which revisions touch it?"
            ),
        ] = None,
        output: Annotated[
            Path | None,
            typer.Option(
                "-o", "--output", metavar="DIR", help="For the report.  [default: validation-DATE]"
            ),
        ] = None,
        files: Annotated[
            list[Path] | None,
            typer.Option(metavar="PATH", help="Input files of sheets that carry only hashes."),
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    ) -> None:
        """Run published examples and coverage trials on this installation, and write a report.

        Exit 1: a reference fails, or a sheet differs in a way that no revision explains.
        """
        from dataclasses import replace

        from etazero.audit.verify import handed_over
        from etazero.cli.console import progress
        from etazero.cli.key_files import read_file
        from etazero.cli.outcomes import json_text, write_outcome
        from etazero.errors import InputError
        from etazero.validation import report
        from etazero.validation.sheets import Sheet, examine_sheet, sheets_at

        if files and not sheets:
            raise InputError("--files is for sheets. Give a sheet or their folder too.")
        paths, inputs, examined = sheets_at(sheets) if sheets else {}, handed_over(files or []), []
        with progress() as step:
            for number, (name, path) in enumerate(paths.items()):
                step(name, number / len(paths))
                try:
                    sheet = examine_sheet(read_file(path), inputs)
                except InputError as error:
                    sheet = Sheet("not checked", error.message)
                examined.append(replace(sheet, file=name.encode(errors="replace").decode()))
            found = report.validate(examined, step)
        if as_json:
            print(json_text(found.to_dict()), end="")
        else:
            _show(found)
        folder = output or Path(f"validation-{found.date[:10]}")
        write_outcome(folder, "validation", found.to_dict(), found.pdf, as_json)
        raise typer.Exit(0 if found.passed else 1)


def _show(found: "Validation") -> None:
    from etazero.cli.block_text import show_table
    from etazero.cli.console import say
    from etazero.validation.report import changes_table, figures_table, mark

    for reference in found.references:
        say(f"{mark(reference.passed):<6} {reference.title}")
        if not reference.passed:
            show_table(figures_table(reference, [f for f in reference.figures if not f.passed]))
            say()
    say(f"\nMethod revisions: {', '.join(f'{e.subject} {e.number}' for e in found.revisions)}.")
    for sheet in found.sheets:
        by = f" ({', '.join(sheet.revisions)})" * bool(sheet.revisions)
        say(f"\n{sheet.file}: {sheet.status}{by}. {sheet.text}".rstrip())
        for remark in sheet.remarks:
            say(remark, indent=2)
        if sheet.changes:
            show_table(changes_table(sheet))
    say(f"\n{found.summary}")
