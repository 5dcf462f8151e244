"""What was appended to a signed sheet: time stamps and revocation data may be, and no more."""

import io
from collections.abc import Sequence
from typing import Any

from pypdf import PdfReader

from etazero.audit.checks import Check, check
from etazero.audit.time_stamps import later_stamp


def check_additions(
    pdf: bytes, signature: Any, roots: Sequence[Any], issuers: Sequence[Any]
) -> Check:
    """For a signature whose own bytes are intact."""
    from pyhanko.sign.validation import SignatureCoverageLevel

    if signature.evaluate_signature_coverage() == SignatureCoverageLevel.ENTIRE_FILE:
        return check("unchanged", "ok", "Yes: the signature covers every byte of the file.")
    later = [
        stamp
        for stamp in signature.reader.embedded_timestamp_signatures
        if stamp.signed_revision > signature.signed_revision
    ]
    if not _only_for_archiving(pdf, signature, later):
        return check("unchanged", "failed", "No: the file has been added to since it was signed.")
    stamps = [later_stamp(stamp, roots, issuers) for stamp in later]
    if not all(stamp.valid for stamp in stamps):
        return check("unchanged", "failed", "No: a time stamp that was added later is broken.")
    text = "Yes. Only time stamps or revocation data have been added since."
    return check("unchanged", "ok", text, [str(stamp) for stamp in stamps])


def _only_for_archiving(pdf: bytes, signature: Any, stamps: Sequence[Any]) -> bool:
    from pyhanko.sign.diff_analysis import DEFAULT_DIFF_POLICY, DiffResult, ModificationLevel

    changes = signature.evaluate_modifications(DEFAULT_DIFF_POLICY)
    if (
        not isinstance(changes, DiffResult)
        or changes.modification_level != ModificationLevel.LTA_UPDATES
        or len(signature.reader.embedded_regular_signatures) > 1
    ):
        return False
    # pyHanko allows new titles, and passes over bytes at the end that belong to no revision.
    if _description(pdf) != _description(pdf[: _end(signature)]):
        return False
    last = stamps[-1] if stamps else signature
    if _end(last) == len(pdf):
        return True
    reader = signature.reader
    before = reader.get_historical_resolver(last.signed_revision).root
    store_grew = _store_size(reader.root) > _store_size(before)
    return store_grew and pdf.rstrip(b"\r\n").endswith(b"%%EOF")


def _end(signature: Any) -> int:
    return int(signature.byte_range[2] + signature.byte_range[3])


def _store_size(root: Any) -> int:
    if "/DSS" not in root:
        return 0
    store = root["/DSS"]
    return 1 + sum(len(store[key]) for key in ("/Certs", "/CRLs", "/OCSPs", "/VRI") if key in store)


def _description(pdf: bytes) -> list[object]:
    """What a viewer shows of the document, beside its pages."""
    reader = PdfReader(io.BytesIO(pdf))
    info, xmp = reader.metadata, reader.xmp_metadata
    return [
        info and (info.title, info.author, info.subject, info.keywords),
        xmp and (xmp.dc_title, xmp.dc_creator, xmp.dc_description),
    ]
