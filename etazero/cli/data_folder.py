"""The option that the web application's commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DATA = Path("etazero-data")
DATA_OPTION = typer.Option(
    metavar="DIR", envvar="ETAZERO_DATA", help="The web application's data folder."
)
Data = Annotated[Path, DATA_OPTION]
