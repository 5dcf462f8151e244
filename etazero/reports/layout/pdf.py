"""HTML to PDF/A-3 through WeasyPrint, which may read the sheet's fonts and nothing else."""

import copy
import gc
import io
import logging
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from etazero.aside import aside
from etazero.reports.layout.figures import Drawing
from etazero.reports.typeface import font_files

_POINTS_PER_PIXEL = 0.75
_LOCK = threading.RLock()  # Pango's font map and the log handler are shared
_BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="{}mm" height="{}mm"/>'
_FONT_FACES = """
@font-face { font-family: "Sheet Sans"; src: url(font:regular) }
@font-face { font-family: "Sheet Sans"; font-weight: 600; src: url(font:semibold) }
@font-face { font-family: "Sheet Symbols"; src: url(font:symbols) }
"""


class PdfUnavailable(Exception):
    """WeasyPrint lacks a system library. The message says what to install."""


class Place(NamedTuple):
    """A page's number from 1, and a box in PDF points from its lower left corner."""

    page: int
    left: float
    bottom: float
    right: float
    top: float


class PageHashes(NamedTuple):
    """For each page, the SHA-256 of its own drawing, and that of all which this refers to."""

    content: list[str]
    appearance: list[str]


@dataclass(frozen=True)
class Attachment:
    name: str
    data: bytes
    description: str
    media_type: str = "application/octet-stream"
    relationship: str = "Source"
    """PDF/A-3's word for what the file is to the document."""


@cache
def _weasyprint() -> tuple[Any, Any, Any, Any]:
    """The module, a class of fetchers, and the fonts and style sheet that documents share."""
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "HarfBuzz")
            import weasyprint
    except (OSError, ImportError) as error:
        raise PdfUnavailable(
            "No PDF can be made, because the system library Pango is missing. On Debian or Ubuntu "
            "run `apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`, on macOS "
            "`brew install pango`, and on Windows install Pango with MSYS2."
        ) from error
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):  # type: ignore[misc]
        def __init__(self, svgs: Mapping[str, str]) -> None:
            super().__init__(allowed_protocols={"data"}, fail_on_errors=True)
            self._svgs = svgs

        def fetch(self, url: str, headers: Any = None) -> Any:
            if url in self._svgs:
                return URLFetcherResponse(url, self._svgs[url], {"Content-Type": "image/svg+xml"})
            if url.startswith("font:"):
                return URLFetcherResponse(url, font_files()[url[5:]].read_bytes())
            return super().fetch(url, headers)

    fonts = FontConfiguration()
    faces = weasyprint.CSS(string=_FONT_FACES, font_config=fonts, url_fetcher=Fetcher({}))
    return weasyprint, Fetcher, fonts, faces


class _MissingGlyphs(logging.Handler):
    """WeasyPrint only logs a character that no font has. Its other remarks are not for users."""

    def __init__(self) -> None:
        super().__init__()
        self.characters: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if ".notdef" in str(record.msg) and isinstance(record.args, tuple):
            self.characters.add(str(record.args[0]))


@contextmanager
def without_collecting() -> Iterator[None]:
    """Layout makes millions of objects, and looking for garbage among them costs a quarter."""
    with _LOCK:
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


@contextmanager
def _typesetting() -> Iterator[_MissingGlyphs]:
    logger, handler = logging.getLogger("weasyprint"), _MissingGlyphs()
    with _LOCK, without_collecting():
        propagating = logger.propagate
        logger.addHandler(handler)
        logger.propagate = False
        try:
            yield handler
        finally:
            logger.removeHandler(handler)
            logger.propagate = propagating


def _styles_to_classes(root: Element) -> str:
    """Gives the classes' rules. WeasyPrint works out a style once for all cells of one class, but
    anew for each cell with a `style` of its own."""
    classes: dict[str, str] = {}
    for element in root.iterfind(".//*[@style]"):
        name = classes.setdefault(element.attrib.pop("style"), f"style{len(classes)}")
        element.set("class", f"{element.get('class', '')} {name}")
    return "".join(
        f".{name} {{ {style.replace(';', ' !important;')} !important }}"
        for style, name in classes.items()
    )


def _laid_out(html: str, svgs: Mapping[str, str], images: dict[str, Any]) -> Any:
    """`images` gets WeasyPrint's object for each picture's URL."""
    weasyprint, fetcher_of, fonts, faces = _weasyprint()
    fetcher = fetcher_of(svgs)
    source = weasyprint.HTML(string=html, url_fetcher=fetcher)
    sizes = weasyprint.CSS(string=_styles_to_classes(source.etree_element), url_fetcher=fetcher)
    return source.render(font_config=fonts, stylesheets=[faces, sizes], cache=images)


def _with_drawings(html: str, drawings: Mapping[str, Drawing]) -> Any:
    """Blanks of their size stand in while the pages are laid out, and they are drawn meanwhile."""
    blanks = {url: _BLANK.format(each.width, each.height) for url, each in drawings.items()}
    placed, drawn = dict[str, Any](), dict[str, Any]()
    with aside(lambda: {url: drawing.svg() for url, drawing in drawings.items()}) as svgs:
        document = _laid_out(html, blanks, placed)
        _laid_out("".join(map('<img src="{}">'.format, drawings)), svgs(), drawn)
    for url in drawings.keys() & placed.keys():
        vars(placed[url]).update(vars(drawn[url]))
    return document


class Pages:
    """A document that has been laid out. `places` tells where each element with an `id` stands."""

    def __init__(self, html: str, drawings: Mapping[str, Drawing] | None = None) -> None:
        with _typesetting():
            self._document = _with_drawings(html, drawings) if drawings else _laid_out(html, {}, {})
        self.count = len(self._document.pages)
        self.places: dict[str, Place] = {}
        self.missing_characters = ""
        """Those that no font could draw; known after `pdf`."""
        for number, page in enumerate(self._document.pages, start=1):
            for anchor, (left, top, right, bottom) in page.anchors.items():
                box = (left, page.height - bottom, right, page.height - top)
                points = (round(pixels * _POINTS_PER_PIXEL, 2) for pixels in box)
                self.places.setdefault(anchor, Place(number, *points))
            page.anchors.clear()  # or each would become a named destination

    def pdf(self, attachments: Callable[[PageHashes], Sequence[Attachment]] | None = None) -> bytes:
        """`attachments` is given the hashes of the finished pages."""

        def finish(_: Any, pdf: Any) -> None:
            if attachments:
                _attach(pdf, attachments(_page_hashes(pdf)))

        with _typesetting() as missing:
            data: bytes = self._document.write_pdf(pdf_variant="pdf/a-3b", finisher=finish)
        self.missing_characters = "".join(sorted(missing.characters))
        return data


def _page_hashes(pdf: Any) -> PageHashes:
    """From a copy that is written and read back, so that they are what `verify` will find."""
    from pypdf import PdfReader

    from etazero.reports.layout.appearance import appearance, content_hash

    trial, written = copy.copy(pdf), io.BytesIO()
    trial.objects, trial.info = list(pdf.objects), copy.copy(pdf.info)
    trial.write(written)
    pages = PdfReader(written).pages
    return PageHashes([content_hash(page) for page in pages], appearance(pages))


def _attach(pdf: Any, attachments: Sequence[Attachment]) -> None:
    """WeasyPrint's own way would need the files before the pages are drawn, would leave the name
    tree unsorted, and would take minutes to compress a large log."""
    import pydyf

    names, files = pydyf.Array(), pydyf.Array()
    for attachment in sorted(attachments, key=lambda file: (not file.name.isascii(), file.name)):
        # A file's own date would make the PDF differ between two copies of the same input.
        parameters = {"Size": len(attachment.data), "ModDate": pydyf.String("D:19700101000000Z")}
        head = {
            "Type": "/EmbeddedFile",
            "Subtype": "/" + attachment.media_type.replace("/", "#2f"),
            "Filter": "/FlateDecode",
            "Params": pydyf.Dictionary(parameters),
        }
        level = 6 if len(attachment.data) < 4_000_000 else 1
        stream = pydyf.Stream([zlib.compress(attachment.data, level)], head)
        pdf.add_object(stream)
        name = pydyf.String(attachment.name)
        specification = pydyf.Dictionary(
            {
                "Type": "/Filespec",
                "F": name,
                "UF": name,
                "EF": pydyf.Dictionary({"F": stream.reference, "UF": stream.reference}),
                "Desc": pydyf.String(attachment.description),
                "AFRelationship": f"/{attachment.relationship}",
            }
        )
        pdf.add_object(specification)
        names.extend([name, specification.reference])
        files.append(specification.reference)
    tree = pydyf.Dictionary({"Names": names})
    pdf.catalog.setdefault("Names", pydyf.Dictionary())["EmbeddedFiles"] = tree
    pdf.catalog["AF"] = files
