"""The data sheet. It is drawn from `Results` alone, and knows no procedure."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from string import ascii_uppercase

from markupsafe import Markup

from etazero.campaign.results import InputFile, Results
from etazero.findings import Finding
from etazero.plugin.blocks import Equation
from etazero.plugin.record import TestResult
from etazero.reports import annexes, own_content
from etazero.reports.common_tables import result_blocks
from etazero.reports.finding_text import finding_lines
from etazero.reports.front_page import FrontPage, Issue, PartHeading, front_page, headings_of
from etazero.reports.layout.block_html import (
    blocks_html,
    clock_of,
    fill,
    low_piece,
    piece_of,
    rows_html,
)
from etazero.reports.layout.figures import Figure, Figures, JsonPath
from etazero.reports.layout.packing import packed
from etazero.reports.layout.pdf import Pages, PdfUnavailable, without_collecting
from etazero.reports.manifest import attachments
from etazero.reports.notation import counted, listed, name_html, numbered, prose_html, shortened
from etazero.reports.particulars import particular_blocks
from etazero.reports.points import point_blocks
from etazero.reports.settings import settings_facts

__all__ = ["PdfUnavailable", "render_html", "render_pdf"]

_MOST_FILES = 24


def render_html(results: Results) -> str:
    """The draft as one page that needs no other file, and no Pango."""
    return _html(results, None, Figures(), paged=False)


def render_pdf(results: Results, *, on_finding: Callable[[Finding], None] | None = None) -> bytes:
    """The draft as PDF/A-3, with its attachments. Raises `PdfUnavailable` without Pango.

    Characters that no font can draw are a finding, which the sheet prints and `on_finding` gets.
    """
    pdf, finding = typeset(results, None)
    if finding is None:
        return pdf
    if on_finding:
        on_finding(finding)
    return typeset(results, None, [finding])[0]


def typeset(
    results: Results, issue: Issue | None, findings: Sequence[Finding] = ()
) -> tuple[bytes, Finding | None]:
    """The unsigned PDF, and the finding `missing-glyphs` if there is one."""
    figures = Figures(defers=True)
    with without_collecting():
        html = _html(results, issue, figures, paged=True, findings=findings)
        pages = Pages(html, figures.drawings)
        pdf = pages.pdf(partial(attachments, results, issue, figures, pages))
    return pdf, missing_glyphs(pages)


def marks_of(results: Results, issue: Issue | None) -> list[str]:
    """What every page says at its foot."""
    marks = {
        "DRAFT": not issue,
        "SIMULATED": results.report.simulated,
        "TRIAL KEY": issue and issue.trial,
    }
    return [mark for mark, applies in marks.items() if applies]


def missing_glyphs(pages: Pages) -> Finding | None:
    if not pages.missing_characters:
        return None
    codes = listed([f"U+{ord(character):04X}" for character in pages.missing_characters])
    return Finding(
        "missing-glyphs",
        f"No font on this machine has the characters {codes}, so the sheet shows boxes for them.",
        remedy="Install a font that has them, such as one of the Noto family, or write the text "
        "otherwise.",
    )


@dataclass(frozen=True)
class _Part:
    label: str
    title: str
    body: Markup
    introduction: Sequence[str] = ()
    findings: Sequence[tuple[str, str]] = ()
    heading: PartHeading | None = None
    """Of a test, with its standing."""


def _html(
    results: Results,
    issue: Issue | None,
    figures: Figures,
    *,
    paged: bool,
    findings: Sequence[Finding] = (),
) -> str:
    results = _in_its_own_symbols(results)
    front = front_page(results, issue, figures, paged=paged)
    headings = headings_of(results)
    parts = [
        _Part(
            label=str(headings[id].number),
            title=headings[id].title,
            body=_body(test, front, figures),
            introduction=_introduction(test, headings, front),
            findings=finding_lines(test.findings, results, test),
            heading=headings[id],
        )
        for id, test in results.tests.items()
    ]
    closing_blocks = [
        *(block for block in results.overview if not front.has(block)),
        *particular_blocks(results, issue.date if issue else None),
    ]
    about = _Part(
        label=str(len(parts) + 1),
        title="About this report",
        body=blocks_html(closing_blocks, figures=figures),
        findings=finding_lines([*results.findings, *findings], results),
    )
    annexed = list(_annexes(results, front, figures))
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    html = fill(
        "sheet.html",
        title=f"{shortened(results.specimen.name, 200)}: data sheet {results.id}",
        id=results.id,
        marks=marks_of(results, issue),
        results=results,
        issue=issue,
        figures=figures,
        front=front.html,
        parts=[*parts, about, *_own_parts(results, len(parts) + 2, figures)],
        left_out=listed(
            [title.lower() for key, title in annexes.TITLES.items() if key not in _chosen(results)]
        ),
        annexes=annexed,
        last=_Part(label=ascii_uppercase[len(annexed)], title="Input files", body=Markup()),
        files=_files(results),
        carried=_carried(results, paged),
        software=f"Evaluated with {versions}. Uncertainties follow the GUM (JCGM 100).",
    )
    return str(html)


def _introduction(
    test: TestResult, headings: dict[str, PartHeading], front: FrontPage
) -> list[str]:
    sentences = []
    if test.files:
        rows = sum(file.get("rows") or 0 for file in test.files)
        names = listed([shortened(file["name"], 70) for file in test.files], 3)
        sentences.append(f"Data: {counted(rows, 'row')} in {names}." if rows else f"Data: {names}.")
    sources = dict.fromkeys(test.uses.values())
    earlier = sorted(headings[source].number for source in sources if source in headings)
    origins = [f"the results of {numbered('test', earlier)}"] if earlier else []
    origins += ["declared values"] if len(earlier) < len(sources) else []
    if origins:
        sentences.append(f"It uses {', and '.join(origins)}.")
    if leading := _on_page_one(test, front):
        factors = _coverage_factors(test, leading)
        sentences.append(Markup("Page one has its leading results{}.").format(factors))
    sentences += [f"Page one has its equation. {e.note}".strip() for e in _restated(test, front)]
    return [*filter(None, (test.method, Markup(" ").join(map(prose_html, sentences))))]


def _on_page_one(test: TestResult, front: FrontPage) -> list[str]:
    return [name for name, quantity in test.parameters.items() if front.prints(quantity)]


def _coverage_factors(test: TestResult, names: Sequence[str]) -> Markup:
    """The commonest comes last, and without the names of its results."""
    by_factor: dict[str, list[Markup]] = {}
    for name in names:
        if (quantity := test.parameters[name]).u:
            symbol = name_html(test.parameter_outputs[name], short=True)
            by_factor.setdefault(f"{quantity.k:.2f}", []).append(symbol)
    if not by_factor:
        return Markup()
    *rare, usual = sorted(by_factor, key=lambda k: len(by_factor[k]))
    each = (k + Markup(" for {}; ").format(Markup(", ").join(by_factor[k])) for k in rare)
    return ", with the coverage factor " + Markup().join(each) + "otherwise " * bool(rare) + usual


def _in_its_own_symbols(results: Results) -> Results:
    """Of a result's two symbols, the one in the report's first equation leads."""

    def reworded(test: TestResult) -> TestResult:
        blocks = (*results.overview, *test.blocks)
        equation = next((block.lines[0] for block in blocks if isinstance(block, Equation)), "")
        outputs = {
            name: replace(output, symbol=output.alias, alias=output.symbol)
            for name, output in test.parameter_outputs.items()
            if output.alias and output.alias in equation
        }
        return replace(test, parameter_outputs={**test.parameter_outputs, **outputs})

    return replace(results, tests={id: reworded(test) for id, test in results.tests.items()})


def _restated(test: TestResult, front: FrontPage) -> list[Equation]:
    """Its equations that are part of a larger one on page one."""
    lines = {line for b in front.placed if isinstance(b, Equation) for line in b.lines}
    own = (b for b in test.blocks if isinstance(b, Equation) and not front.has(b))
    return [equation for equation in own if equation.lines and lines >= set(equation.lines)]


def _body(test: TestResult, front: FrontPage, figures: Figures) -> Markup:
    elsewhere = [*_restated(test, front), *annexes.checks_of_fit(test)]
    blocks = [
        *result_blocks(test, without=_on_page_one(test, front)),
        *(block for block in test.blocks if not (front.has(block) or block in elsewhere)),
        *settings_facts("Settings", test.settings, test.setting_outputs),
        *(() if annexes.points_are_evidence(test) else point_blocks(test, in_full=True)),
    ]
    return rows_html(packed(low_piece(block, clock_of(test)) for block in blocks), figures)


def _own_parts(results: Results, first: int, figures: Figures) -> Iterator[_Part]:
    labels = map(str, count(first))
    for table in own_content.other_tests(results.report):
        piece = replace(piece_of(table), wide=True)
        yield _Part(next(labels), "Other tests", body=rows_html(packed([piece]), figures))
    if results.report.photographs:
        yield _Part(next(labels), "Photographs", body=own_content.photographs(results))
    for section in results.report.sections or ():
        texts = map(
            Markup('<p class="introduction">{}</p>').format, own_content.paragraphs(section)
        )
        yield _Part(next(labels), section.title, body=Markup().join(texts))


def _chosen(results: Results) -> Collection[str]:
    return annexes.TITLES if results.report.annexes is None else results.report.annexes


def _annexes(results: Results, front: FrontPage, figures: Figures) -> Iterator[_Part]:
    letters = iter(ascii_uppercase)
    for annex, title in annexes.TITLES.items():
        if annex in _chosen(results) and (pieces := [*annexes.annex_pieces(annex, results, front)]):
            yield _Part(
                label=next(letters),
                title=title,
                body=rows_html(packed(pieces), figures),
                introduction=[*filter(None, [annexes.INTRODUCTIONS.get(annex)])],
            )


def _files(results: Results) -> list[tuple[str, str, Figure]]:
    files: list[tuple[JsonPath, InputFile]] = [(("campaign",), results.campaign_file)]
    files += [(("inputs", index), file) for index, file in enumerate(results.inputs[:_MOST_FILES])]
    return [
        (file.name, _size(file.size), Figure(file.sha256, states=(((*at, "sha256"), file.sha256),)))
        for at, file in files
    ]


def _size(size: int) -> str:
    if size < 10_000:
        return counted(size, "byte")
    return f"{size / 1e3:.0f}\xa0kB" if size < 1e6 else f"{size / 1e6:.1f}\xa0MB"


def _carried(results: Results, paged: bool) -> str:
    sentences = []
    if rest := results.inputs[_MOST_FILES:]:
        size = _size(sum(file.size for file in rest))
        sentences.append(
            f"results.json has the hashes of {counted(len(rest), 'more file')} ({size})."
        )
    if paged and results.report.attach == "files":
        sentences.append("This PDF carries results.json and every input file as attachments.")
    elif paged:
        sentences.append(
            "This PDF carries results.json and the campaign file as attachments; the laboratory "
            "hands over the other files apart."
        )
    if paged:
        sentences.append(
            "The command “etazero verify” checks the sheet, and recomputes it from them."
        )
    return " ".join(sentences)
