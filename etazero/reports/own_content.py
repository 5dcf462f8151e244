"""What the laboratory adds to its report. It is printed as text, and never interpreted."""

import io
import re
from collections.abc import Iterator

from markupsafe import Markup, escape

from etazero.campaign.pictures import on_paper
from etazero.campaign.report_details import Report, Section
from etazero.campaign.results import Results
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.reports.layout.block_html import macro
from etazero.reports.layout.figures import data_url
from etazero.reports.layout.table_grid import without_empty_columns
from etazero.reports.notation import long_date

_PIXELS = (1000, 900)  # about 300 dpi in a column


def other_tests(report: Report) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            escape(test.name),
            escape(test.method or ""),
            long_date(test.date) if test.date else "",
            escape(test.result),
        ]
        for test in report.other_tests or ()
    ]
    headings = [*map(Heading, ("Test", "Method", "Date", "Result"))]
    note = "Entered by hand by the laboratory. etazero did not evaluate or check these results."
    if rows:
        yield without_empty_columns(Table("Results entered by hand", headings, rows, note))


def photographs(results: Results) -> Markup:
    shown = []
    for photograph in results.report.photographs or ():
        name, jpeg = photograph.file.replace("\\", "/"), io.BytesIO()
        data = next(file for file in results.inputs if file.name == name).read()
        on_paper(data, name, key="report.photographs", pixels=_PIXELS).save(
            jpeg, "JPEG", quality=88
        )
        shown.append((data_url("image/jpeg", jpeg.getvalue()), photograph.caption))
    return macro("blocks.html", "photographs")(shown)


def paragraphs(section: Section) -> list[Markup]:
    return [escape(text) for text in re.split(r"\n\s*\n", section.text.strip())]
