from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from etazero.campaign.results import Results
    from etazero.findings import Finding


def register(app: typer.Typer) -> None:
    @app.command()
    def sign(
        source: Annotated[
            Path,
            typer.Argument(metavar="SOURCE", help="A campaign.toml, its folder, or a draft sheet."),
        ],
        key: Annotated[
            Path | None,
            typer.Option("--key", metavar="FILE", help="The laboratory's PKCS#12 or PEM key."),
        ] = None,
        output: Annotated[
            Path | None,
            typer.Option("-o", "--output", metavar="PATH", help="The signed PDF, or its folder."),
        ] = None,
        certificates: Annotated[
            list[Path] | None,
            typer.Option(
                "--cert", metavar="FILE", help="Certificates that the key lacks. May be repeated."
            ),
        ] = None,
        passphrase_file: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Holds the key's passphrase or PIN.")
        ] = None,
        files: Annotated[
            list[Path] | None,
            typer.Option(metavar="PATH", help="Input files of a draft that carries only hashes."),
        ] = None,
        pkcs11: Annotated[
            Path | None,
            typer.Option("--pkcs11", metavar="FILE", help="A token's module, in place of --key."),
        ] = None,
        token: Annotated[
            str | None, typer.Option(metavar="LABEL", help="Which token, if there are several.")
        ] = None,
        key_label: Annotated[
            str | None, typer.Option(metavar="LABEL", help="Which key, if the token has several.")
        ] = None,
        timestamp: Annotated[
            str | None, typer.Option(metavar="URL", help="An RFC 3161 time-stamp server.")
        ] = None,
        revocation: Annotated[
            bool,
            typer.Option(
                "--revocation", help="Embed revocation data from the certificates' own servers."
            ),
        ] = False,
        crl: Annotated[
            list[str] | None,
            typer.Option(metavar="URL", help="Embed this revocation list. May be repeated."),
        ] = None,
        seconds: Annotated[
            int, typer.Option(metavar="N", min=1, max=3600, help="How long a server may take.")
        ] = 20,
        summary: Annotated[
            bool, typer.Option("--summary", help="Issue the summary, not the report.")
        ] = False,
    ) -> None:
        """Issue a data sheet, with the laboratory's signature.

        The passphrase or PIN is asked for, or taken from ETAZERO_PASSPHRASE or --passphrase-file.
        Exit 0: issued. 2: refused, with a list of what ISO/IEC 17025 still asks for.
        """
        from etazero.audit.signing import issue_sheet, require_complete
        from etazero.cli.console import say
        from etazero.cli.key_files import open_key, open_token, refuse_to_replace
        from etazero.cli.results_text import show_findings
        from etazero.errors import InputError
        from etazero.reports.conformity import standing
        from etazero.reports.output import write_files
        from etazero.reports.sheet import PdfUnavailable

        if (key is None) == (pkcs11 is None):
            raise InputError("give either --key with a key's file, or --pkcs11 with a module.")
        if key and (token or key_label):
            raise InputError("--token and --key-label go with --pkcs11. Remove them.")
        name = "summary-signed.pdf" if summary else "datasheet-signed.pdf"
        target = output if output and output.suffix.lower() == ".pdf" else Path(output or "", name)
        refuse_to_replace(target)
        results = _results(source, files or [])
        require_complete(results)
        if key:
            signing_key = open_key(key, certificates or [], passphrase_file)
        else:
            signing_key = open_token(
                str(pkcs11), certificates or [], passphrase_file, token=token, label=key_label
            )
        findings: list[Finding] = []
        try:
            pdf = issue_sheet(
                results,
                signing_key,
                summary=summary,
                timestamp=timestamp,
                revocation=revocation,
                crls=crl or (),
                seconds=seconds,
                on_finding=findings.append,
            )
        except PdfUnavailable as error:
            raise InputError(str(error)) from None
        write_files(target.parent, {target.name: pdf}, new=True)

        what = "the summary of report" if summary else "report"
        say(f"Issued {what} {results.id} as {target}, signed by {signing_key.subject}.")
        if timestamp:
            say("The signature has a time stamp.")
        if revocation or crl:
            say("The sheet carries revocation data for the key's certificates.")
        show_findings(findings)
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
