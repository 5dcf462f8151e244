from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from etazero.campaign.results import Results


def register(app: typer.Typer) -> None:
    @app.command()
    def sign(
        source: Annotated[
            Path,
            typer.Argument(metavar="SOURCE", help="A campaign.toml, its folder, or a draft sheet."),
        ],
        key: Annotated[
            Path, typer.Option("--key", metavar="FILE", help="The laboratory's PKCS#12 or PEM key.")
        ],
        output: Annotated[
            Path,
            typer.Option("-o", "--output", metavar="PATH", help="The signed PDF, or its folder."),
        ] = Path("datasheet-signed.pdf"),
        certificate: Annotated[
            Path | None,
            typer.Option("--cert", metavar="FILE", help="The certificate, if the key lacks it."),
        ] = None,
        passphrase_file: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Holds the key's passphrase.")
        ] = None,
        files: Annotated[
            list[Path] | None,
            typer.Option(metavar="PATH", help="Input files of a draft that carries only hashes."),
        ] = None,
    ) -> None:
        """Issue a data sheet, with the laboratory's signature.

        The passphrase is asked for, or taken from ETAZERO_PASSPHRASE or --passphrase-file.
        Exit 0: issued. 2: refused, with a list of what ISO/IEC 17025 still asks for.
        """
        from etazero.audit.signing import issue_sheet, require_complete
        from etazero.cli.console import say
        from etazero.cli.key_files import open_key, refuse_to_replace
        from etazero.errors import InputError
        from etazero.reports.conformity import standing
        from etazero.reports.output import write_files
        from etazero.reports.sheet import PdfUnavailable

        target = output if output.suffix.lower() == ".pdf" else output / "datasheet-signed.pdf"
        refuse_to_replace(target)
        results = _results(source, files or [])
        require_complete(results)
        signing_key = open_key(key, certificate, passphrase_file)
        try:
            write_files(target.parent, {target.name: issue_sheet(results, signing_key)})
        except PdfUnavailable as error:
            raise InputError(str(error)) from None

        say(f"Issued report {results.id} as {target}, signed by {signing_key.subject}.")
        for test in results.tests.values():
            if not test.conforms:
                say(f"{test.id}: {standing(test).words}. Its departures stand on page one.")
        if signing_key.trial:
            say("This is a trial key, and every page says so.")


def _results(source: Path, files: list[Path]) -> "Results":
    from etazero.audit.verify import results_of_draft
    from etazero.campaign.evaluation import evaluate
    from etazero.cli.console import progress
    from etazero.cli.key_files import about, read_file

    if source.suffix.lower() != ".pdf":
        with progress() as step:
            return evaluate(source, progress=step)
    with about(source):
        return results_of_draft(read_file(source), files)
