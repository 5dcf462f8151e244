from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command("trial-key")
    def trial_key(
        output: Annotated[
            Path,
            typer.Option("-o", "--output", metavar="PATH", help="The .p12 file, or its folder."),
        ] = Path("trial-key.p12"),
        name: Annotated[str, typer.Option(help="Whose key it is.")] = "Example laboratory",
        passphrase_file: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Holds a passphrase for the key.")
        ] = None,
    ) -> None:
        """Make a key for trying out `sign`, and its certificate for `verify --trust`.

        Sheets signed with it say so on every page. It is encrypted if ETAZERO_PASSPHRASE is set
        or --passphrase-file is given.
        """
        from etazero.audit.keys import load_key, make_trial_key
        from etazero.cli.console import say
        from etazero.cli.key_files import given_passphrase, refuse_to_replace
        from etazero.reports.output import write_files

        path = output if output.suffix.lower() in (".p12", ".pfx") else output / "trial-key.p12"
        certificate = path.with_suffix(".crt")
        refuse_to_replace(path, certificate)
        passphrase = given_passphrase(passphrase_file)
        key = make_trial_key(name, passphrase)
        files = {path.name: key, certificate.name: load_key(key, passphrase).certificate_pem}
        write_files(path.parent, files, new=True, private=[path.name])
        say(f"Wrote the trial key {path} and its certificate {certificate}. Next:")
        say(f"etazero sign campaign.toml --key {path}", indent=2)
        say(f"etazero verify datasheet-signed.pdf --trust {certificate}", indent=2)
