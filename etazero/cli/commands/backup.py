from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from etazero.cli.data_folder import DEFAULT_DATA, Data


def register(app: typer.Typer) -> None:
    @app.command()
    def backup(
        archive: Annotated[Path, typer.Argument(metavar="FILE.zip", help="A new file.")],
        data: Data = DEFAULT_DATA,
    ) -> None:
        """Copy the web application's data, even while it runs.

        Unpacked, the archive is a data folder. Exit 1: written, but a stored file is damaged.
        2: not written.
        """
        from etazero.cli.console import complain, say
        from etazero.web.storage.backup import back_up
        from etazero.web.storage.store import Store

        with closing(Store(data, create=False)) as store:
            damaged = back_up(store, archive)
        say(f"Wrote {archive}")
        for path in damaged:
            complain(f"{path} is missing or damaged. Restore it from an earlier backup.")
        raise typer.Exit(1 if damaged else 0)
