"""What `init` and `inspect` share: the options that say how to read a file, and opening it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from etazero.errors import InputError

if TYPE_CHECKING:
    from etazero.measurements.columns import FileOptions, TimeColumn
    from etazero.measurements.log import DataFile

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logger files.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.")]
Delimiter = Annotated[str | None, typer.Option(metavar="MARK", help="One of , ; | tab blanks.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")]
Sheet = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The sheet of a workbook, or the group of a TDMS file."),
]
HeaderLine = Annotated[
    int | None, typer.Option(metavar="N", help="The line with the names; 0 if there is none.")
]
DateOrder = Annotated[str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd.")]

DELIMITER_WORDS = {"tab": "\t", "blanks": " "}


def how_to_read(
    date_order: str | None, **given: str | int | None
) -> tuple["FileOptions", "TimeColumn"]:
    from etazero.campaign.validation import validated
    from etazero.measurements.columns import FileOptions, TimeColumn

    given["delimiter"] = DELIMITER_WORDS.get(str(given["delimiter"]), given["delimiter"])
    return validated(FileOptions, given, ""), validated(TimeColumn, {"date_order": date_order}, "")


def open_files(paths: Sequence[Path]) -> list["DataFile"]:
    """Patterns are expanded here too, since the shells of Windows leave them as they are."""
    from etazero.campaign.files import Folder

    folder = Folder(Path())
    names = dict.fromkeys(name for path in paths for name in folder.expand(str(path)))
    if absent := [name for name in names if not Path(name).is_file()]:
        raise InputError("there is no such file. Check its name and the current folder.", absent[0])
    return [folder.read(name) for name in names]


@contextmanager
def flags_for_keys() -> Iterator[None]:
    """A refusal that asks for a key of `[reading]` also names the option that stands for it."""
    try:
        yield
    except InputError as error:
        table, _, key = (error.key or "").partition(".")
        if table == "reading":
            error.message += f" With this command, use --{key.replace('_', '-')}."
        raise
