"""From bytes in any usual encoding to UTF-8, which is all that polars reads."""

import codecs
import re
from collections.abc import Sequence

from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.measurements.reading.size_limits import check_lines, check_size

_HEAD_BYTES = 64 * 1024
_PIECE_BYTES = 4 * 1024**2
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman"),
    *("cp932", "gbk", "cp949", "cp950"),
)
_OTHER_KINDS = (
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password"),
    (b"\x1f\x8b", "a compressed archive"),
    (b"%PDF", "a PDF document"),
    (b"TDSh", "the index of a TDMS file, which holds no readings"),
    (b'"TOB', "a binary Campbell table"),
    (b"HOBO", "a binary HOBO file"),
)
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LONE_RETURN = re.compile(rb"\r(?!\n)")


def decode_text(file: DataFile) -> str:
    """The text of a file that an editor saved, without byte-order mark and with plain line ends."""
    check_size(file.name, len(file.data))
    encoding = _encoding(file.data, (), is_ascii=file.data.isascii())
    return plain_line_ends(_transcoded(file, encoding)).decode()


def to_utf8(file: DataFile, encoding: str | None, names: Sequence[str]) -> tuple[bytes, str]:
    """A table's text and the encoding that it had. `names` are expected in it."""
    is_ascii = file.data.isascii()
    encoding = encoding or _encoding(file.data, names, is_ascii=is_ascii)
    if encoding == "utf-8" and is_ascii:
        text = file.data
    else:
        _refuse_binary(file, encoding)
        text = _transcoded(file, encoding)
    _refuse_binary(DataFile(file.name, text[:_HEAD_BYTES]), "utf-8")
    check_lines(file.name, text)
    # Stray returns further down are mended block by block, which spares a copy of the whole.
    if _LONE_RETURN.search(text[: _HEAD_BYTES + 1].removesuffix(b"\r")):
        text = plain_line_ends(text)
    return text, encoding


def plain_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _refuse_binary(file: DataFile, encoding: str) -> None:
    head = file.data[:1024]
    controls = 0 if encoding.startswith(("utf-16", "utf-32")) else len(_CONTROLS.findall(head))
    binary = controls > len(head) / 25 and (b"\n" not in head or head.count(b"\0") < controls)
    kinds = [
        kind
        for start, kind in _OTHER_KINDS
        if head.startswith(start) and (controls or b"H" not in start)
    ]
    if kinds or binary:
        kind = kinds[0] if kinds else "not a text file"
        raise InputError(f"this is {kind}. Save the readings as CSV or as .xlsx.", file.name)


def _transcoded(file: DataFile, encoding: str) -> bytes:
    if encoding == "utf-8" and _is_plain_below_head(file.data):
        return file.data.removeprefix(codecs.BOM_UTF8)
    # A damaged byte becomes U+FFFD, so its cell is reported as unreadable and no digit is lost.
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    starts = range(0, len(file.data), _PIECE_BYTES)
    try:
        pieces = [decoder.decode(file.data[at : at + _PIECE_BYTES]).encode() for at in starts]
        pieces.append(decoder.decode(b"", final=True).encode())
    except UnicodeError:
        raise InputError(
            f"the file is not in the encoding `{encoding}`. Correct or remove `encoding`.",
            file.name,
            key="reading.encoding",
        ) from None
    return b"".join(pieces).removeprefix(codecs.BOM_UTF8)


def _is_plain_below_head(data: bytes) -> bool:
    """Sound UTF-8 in the header and ASCII below it, as in most logs, which need no copy."""
    end = data.find(b"\n", _HEAD_BYTES) + 1 or len(data)
    head = data[:end]
    pieces = (data[at : at + _HEAD_BYTES] for at in range(end, len(data), _HEAD_BYTES))
    return head.decode(errors="replace").encode() == head and all(map(bytes.isascii, pieces))


def _encoding(data: bytes, names: Sequence[str], *, is_ascii: bool) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if is_ascii:
        return "utf-8"
    pieces = (data[at : at + _HEAD_BYTES] for at in range(0, len(data), _HEAD_BYTES))
    sample = next(piece for piece in pieces if not piece.isascii())
    decoded = sample.decode(errors="replace")
    damaged = decoded.count("\ufffd")
    if len(decoded) - len(decoded.encode("ascii", "ignore")) >= 2 * damaged:
        return "utf-8"
    return _code_page(sample, names)


def _code_page(sample: bytes, names: Sequence[str]) -> str:
    """No code page marks itself. It only decides how names are spelt, never a number."""
    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    foreign = [name.casefold() for name in names if not name.isascii()]
    if foreign:
        texts = {page: lines.decode(page, "replace").casefold() for page in _CODE_PAGES}
        found = {page: sum(name in text for name in foreign) for page, text in texts.items()}
        if any(found.values()):
            return max(found, key=found.__getitem__)
    for degrees, page in ((b"\xf8C", "cp850"), (b"\xa1C", "mac-roman"), (b"\x81\x8e", "cp932")):
        if degrees in lines:
            return page
    # Western words never hold four special letters in a row; other scripts do.
    if re.search(rb"[\x80-\xff]{4}", lines):
        from charset_normalizer import from_bytes

        if best := from_bytes(lines[:4096], cp_isolation=list(_CODE_PAGES)).best():
            return best.encoding
    return "cp1252"
