"""The text that a PDF page draws, and where."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pypdf import PageObject, Transformation
from pypdf.generic import ByteStringObject, ContentStream, TextStringObject

Decoder = Callable[[bytes], str]
_HEX = r"<([0-9A-Fa-f]+)>\s*"


class Run(NamedTuple):
    """`x` and `y` are where its line begins, in points from the page's lower left corner."""

    x: float
    y: float
    text: str


def text_runs(page: PageObject) -> list[Run]:
    """In the order of drawing. pypdf's own extraction joins neighbouring cells of a table."""
    return list(_runs(page.get_contents(), page.get("/Resources"), Transformation(), depth=0))


def _runs(content: Any, resources: Any, matrix: Transformation, depth: int) -> Iterator[Run]:
    if content is None or depth > 6:
        return
    resources = resources.get_object() if resources else {}
    decoders: dict[str, Decoder] = {}
    decode: Decoder = _latin
    line, stack = Transformation(), []
    for operands, operator in content.operations:
        if operator == b"q":
            stack.append((matrix, decode))
        elif operator == b"Q" and stack:
            matrix, decode = stack.pop()
        elif operator == b"cm":
            matrix = _matrix(operands).transform(matrix)
        elif operator in (b"BT", b"Tm"):
            line = _matrix(operands or (1, 0, 0, 1, 0, 0))
        elif operator in (b"Td", b"TD"):
            line = _matrix((1, 0, 0, 1, *operands)).transform(line)
        elif operator == b"Tf":
            if operands[0] not in decoders:
                decoders[operands[0]] = _decoder(resources["/Font"][operands[0]])
            decode = decoders[operands[0]]
        elif operator in (b"Tj", b"TJ", b"'", b'"'):
            parts = operands[0] if operator == b"TJ" else operands[-1:]
            strings = (p for p in parts if isinstance(p, TextStringObject | ByteStringObject))
            text = decode(b"".join(string.original_bytes for string in strings))
            yield Run(*matrix.apply_on(line.ctm[4:]), text)
        elif operator == b"Do":
            form = resources["/XObject"][operands[0]]
            if form["/Subtype"] == "/Form":
                inner = _matrix(form.get("/Matrix", (1, 0, 0, 1, 0, 0))).transform(matrix)
                drawn = ContentStream(form, content.pdf)
                yield from _runs(drawn, form.get("/Resources", resources), inner, depth + 1)


def _matrix(numbers: Any) -> Transformation:
    a, b, c, d, e, f = map(float, numbers)
    return Transformation((a, b, c, d, e, f))


def _latin(codes: bytes) -> str:
    return codes.decode("latin-1")


def _decoder(font: Any) -> Decoder:
    if "/ToUnicode" not in font:
        return _latin
    table = font["/ToUnicode"].get_data().decode("latin-1")
    characters = {}
    for section in re.findall(r"beginbfchar(.*?)endbfchar", table, re.DOTALL):
        for code, text in re.findall(_HEX * 2, section):
            characters[int(code, 16)] = bytes.fromhex(text).decode("utf-16-be", "replace")
    size = 2 if font["/Subtype"] == "/Type0" else 1

    def decode(codes: bytes) -> str:
        numbers = (int.from_bytes(codes[at : at + size]) for at in range(0, len(codes), size))
        return "".join(characters.get(number, "\ufffd") for number in numbers)

    return decode
