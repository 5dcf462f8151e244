"""What the laboratory adds to its report. It is printed as text, and never interpreted."""

import re
from collections.abc import Iterator

from markupsafe import Markup, escape

from etazero.campaign.report_details import Report, Section
from etazero.plugin.blocks import Cell, Heading, Table
from etazero.reports.layout.table_grid import without_empty_columns
from etazero.reports.notation import long_date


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


def paragraphs(section: Section) -> list[Markup]:
    return [escape(text) for text in re.split(r"\n\s*\n", section.text.strip())]
