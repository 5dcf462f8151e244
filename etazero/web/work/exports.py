"""The collector in each other tool's format, as files of an evaluation."""

from itertools import product
from pathlib import Path
from typing import Any

from etazero.assessment.exports.exporting import TOOLS, export
from etazero.assessment.recorded_parts import consumers_of, curves_of
from etazero.campaign.results import Results
from etazero.errors import InputError

_NAMES = {
    "sunpeek": "SunPeek",
    "sam": "SAM",
    "energyplus": "EnergyPlus",
    "modelica": "Modelica",
    "trnsys": "TRNSYS",
    "json": "JSON",
}


def write_exports(results: Results, folder: Path) -> list[dict[str, Any]]:
    """Entry N describes the file export-N. Without a `file_name`, it says why there is none."""
    curves = curves_of(results) or consumers_of(results)[:1]
    entries = []
    for number, (test, tool) in enumerate(product(curves, TOOLS)):
        title = _NAMES.get(tool, tool) + f", from {test}" * (len(curves) > 1)
        try:
            made = export(results, tool, test=test if len(curves) > 1 else None)
        except InputError as error:
            file_name, notes = "", [f"No file: {error.message}"]
        else:
            (folder / f"export-{number}").write_bytes(made.text.encode())
            lacks = (f"Not held: {lack}" for lack in made.not_held)
            file_name, notes = made.file_name, [str(made.error), *lacks, *map(str, made.findings)]
        entries.append({"title": title, "file_name": file_name, "notes": notes})
    return entries
