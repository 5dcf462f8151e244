from pathlib import Path
from typing import Annotated

import typer

_MARKS = {"ok": "ok", "failed": "FAILED", "skipped": "--", "revised": "REVISED"}


def register(app: typer.Typer) -> None:
    @app.command()
    def verify(
        sheet: Annotated[
            Path, typer.Argument(metavar="SHEET.pdf", help="A draft or signed sheet.")
        ],
        trust: Annotated[
            list[Path] | None,
            typer.Option(metavar="CERT", help="The signer's certificate, or its issuer's."),
        ] = None,
        files: Annotated[
            list[Path] | None,
            typer.Option(metavar="PATH", help="Input files, or a folder of them, given apart."),
        ] = None,
        extract: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Also write the attachments there.")
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
        seconds: Annotated[
            int, typer.Option(metavar="N", min=1, max=10**6, help="Time limit.")
        ] = 600,
        megabytes: Annotated[
            int, typer.Option(metavar="N", min=256, max=10**9, help="Memory limit.")
        ] = 4096,
    ) -> None:
        """Check a sheet's signature, and recompute it from its attachments. Works offline.

        Exit 0: sound, revised or not. 1: something differs, or --trust is not met. 2: no sheet.
        """
        import json

        from etazero.audit.keys import load_certificates
        from etazero.audit.verify import extract_attachments, verify_sheet
        from etazero.cli.console import progress, say
        from etazero.cli.key_files import about, read_file
        from etazero.reports.output import write_files

        pdf, certificates = read_file(sheet), {path: read_file(path) for path in trust or []}
        limits = {"seconds": seconds, "megabytes": megabytes}
        for path, certificate in certificates.items():
            with about(path):
                load_certificates(certificate)
        with about(sheet), progress() as step:
            step("Checking and recomputing", 0.0)
            found = verify_sheet(pdf, list(certificates.values()), files or [], **limits)

        if as_json:
            print(json.dumps(found.to_dict(), indent=1))
        else:
            for check in found.checks:
                say(f"{_MARKS[check.status]:<6} {check.label}: {check.text}")
                for detail in check.details:
                    say(detail, indent=9)
            say(f"\n{found.summary}")
        if extract:
            with about(sheet):
                attachments = extract_attachments(pdf, **limits)
            write_files(extract, attachments, new=True)
            if not as_json:
                say(f"Extracted {len(attachments)} files to {extract}.")
        raise typer.Exit(0 if found.sound else 1)
