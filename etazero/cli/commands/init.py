import os
from pathlib import Path
from typing import Annotated

import typer

from etazero.cli import logger_files as files

_NO_LOGS = (".toml", ".json", ".pdf", ".md", ".png", ".jpg", ".jpeg", ".epw", ".zip")


def register(app: typer.Typer) -> None:
    @app.command()
    def init(
        paths: Annotated[
            list[Path], typer.Argument(metavar="FILE...", help="Logger files, or their folder.")
        ],
        output: Annotated[
            Path,
            typer.Option("-o", "--output", metavar="PATH", help="A .toml file, a folder, or -."),
        ] = Path("campaign.toml"),
        procedure: Annotated[
            str | None, typer.Option(metavar="NAME", help="Guessed unless given.")
        ] = None,
        area: Annotated[
            float | None, typer.Option(metavar="M2", help="The specimen's reference area.")
        ] = None,
        kind: Annotated[
            str | None,
            typer.Option(metavar="NAME", help="flat-plate, tubes, unglazed or concentrating."),
        ] = None,
        latitude: Annotated[float | None, typer.Option(metavar="DEG", help="North.")] = None,
        longitude: Annotated[float | None, typer.Option(metavar="DEG", help="East.")] = None,
        timezone: Annotated[
            str | None, typer.Option(metavar="ZONE", help="Of the logger's clock.")
        ] = None,
        tilt: Annotated[
            float | None, typer.Option(metavar="DEG", help="From the horizontal.")
        ] = None,
        azimuth: Annotated[float | None, typer.Option(metavar="DEG", help="South is 180.")] = None,
        tracking: Annotated[
            str | None, typer.Option(metavar="NAME", help="single-axis, two-axis or azimuth.")
        ] = None,
        axis_azimuth: Annotated[
            float | None, typer.Option(metavar="DEG", help="Of a single axis.")
        ] = None,
        channel: Annotated[
            list[str] | None,
            typer.Option(metavar="NAME=COLUMN", help="Such as t_amb=Ch104; may be repeated."),
        ] = None,
        force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
        encoding: files.Encoding = None,
        delimiter: files.Delimiter = None,
        decimal: files.Decimal = None,
        sheet: files.Sheet = None,
        header_line: files.HeaderLine = None,
        date_order: files.DateOrder = None,
    ) -> None:
        """Draft a commented campaign.toml from logger files.

        From a folder or from several files of a collector, it drafts every test that they hold.
        """
        from dataclasses import replace

        from etazero.assessment.drafting.whole_campaign import draft_whole
        from etazero.campaign.draft import Given
        from etazero.campaign.validation import validated
        from etazero.cli.console import progress, say, table
        from etazero.errors import InputError
        from etazero.plugin.site import Site
        from etazero.plugin.specimen import Specimen
        from etazero.reports.output import write_files

        printed = str(output) == "-"
        if printed or output.suffix.lower() != ".toml":
            output = (Path() if printed else output) / "campaign.toml"
        if output.exists() and not (force or printed):
            message = "this file exists, and stays. Name another with -o, or add --force."
            raise InputError(message, str(output))
        if area is not None and not 0 < area < float("inf"):
            raise InputError(f"found {area:g}. Give the area in m2, above 0.", key="--area")
        options, time = files.how_to_read(
            date_order,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            sheet=sheet,
            header_line=header_line,
        )
        place = {"latitude": latitude, "longitude": longitude, "timezone": timezone}
        mount = {"tilt": tilt, "azimuth": azimuth, "tracking": tracking}
        site = validated(Site, place | mount | {"axis_azimuth": axis_azimuth}, "site")
        specimen = validated(Specimen, {"name": "Unnamed", "kind": kind}, "specimen")
        columns = {name: column for name, _, column in (c.partition("=") for c in channel or ())}
        given = Given(options, time, site, area, specimen.kind, columns)
        found = [file for path in paths if path.is_dir() for file in _logs_in(path)]
        logs = [
            replace(file, name=_relative(Path(file.name), output.parent))
            for file in files.open_files([*(path for path in paths if not path.is_dir()), *found])
        ]
        beside = [
            _relative(file, output.parent)
            for folder in {file.parent for file in found}
            for file in folder.iterdir()
        ]
        with files.flags_for_keys(), progress() as step:
            step("surveying the logs", 0.0)
            draft, uses = draft_whole(logs, given, procedure, beside)
        if printed:
            typer.echo(draft.text, nl=False)
            return
        write_files(output.parent, {output.name: draft.text.encode()})
        say(f"Wrote {output}{'' if uses else f', for the procedure {draft.procedure}'}.\n")
        if uses:
            table([["test", "takes"], *map(list, uses.items())], indent=2)
            say()
        rows = [
            [g.channel, g.column, g.unit or "", "" if g.certain else f"guess: {g.why}"]
            for g in draft.guesses
        ]
        if rows:
            table([["channel", "column", "unit", ""], *rows], indent=2)
            say()
        for remark in draft.remarks:
            say(remark)
        if draft.missing:
            say(f"It cannot run without: {', '.join(draft.missing)}.")
        say("Check the lines marked GUESS and complete those marked FILL IN. Then:")
        say(f"etazero run {output} -o out", indent=2)


def _logs_in(folder: Path) -> list[Path]:
    from etazero.errors import InputError
    from etazero.reports.own_files import earlier_output

    written = {name for _, name in earlier_output(folder, "results")}
    files = (f for f in sorted(folder.iterdir()) if f.is_file() and f.name not in written)
    logs = [f for f in files if f.suffix.lower() not in _NO_LOGS and f.name[0] not in ".~"]
    if not logs:
        raise InputError("this folder holds no logger file. Name the one that does.", str(folder))
    return logs


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
