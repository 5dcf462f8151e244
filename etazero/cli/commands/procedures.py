from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    @app.command()
    def procedures(
        names: Annotated[
            list[str] | None, typer.Argument(metavar="[PROCEDURE]...", help="Show these in full.")
        ] = None,
    ) -> None:
        """List the procedures, with their channels and settings."""
        from etazero.cli.console import complain, say
        from etazero.cli.listing import show_briefly, show_in_full
        from etazero.plugin.registry import load_procedure, working_procedures

        for name in names or ():
            show_in_full(name, load_procedure(name))
        if not names:
            working, faults = working_procedures()
            for name, procedure in working.items():
                show_briefly(name, procedure)
            say("`etazero procedures NAME` gives units, defaults and criteria.")
            for fault in faults:
                complain(str(fault))
