"""The command line: a thin front end over the public API."""

import atexit
import gc
import os
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from etazero.aside import on_all_cores
from etazero.cli.console import complain
from etazero.errors import InputError
from etazero.version import __version__

# In the order of `--help`. Each is a module of `commands`, which imports its work only when run.
_COMMANDS = (
    *("demo", "init", "inspect", "run", "procedures", "budget", "check", "compare"),
    *("export", "sign", "trial_key", "verify", "validate", "serve", "backup", "account"),
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Thermal tests: from logger files to a data sheet with GUM uncertainty.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    def show_version(wanted: bool) -> None:
        if wanted:
            print(f"etazero {__version__}")
            raise typer.Exit

    @app.callback()
    def options(
        version: Annotated[
            bool,
            typer.Option(
                "--version", help="Show the version.", callback=show_version, is_eager=True
            ),
        ] = False,
    ) -> None:
        pass

    for name in _COMMANDS:
        import_module(f"etazero.cli.commands.{name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small: threads for them cost more at start-up than they ever save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and budgets make many objects that stay, and looking for garbage among them is slow.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write to a file or a pipe in its local code page.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        # A caller that gives the arguments has a program of its own around this.
        with on_all_cores() if arguments is None else nullcontext():
            build_app()(arguments, prog_name="etazero")
    except InputError as error:
        complain(str(error))
        sys.exit(2)
