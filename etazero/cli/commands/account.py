import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from etazero.cli.console import say, table
from etazero.cli.data_folder import DATA_OPTION, DEFAULT_DATA, Data
from etazero.errors import InputError

if TYPE_CHECKING:
    from etazero.web.storage.accounts import Accounts

_WHO = "command line"
_ROLE = "reader, operator or signatory."
Name = Annotated[str, typer.Argument(metavar="NAME", help="The account.")]
FullName = Annotated[
    str, typer.Option(metavar="TEXT", help="The name under which a signatory signs.")
]


def _accounts(data: Path, create: bool = False) -> "Accounts":
    from etazero.web.storage.accounts import Accounts
    from etazero.web.storage.store import Store

    return Accounts(Store(data, create=create))


def _password() -> str:
    """Asked for twice on a terminal, or else the first line of the input."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(group, name="account", help="The web application's accounts and API tokens.")

    @group.command()
    def add(
        name: Name,
        role: Annotated[str, typer.Option("--role", metavar="ROLE", help=_ROLE)],
        full_name: FullName = "",
        data: Annotated[Path | None, DATA_OPTION] = None,
    ) -> None:
        """Add an account, asking for its password. From the first on, everybody must log in.

        A new data folder is made only if --data or ETAZERO_DATA names it.
        """
        from etazero.web.storage.store import DATABASE

        folder = (data or DEFAULT_DATA).resolve()
        new = not (folder / DATABASE).exists()
        if new and data is None:
            raise InputError(
                "holds no data of etazero, so no server would know this account. Go to the folder "
                "where `etazero serve` runs, or give --data, which may also name a new folder.",
                str(folder),
            )
        accounts = _accounts(folder, create=True)
        if new:
            say(f"Made a NEW data folder, {folder}. Only `serve` with this --data uses it.")
        accounts.add(_WHO, name, role, _password(), full_name)
        say(f"Added the {role} {name.lower()} to {folder}")

    @group.command()
    def change(
        name: Name,
        role: Annotated[str | None, typer.Option("--role", metavar="ROLE", help=_ROLE)] = None,
        full_name: FullName = "",
        password: Annotated[bool, typer.Option("--password", help="Ask for a new one.")] = False,
        disabled: Annotated[
            bool | None, typer.Option("--disable/--enable", help="Shut it out, tokens included.")
        ] = None,
        data: Data = DEFAULT_DATA,
    ) -> None:
        """Change an account. None is ever removed, since the history names it."""
        if not (role or full_name or password) and disabled is None:
            raise typer.BadParameter("say what to change.")
        accounts, new = _accounts(data), _password() if password else None
        accounts.change(_WHO, name, role=role, full_name=full_name, password=new, disabled=disabled)
        say(f"Changed {name.lower()}")

    @group.command("list")
    def list_accounts(data: Data = DEFAULT_DATA) -> None:
        """List the accounts, with the numbers of their tokens."""
        accounts = _accounts(data)
        rows = [["Name", "Full name", "Role", "Tokens"]]
        for one in accounts.all():
            tokens = ", ".join(f"{row['id']} ({row['label']})" for row in accounts.tokens(one.name))
            rows.append([one.name, one.full_name, one.role + " (disabled)" * one.disabled, tokens])
        table(rows)

    @group.command()
    def token(
        name: Name,
        label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "API",
        revoke: Annotated[
            int | None, typer.Option(metavar="N", help="Revoke this token, and make none.")
        ] = None,
        data: Data = DEFAULT_DATA,
    ) -> None:
        """Make an API token with the account's role, and print it this once."""
        if revoke is None:
            say(_accounts(data).add_token(_WHO, name, label))
        else:
            _accounts(data).revoke_token(_WHO, name.lower(), revoke)
            say(f"Revoked token {revoke}")
