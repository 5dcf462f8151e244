import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from etazero.cli import logger_files as files

if TYPE_CHECKING:
    from etazero.measurements.reading.inspection import Inspection

_CLOCKS = {"absolute": "with a zone", "wall": "without a zone", "elapsed": "elapsed"}


def register(app: typer.Typer) -> None:
    @app.command()
    def inspect(
        paths: files.Files,
        timezone: Annotated[
            str | None, typer.Option(metavar="ZONE", help="The zone of the logger's clock.")
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print a list of records.")] = False,
        encoding: files.Encoding = None,
        delimiter: files.Delimiter = None,
        decimal: files.Decimal = None,
        sheet: files.Sheet = None,
        header_line: files.HeaderLine = None,
        date_order: files.DateOrder = None,
    ) -> None:
        """Show what is understood of logger files: encoding, header, step, gaps and ranges.

        Exit 2 if a file or its time cannot be read.
        """
        from etazero.campaign.validation import validated
        from etazero.cli.console import complain
        from etazero.measurements.reading import inspect_file
        from etazero.plugin.site import Site

        zone = validated(Site, {"timezone": timezone}, "").zone
        options, time = files.how_to_read(
            date_order,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            sheet=sheet,
            header_line=header_line,
        )
        with files.flags_for_keys():
            found = [inspect_file(file, options, time, zone) for file in files.open_files(paths)]
        if as_json:
            typer.echo(json.dumps([each.record for each in found], indent=1, allow_nan=False))
        else:
            for each in found:
                _show(each)
        problems = [each.problem for each in found if each.problem]
        for problem in problems:
            complain(str(problem))
        raise typer.Exit(2 if problems else 0)


def _show(inspection: "Inspection") -> None:
    from etazero.cli.console import say, table

    record = inspection.record
    say(record["name"])
    table([*_facts(record), *_time(record["time"], unread=bool(inspection.problem))], indent=2)
    say()
    rows = [
        [name, each["unit"] or "", f"{each['min']:.6g}", f"{each['max']:.6g}", str(each["missing"])]
        for name, each in record["ranges"].items()
    ]
    table([["column", "unit", "min", "max", "missing"], *rows], indent=2, right=(2, 3, 4))
    shown = {*record["ranges"], *(heading.name for heading in inspection.time_headings)}
    if empty := [heading.name for heading in inspection.empty]:
        say(f"No readings: {', '.join(empty)}", indent=2)
    if others := [name for name in record["columns"] if name not in {*shown, *empty}]:
        long = "long-form" in record.get("conventions", ())
        what = "One row for each sensor and moment, from" if long else "Text"
        say(f"{what}: {', '.join(others)}", indent=2)
    for finding in inspection.findings:
        say(f"{finding.code}: {finding}", indent=2)
    say()


def _facts(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    words = {mark: word for word, mark in files.DELIMITER_WORDS.items()}
    words |= {",": "comma", ";": "semicolon", ".": "point"}
    for key in ("format", "sheet", "encoding"):
        if key in record:
            yield key, record[key]
    for key in ("delimiter", "decimal"):
        if key in record:
            yield key, words.get(record[key], record[key])
    yield "header", f"line {record['header_line']}" if record["header_line"] else "none"
    skipped = f", and {record['skipped_lines']} skipped" if record["skipped_lines"] else ""
    yield "rows", f"{record['rows']}{skipped}"
    if schedules := record.get("schedules"):
        yield "schedules", f"{len(schedules)}; the time below is that of the one with most rows"


def _time(time: Mapping[str, Any] | None, *, unread: bool) -> Iterator[tuple[str, str]]:
    if time is None:
        yield "time", "not understood" if unread else "none: a table of points"
        return
    remarks = [time["written"], _CLOCKS[time["kind"]], time["date_order"]]
    remarks += [time["stamp"] == "end" and "at the end of each step"]
    remarks += [not time["in_order"] and "rows out of order"]
    yield "time", f"{' and '.join(time['columns'])} ({', '.join(filter(None, remarks))})"
    yield "from", time["first"]
    yield "to", time["last"]
    yield "step", f"{time['step']:g} s" if time["step"] else "unknown"
    yield "gaps", str(time["gaps"] or "none")
    for gap in time["longest_gaps"]:
        yield "", f"{gap['seconds']:.10g} s after {gap['after']}, line {gap['line']}"
