"""Everything that one evaluation leaves in its folder."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

from etazero.aside import aside, handed_over
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.output import results_json, writing_to
from etazero.reports.own_files import write_own_files

_PDF, _HTML, _SUMMARY = "datasheet.pdf", "datasheet.html", "summary.pdf"


@dataclass(frozen=True)
class Written:
    files: tuple[Path, ...]
    findings: tuple[Finding, ...]
    """About the sheet itself, such as a character that no font has."""


def write_results(
    results: Results, folder: str | PathLike[str], *, pdf: bool = True, tables: bool = True
) -> Written:
    """Write results.json, the report, its summary, and points and budgets as CSV and a workbook.

    Earlier output that is not written anew is removed, since it would no longer match results.json.
    Only files that are still as etazero wrote them are replaced or removed.
    """
    folder = Path(folder)
    typeset = handed_over(_documents, results) if pdf else None
    with aside(partial(_tables, results)) if tables else nullcontext(dict) as tabled:
        files = {"results.json": results_json(results)}
        documents, findings = typeset() if typeset else ({}, [])
        files |= documents | tabled()
    with writing_to(folder):
        inputs = _inputs_in(folder, results)
        _protect(folder, files, inputs)
    for name in write_own_files(folder, "results", files, spare=inputs):
        message = f"{name} is from an earlier evaluation, and may not match these results."
        remedy = (
            "It stays, since it was changed or is an input. Move it when you no longer need it."
        )
        findings.append(Finding("earlier-file-kept", message, remedy=remedy))
    return Written(tuple(folder / name for name in files), tuple(findings))


def prepare() -> None:
    """All that documents need and results do not change, for a copy that stands by."""
    from etazero.reports import summary  # noqa: F401
    from etazero.reports.canvas import canvas, svg_of
    from etazero.reports.layout import appearance  # noqa: F401
    from etazero.reports.layout.block_html import fill, macro
    from etazero.reports.layout.pdf import Pages

    with canvas(10, 10) as figure:
        figure.add_subplot()
        svg_of(figure)
    macro("blocks.html", "rows")
    Pages(fill("measure.html", title="", id="", marks=[], parts=[]))


def _documents(results: Results) -> tuple[dict[str, bytes], list[Finding]]:
    with aside(partial(_summary, results)) as summary:
        report, findings = _report(results)
        return report | summary(), findings


def _report(results: Results) -> tuple[dict[str, bytes], list[Finding]]:
    from etazero.reports.sheet import PdfUnavailable, render_html, render_pdf

    findings: list[Finding] = []
    try:
        return {_PDF: render_pdf(results, on_finding=findings.append)}, findings
    except PdfUnavailable as reason:
        return {_HTML: render_html(results).encode()}, [Finding("no-pdf", str(reason))]


def _summary(results: Results) -> dict[str, bytes]:
    from etazero.reports.sheet import PdfUnavailable
    from etazero.reports.summary import has_summary, render_summary

    with suppress(PdfUnavailable):  # which the report's finding says
        return {_SUMMARY: render_summary(results)} if has_summary(results) else {}
    return {}


def _tables(results: Results) -> dict[str, bytes]:
    from etazero.reports.spreadsheets import table_files

    return table_files(results)


def _inputs_in(folder: Path, results: Results) -> set[str]:
    return {
        path.name
        for file in (results.campaign_file, *results.inputs)
        if os.path.isfile(path := folder / Path(file.name).name)  # noqa: PTH113 (for any name)
        and path.stat().st_size == file.size
        and hashlib.sha256(path.read_bytes()).hexdigest() == file.sha256
    }


def _protect(folder: Path, names: Iterable[str], inputs: set[str]) -> None:
    for sheet in (folder / _PDF, folder / _SUMMARY):
        if sheet.is_file() and b"/ByteRange" in sheet.read_bytes():
            raise InputError("this sheet is signed, and stays. Choose another folder.", str(sheet))
    for name in inputs.intersection(names):
        message = "this is an input file, and stays. Choose another folder."
        raise InputError(message, str(folder / name))
