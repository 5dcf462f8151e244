"""Whether the pages print what results.json holds.

sheet.json says where each figure stands and what it stands for, so nothing here knows a layout.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from pypdf import PageObject

from etazero.audit.checks import Check, check
from etazero.audit.contents import Contents, JsonPath, PrintedFigure
from etazero.audit.differences import path_text
from etazero.audit.page_text import Run, text_runs
from etazero.reports.layout.appearance import appearance, content_hash
from etazero.reports.notation import counted

_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_POWER_OF_TEN = re.compile("×10(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3})")
_ABSENT = object()
_A4 = (0, 0, 595.28, 841.89)


def check_figures(contents: Contents) -> Check:
    manifest, results, pages = contents.manifest, contents.results, contents.reader.pages
    marks = ["DRAFT"] * (not manifest.issue) + ["SIMULATED"] * bool(
        results["report"].get("simulated")
    )
    marks += ["SUMMARY"] * manifest.summary
    problems = []
    looks = appearance(pages) if manifest.appearance is not None else []
    if len(pages) != len(manifest.pages):
        problems.append(
            f"The sheet has {len(pages)} pages, but was made with {len(manifest.pages)}."
        )
    for number, (page, made) in enumerate(zip(pages, manifest.pages, strict=False), start=1):
        found = list(_page_changes(page, made))
        recorded = (manifest.appearance or [])[number - 1 : number]
        if looks and not found and [looks[number - 1]] != recorded:
            found.append("has a plot, a picture, a font or a size that was changed")
        runs = text_runs(page)
        found += [f"lacks the mark {m}" for m in marks if not any(m in run.text for run in runs)]
        figures = [figure for figure in manifest.figures if figure.page == number]
        wrong = [problem for f in figures if (problem := _mismatch(f, _read(f, runs), results))]
        problems += [f"Page {number} {problem}." for problem in [*found, *wrong]]
    shown = [figure for figure in manifest.figures if 1 <= figure.page <= len(pages)]
    problems += _unprinted(shown, results, summary=manifest.summary)
    if problems:
        return check("figures", "failed", "The pages differ from the recorded results.", problems)
    tied = sum(bool(figure.numbers or figure.states) for figure in shown)
    rest = "All else on the pages is as it was made."
    if not looks and not manifest.issue:
        rest = "The other text is as it was made. This draft has no hash of its plots."
    return check(
        "figures",
        "ok",
        f"{counted(tied, 'figure')} read from the pages agree with results.json to their last "
        f"digit. {rest}",
    )


def _page_changes(page: PageObject, made: str) -> Iterator[str]:
    if content_hash(page) != made:
        yield "has been changed since the sheet was made"
    if page.rotation % 360 or not all(map(_is_a4, (page.mediabox, page.cropbox))):
        yield "has been cropped, turned or resized"
    for annotation in (entry.get_object() for entry in page.annotations or ()):
        left, bottom, right, top = annotation["/Rect"]
        drawn = annotation.get("/Subtype") != "/Link" or "/AP" in annotation
        if drawn and left != right and bottom != top:
            yield f"has an annotation ({annotation.get('/Subtype')}) that may hide what is printed"


def _is_a4(box: Sequence[float]) -> bool:
    return all(abs(edge - a4) < 0.1 for edge, a4 in zip(box, _A4, strict=True))


def _read(figure: PrintedFigure, runs: Sequence[Run]) -> str:
    left, bottom, right, top = figure.box
    inside = (run for run in runs if bottom <= run.y <= top and left - 0.3 <= run.x < right - 0.3)
    return "".join(run.text for run in inside).strip()


def _essence(text: str) -> str:
    """Without spaces, and without the signs for which a font may have one glyph between them."""
    return re.sub(r"[^0-9A-Za-z.,±%-]", "", unicodedata.normalize("NFKC", text).replace("−", "-"))


def _mismatch(figure: PrintedFigure, printed: str, results: Any) -> str | None:
    for index, path in enumerate(figure.numbers):
        value = _at(results, path) if path else None
        if path and not _is_rounding(printed, index, value, figure.scale):
            recorded = f"{value:.6g}" if isinstance(value, float) else _shown(value)
            return f'prints "{printed}" where {path_text(path)} is {recorded}'
    for path, stated in figure.states:
        if (value := _at(results, path)) != stated:
            return f'prints "{printed}" where {path_text(path)} is {_shown(value)}'
    if _essence(printed) != _essence(figure.text):
        paths = [*filter(None, figure.numbers), *(path for path, _ in figure.states)]
        meaning = f" for {path_text(paths[0])}" if paths else ""
        return f'prints "{printed}" in place of "{figure.text}"{meaning}'
    return None


def _shown(value: Any) -> str:
    return "missing" if value is _ABSENT else str(value)


def _is_rounding(printed: str, index: int, value: Any, scale: int) -> bool:
    """Whether the text's n-th number is the value, to the last digit that it shows."""
    numbers = [Decimal(number) for number in _NUMBER.findall(printed.replace("−", "-"))]
    if index >= len(numbers) or not isinstance(value, int | float) or scale not in (1, 100):
        return False
    place = int(numbers[index].as_tuple().exponent)
    if "±" in printed and len(numbers) > 1:  # U has two digits: 12300 ± 1200 is in hundreds
        place = max(place, numbers[1].adjusted() - 1)
    power = _POWER_OF_TEN.search(printed)
    exponent = int(unicodedata.normalize("NFKC", power[1]).replace("−", "-")) if power else 0
    error = abs(float(numbers[index]) - scale * value / 10.0**exponent)
    return bool(error <= 0.5 * 10.0**place * (1 + 1e-6))


def _at(document: Any, path: JsonPath) -> Any:
    try:
        for key in path:
            document = document[key]
    except (LookupError, TypeError):
        return _ABSENT
    return document


def _unprinted(figures: Sequence[PrintedFigure], results: Any, *, summary: bool) -> list[str]:
    """Every parameter must be among the figures, or sheet.json could leave a false one out."""
    values = [_at(results, path) for figure in figures for path in figure.numbers if path]
    due = {
        f"tests.{id}.parameters.{name}": quantity
        for id, test in results["tests"].items()
        for name, quantity in test["parameters"].items()
        if not summary or test["outputs"]["parameters"][name]["role"] == "headline"
    }
    if summary and "summary" in results:
        due = {f"summary.parameters.{k}": q for k, q in results["summary"]["parameters"].items()}
    return [
        f"No page is recorded as printing {path}."
        for path, quantity in due.items()
        if quantity["value"] is not None and quantity["value"] not in values
    ]
