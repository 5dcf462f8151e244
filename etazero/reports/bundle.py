"""Everything that one evaluation leaves in its folder."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.output import results_json, write_files

_PDF, _HTML = "datasheet.pdf", "datasheet.html"


@dataclass(frozen=True)
class Written:
    files: tuple[Path, ...]
    findings: tuple[Finding, ...]
    """About the sheet itself, such as a character that no font has."""


def write_results(
    results: Results, folder: str | PathLike[str], *, pdf: bool = True, tables: bool = True
) -> Written:
    """Write results.json, the data sheet, and the points and budgets as CSV and a workbook.

    An earlier draft that is not written anew is removed, since it would no longer match
    results.json. A signed sheet or an input file is never overwritten.
    """
    folder = Path(folder)
    files = {"results.json": results_json(results)}
    findings: list[Finding] = []
    if tables:
        from etazero.reports.spreadsheets import table_files

        files |= table_files(results)
    if pdf:
        from etazero.reports.sheet import PdfUnavailable, render_html, render_pdf

        try:
            files[_PDF] = render_pdf(results, on_finding=findings.append)
        except PdfUnavailable as reason:
            findings.append(Finding("no-pdf", str(reason)))
            files[_HTML] = render_html(results).encode()
    stale = [name for name in (_PDF, _HTML) if name not in files]
    _protect(folder, [*files, *stale], results)
    write_files(folder, files, remove=stale)
    return Written(tuple(folder / name for name in files), tuple(findings))


def _protect(folder: Path, names: list[str], results: Results) -> None:
    inputs = (results.campaign_file, *results.inputs)
    for path in (folder / name for name in names):
        if not path.is_file():
            continue
        if path.name == _PDF and b"/ByteRange" in path.read_bytes():
            raise InputError("this sheet is signed, and stays. Choose another folder.", str(path))
        for file in inputs:
            if Path(file.name).name == path.name and file.read() == path.read_bytes():
                raise InputError(
                    "this is an input file, and stays. Choose another folder.", str(path)
                )
