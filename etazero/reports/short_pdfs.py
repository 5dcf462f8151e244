"""The short PDFs of a check of claims, of a comparison and of a round."""

from collections.abc import Iterable, Sequence

from etazero.assessment import round_blocks
from etazero.assessment.claims.outcome import ClaimCheck
from etazero.assessment.claims.presentation import claim_blocks
from etazero.assessment.comparison import CurveComparison
from etazero.assessment.round import Round
from etazero.plugin.blocks import Block
from etazero.reports.layout.block_html import blocks_html, fill
from etazero.reports.layout.pdf import Pages


def check_pdf(check: ClaimCheck) -> bytes:
    return render_document(
        f"Claims checked: {check.verdict}",
        f"Check of results {check.results_id}" if check.results_id else "Check of a sheet",
        claim_blocks(check),
        subtitle=check.specimen,
        notes=[finding.message for finding in check.findings],
        simulated=check.simulated,
    )


def comparison_pdf(comparison: CurveComparison) -> bytes:
    return render_document(
        "Comparison of efficiency curves",
        "Results " + ", ".join(entry.results_id for entry in comparison.entries),
        comparison.blocks(),
        subtitle=" ".join(comparison.conclusions()),
        notes=[finding.message for finding in comparison.findings],
        simulated=comparison.simulated,
    )


def round_pdf(found: Round) -> bytes:
    return render_document(
        round_blocks.title(found),
        f"Round of {len(found.participants)} laboratories",
        round_blocks.round_blocks(found),
        subtitle=round_blocks.conclusion(found),
        notes=[finding.message for finding in found.findings],
        simulated=found.simulated,
    )


def render_document(
    title: str,
    id: str,
    blocks: Iterable[Block],
    *,
    subtitle: str = "",
    notes: Sequence[str] = (),
    simulated: bool = False,
) -> bytes:
    """`id` stands on every page, and `notes` are paragraphs after the blocks.

    Raises `PdfUnavailable` without Pango.
    """
    html = fill(
        "document.html",
        title=title,
        id=id,
        subtitle=subtitle,
        body=blocks_html(blocks),
        notes=notes,
        marks=["SIMULATED"] * simulated,
    )
    return Pages(html).pdf()
