"""Page one: what a buyer reads. It is measured first, so that it takes one page and fills it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from markupsafe import Markup

from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.measurements.units import pretty
from etazero.plugin.blocks import Block, Equation, Facts, Table
from etazero.plugin.declarations import Output
from etazero.plugin.record import LogView, TestResult
from etazero.reports.budgets import main_sources
from etazero.reports.conformity import Standing, standing
from etazero.reports.finding_text import in_labels
from etazero.reports.layout.block_html import clock_of, fill, log_piece, macro, piece_of, rows_html
from etazero.reports.layout.figures import Figure, Figures, JsonPath
from etazero.reports.layout.packing import Piece, Row, filled, packed
from etazero.reports.layout.pdf import Pages
from etazero.reports.layout.table_grid import Printed, aligned, printed
from etazero.reports.notation import as_words, counted, numbered, period, shortened, symbols_html
from etazero.reports.particulars import days_of_testing
from etazero.reports.typeface import MM_PER_POINT, text_width
from etazero.uncertainty.quantity import Quantity

_PAGE_HEIGHT = 263.0
_ALL = 1000
_MOST_ACROSS = 3
"""Of so many tests, a single one with headline results gets the page's width."""
# When page one overflows: how many results each test keeps, and how many departures are printed.
_ECONOMIES = ((14, _ALL), (8, _ALL), (4, _ALL), (2, _ALL), (0, _ALL), (2, 12), (0, 5), (0, 1))


@dataclass(frozen=True)
class Issue:
    """What a signed sheet has that a draft has not."""

    date: date
    signer: str
    fingerprint: str
    """The SHA-256 of the certificate."""
    trial: bool
    logo: str | None
    """A data URL."""


@dataclass(frozen=True)
class PartHeading:
    number: int
    title: str
    standing: Standing
    verdict: str | None
    figure: Figure


@dataclass(frozen=True)
class FrontPage:
    html: Markup
    placed: Sequence[object]
    results: Sequence[Quantity]

    def prints(self, result: Quantity) -> bool:
        return _among(result, self.results)

    def has(self, item: Block | LogView) -> bool:
        """What found no room here belongs in its test's part."""
        return any(item is other for other in self.placed)


def _among(result: Quantity, others: Iterable[Quantity]) -> bool:
    """Itself, or as another test passes it on unchanged."""
    return any(
        result is other
        or (
            result.u
            and result.value == other.value
            and math.isclose(result.u, other.u, rel_tol=1e-3)
        )
        for other in others
    )


def headings_of(results: Results) -> dict[str, PartHeading]:
    """Numbered in the campaign's order. Tests of one kind are told apart by their IDs."""
    titles = [test.title for test in results.tests.values()]
    headings = {}
    for number, (id, test) in enumerate(results.tests.items(), start=1):
        title = test.title if titles.count(test.title) == 1 else f"{test.title} ({id})"
        found, verdict = (
            standing(test),
            test.verdict and f"Verdict: {as_words(test.verdict).lower()}",
        )
        states: list[tuple[JsonPath, object]] = [(("tests", id, "conforms"), test.conforms)]
        states += [(("tests", id, "verdict"), test.verdict)] if verdict else []
        figure = Figure(" · ".join(filter(None, (found.words, verdict))), states=tuple(states))
        headings[id] = PartHeading(number, title, found, verdict, figure)
    return headings


class Content:
    """What the macros of front.html print."""

    def __init__(
        self, results: Results, issue: Issue | None, economy: tuple[int, int] = _ECONOMIES[0]
    ) -> None:
        self.results, self.issue = results, issue
        self.sender = shortened(results.laboratory.name or "etazero", 110)
        self.address = shortened((results.laboratory.address or "").replace("\n", ", "), 150)
        self.kind = shortened(results.report.title or "Test report and data sheet", 200)
        self.name = shortened(results.specimen.name, 200)
        self.signatory = shortened(results.report.authorised_by or "", 120)
        days = days_of_testing(results)
        self.tested = days and period(*days)
        self.noted = self._parts_with_notes()
        findings = (finding for test in results.tests.values() for finding in test.findings)
        self.lacks_sources = any(each.code == "no-uncertainty-source" for each in findings)
        self.identity = list(self._identity())
        self.banners = list(self._banners())
        departures = self._departures()
        self.departures_title = _departures_title(results)
        self.departures = departures[: economy[1]]
        self.departures_left_out = len(departures) - len(self.departures)
        self.dense = economy != _ECONOMIES[0]
        self.cards: list[_Card] = []
        for test, heading in zip(
            results.tests.values(), headings_of(results).values(), strict=True
        ):
            self.cards.append(_Card(test, heading, economy[0], self.cards))
        self.unevaluated = any(not q.budget for card in self.cards for _, q in card.results)

    def _identity(self) -> Iterator[tuple[str, Printed]]:
        results, specimen = self.results, self.results.specimen
        texts = {
            "Manufacturer": specimen.manufacturer,
            "Model": specimen.model,
            "Serial number": specimen.serial_number,
            "Type": specimen.type,
            "Customer": results.customer.name,
        }
        if specimen.reference_area:
            basis = specimen.area_basis or "basis not stated"
            yield f"Reference area ({basis})", printed(specimen.reference_area, "m2")
        for label, text in texts.items():
            if text:
                yield label, printed(Markup.escape(shortened(text, 110)))

    def _parts_with_notes(self) -> str:
        parts = [*(test.findings for test in self.results.tests.values()), self.results.findings]
        numbers = [
            str(number)
            for number, findings in enumerate(parts, start=1)
            if any(finding.severity == "note" for finding in findings)
        ]
        return numbered("part", numbers)

    def _banners(self) -> Iterator[tuple[str, str]]:
        report = self.results.report
        if report.simulated is True:
            yield "SIMULATED", "These results come from simulated data, not from measurements."
        elif report.simulated:
            yield "SIMULATED", shortened(report.simulated, 400)
        if self.issue and self.issue.trial:
            yield "TRIAL KEY", "Signed with a key made for practice, which vouches for nobody."
        if report.replaces:
            text = f"This report replaces report {report.replaces}. {report.amendment or ''}"
            yield "AMENDED", shortened(text, 400)

    def _departures(self) -> list[tuple[str, str]]:
        """Each message once, after the numbers of the tests that it concerns."""
        results = self.results
        tests: dict[str, list[int]] = {
            in_labels(finding, results): []
            for finding in results.findings
            if finding.severity != "note"
        }
        for number, test in enumerate(results.tests.values(), start=1):
            for finding in test.findings:
                if finding.severity != "note":
                    tests.setdefault(in_labels(finding, results, test), []).append(number)
        several = len(results.tests) > 1
        return [(numbered("Test", numbers) * several, text) for text, numbers in tests.items()]


def _departures_title(results: Results) -> str:
    parts = [results.findings, *(test.findings for test in results.tests.values())]
    severities = {finding.severity for findings in parts for finding in findings}
    if "no-result" not in severities:
        return "Deviations from the method"
    return "Why a result is missing" + ", and deviations from the method" * (
        "departure" in severities
    )


def _in_place_of_headlines(test: TestResult) -> list[Facts]:
    """Facts for page one under the test's own title name the parameters that it leads with."""
    return [b for b in test.blocks if isinstance(b, Facts) and b.front and b.title == test.title]


class _Card:
    """One test on page one: its standing, and its headline results."""

    def __init__(
        self, test: TestResult, heading: PartHeading, most: int, above: Sequence["_Card"]
    ) -> None:
        self.heading = heading
        found = [(test.parameter_outputs[name], q) for name, q in test.parameters.items()]
        if len(test.points) == 1 and not any(output.role == "headline" for output, _ in found):
            found = [(test.point_outputs[name], q) for name, q in test.points[0].quantities.items()]
        headline = [(output, quantity) for output, quantity in found if output.role == "headline"]
        if named := _in_place_of_headlines(test):
            values = [fact.value for block in named for fact in block.facts]
            headline = [(output, quantity) for output, quantity in found if quantity in values]
        inherited = [quantity for card in above if test.uses for _, quantity in card.results]
        headline = [(output, q) for output, q in headline if not _among(q, inherited)] or headline
        self.results: list[tuple[Output, Quantity]] = headline[:most]
        self.has_headlines = bool(headline)
        self.only_named = not headline and not any(block.front for block in test.blocks)
        self.note = ""
        if len(headline) > most:
            self.note = f"{counted(len(headline) - most, 'more result')} in part {heading.number}."
        elif not headline and test.points and most:
            self.note = f"Part {heading.number} has its results in full."

    def leave_out(self, listed: Sequence[Quantity]) -> int:
        """Those that a list of parameters below has. Gives their number."""
        before = len(self.results)
        self.results = [(output, q) for output, q in self.results if not _among(q, listed)]
        if before and not self.results:
            self.note = self.note or "Its results are the parameters below."
        return before - len(self.results)

    def piece(self, wide: bool) -> Piece:
        return Piece(wide, 10 + 4.8 * len(self.results), self._html)

    def _html(self, figures: Figures, wide: bool) -> Markup:
        points = 1.04 * (10.0 if wide else 8.0)  # semibold is a little wider
        outputs = [output for output, _ in self.results]
        symbols = [*map(symbols_html, outputs)]
        values = aligned([printed(quantity) for _, quantity in self.results], points)
        needed = (
            [text_width(s.striptags(), points * (0.9 if "<sub" in s else 1)) for s in symbols],
            [text_width(value.text, points) + value.indent for value in values],
            [text_width(pretty(output.unit), points) for output in outputs],
        )
        usual = (25, 40, 27) if wide else (6, 17, 11)  # so that most cards line up
        widths = [
            round(max([*own, least]) + 2.9, 1) for own, least in zip(needed, usual, strict=True)
        ]
        rows = list(zip(outputs, symbols, values, strict=True))
        return macro("front.html", "card")(self, rows, widths, wide, figures)


def front_page(
    results: Results, issue: Issue | None, figures: Figures, *, paged: bool
) -> FrontPage:
    """Without pages there is room for every block that asks for it, and nothing is measured."""
    wanted = list(_wanted(results))
    fillers = list(_fillers(results)) if paged else []
    pieces = [
        shape for _, piece in (*wanted, *fillers) for shape in (piece, piece.flattened) if shape
    ]
    for economy in _ECONOMIES:
        content = Content(results, issue, economy)
        leading = sum(card.has_headlines for card in content.cards)
        across = leading <= 1 and len(content.cards) <= _MOST_ACROSS
        cards = [card.piece(across) for card in content.cards]
        fixed = [_fixed(name, content) for name in ("head", "departures", "closing")]
        sized = _measured([*fixed, *cards, *pieces], paged)
        card_rows = _card_rows([sized[card] for card in cards])
        room = _PAGE_HEIGHT - sum(sized[piece].height for piece in fixed)
        room -= sum(row.height for row in card_rows)
        if room >= 0 or not paged:
            break
    if issue and (room < 0 or content.departures_left_out):
        raise InputError(
            "The deviations from the method do not fit on page one, where an issued sheet must "
            "have them all. Remove their causes, or issue the tests in several reports."
        )

    chosen: dict[Piece, object] = {}

    def offer(items: Sequence[tuple[object, Piece]], height: float) -> None:
        for item, piece in items:
            for shape in (sized[shape] for shape in (piece, piece.flattened) if shape):
                if sum(row.height for row in packed([*chosen, shape])) <= height:
                    chosen[shape] = item
                    break

    offer(wanted, room if paged else math.inf)
    lists = (b for b in chosen.values() if isinstance(b, Table) and len(b.headings) == 2)
    listed = [row[1] for table in lists for row in table.rows if isinstance(row[1], Quantity)]
    if sum(card.leave_out(listed) for card in content.cards):
        room += sum(row.height for row in card_rows)
        shorter = _measured([card.piece(across) for card in content.cards], paged)
        card_rows = _card_rows(list(shorter.values()))
        room -= sum(row.height for row in card_rows)
    if len(chosen) == len(wanted):
        offer(fillers, room - 8)  # some room is better spent on taller plots
    rows, left_over = filled(packed(chosen), room) if paged else (packed(chosen), 0.0)
    head, departures, closing = (piece.html(figures, True) for piece in fixed)
    # The name of a test that shows nothing here would read as the heading of the others' plots.
    above = len(card_rows)
    while across and above > 1 and content.cards[above - 1].only_named:
        above -= 1
    html = head + rows_html(card_rows[:above], figures) + departures
    html += rows_html([*rows, *card_rows[above:]], figures)
    html += Markup('<div style="padding-top: {:.1f}mm">{}</div>').format(left_over, closing)
    named = (block for test in results.tests.values() for block in _in_place_of_headlines(test))
    leading_results = (quantity for card in content.cards for _, quantity in card.results)
    tables = (block for block in chosen.values() if isinstance(block, Table))
    cells = (cell for table in tables for row in table.rows for cell in row)
    shown = [cell for cell in (*leading_results, *cells) if isinstance(cell, Quantity)]
    return FrontPage(html, [*chosen.values(), *named], shown)


def _wanted(results: Results) -> Iterator[tuple[Block, Piece]]:
    """The blocks that ask for page one, in the order of their claim to it."""
    yield from ((block, piece_of(block)) for block in results.overview)
    tests = enumerate(results.tests.values(), start=1)
    offered = [
        (n, test, block)
        for n, test in tests
        for block in test.blocks
        if block.front and block not in _in_place_of_headlines(test)
    ]
    titles = [block.title for _, _, block in offered]
    restated = any(isinstance(block, Equation) for block in results.overview)

    def claim(offer: tuple[int, TestResult, Block]) -> tuple[bool, int, bool]:
        """Figures go before plots. Beside the overview's equation, a test's own is spared first."""
        number, _, block = offer
        return not isinstance(block, Table), number, restated and isinstance(block, Equation)

    for number, test, block in sorted(offered, key=claim):
        title = block.title + f", test {number}" * (titles.count(block.title) > 1)
        yield block, piece_of(replace(block, title=title), clock_of(test))


def _fillers(results: Results) -> Iterator[tuple[object, Piece]]:
    """What a reader would ask next of the first test, for a page one that has room to spare."""
    for test in list(results.tests.values())[:1]:
        yield from ((None, piece_of(table)) for table in main_sources(test))
        if test.log:
            yield test.log, log_piece(test, "The log" + ", test 1" * (len(results.tests) > 1))


def _fixed(name: str, content: Content) -> Piece:
    def html(figures: Figures, _: bool) -> Markup:
        return macro("front.html", name)(content, figures)

    return Piece(True, 0, html)


def _card_rows(cards: Sequence[Piece]) -> list[Row]:
    """In order down the left column and then the right, which end as level as they can."""
    if all(card.wide for card in cards):
        return [Row([card]) for card in cards]
    rows = [Row(list(cards[:at]), list(cards[at:])) for at in range(len(cards), 0, -1)]
    return [min(rows, key=lambda row: round(row.height))]


def _measured(pieces: Sequence[Piece], paged: bool) -> dict[Piece, Piece]:
    """Each piece with its true height."""
    if not paged:
        return {piece: piece for piece in pieces}
    parts = [(piece.wide, (piece.outline or piece.html)(Figures(), piece.wide)) for piece in pieces]
    places = Pages(fill("measure.html", title="", id="", marks=[], parts=parts)).places
    boxes = [places[f"part{index}"] for index in range(len(pieces))]
    return {
        piece: replace(piece, height=(box.top - box.bottom) * MM_PER_POINT)
        for piece, box in zip(pieces, boxes, strict=True)
    }
