"""Verifying a sheet with what the laboratory knows: its own certificates."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.serialization import Encoding

from etazero.audit.capped import LimitExceeded, run_capped
from etazero.audit.contents import Contents
from etazero.audit.keys import fingerprint, is_trial, load_certificates
from etazero.audit.verify import verify_sheet

_BYTE_RANGE = re.compile(rb"/ByteRange\s*\[\s*0\s+\d+\s+(\d{1,12})\s+(\d{1,12})")


def _identity(pdf: bytes, bound: int) -> tuple[str, str]:
    """The number and the certificate that a sheet names. `verify_sheet` holds it to both."""
    with suppress(Exception):  # `verify_sheet` meets the same error, and reports it
        contents = Contents(pdf, bound)
        issue = contents.manifest.issue
        return str(contents.results["id"])[:200], issue.certificate if issue else ""
    return "", ""


def _as_signed(pdf: bytes) -> bytes:
    """Without the time stamps that were added later, as the register has it."""
    first = _BYTE_RANGE.search(pdf)
    return pdf[: int(first[1]) + int(first[2])] if first else pdf


def verification(
    pdf: bytes,
    *,
    trust: bytes | None,
    own: Sequence[bytes],
    apart: Sequence[Path],
    seconds: float,
    megabytes: int,
) -> dict[str, Any]:
    """Unless a certificate to `trust` is given, the laboratory's `own` are, but for trial keys."""
    number, named = "", ""
    with suppress(LimitExceeded):
        bound = (megabytes << 20) // 4
        number, named = run_capped(_identity, pdf, bound, seconds=seconds, megabytes=megabytes)
    certificates = (load_certificates(data)[0] for data in own)
    signer = next((one for one in certificates if fingerprint(one) == named), None)
    if trust is None and signer and not is_trial(signer):
        trust = signer.public_bytes(Encoding.PEM)
    trusted = [] if trust is None else [trust]
    found = verify_sheet(pdf, trusted, apart, seconds=seconds, megabytes=megabytes)
    # Only then is the file's first signature known to be the one that was checked.
    ours = signer and found.sound and found["signed"].status == "ok"
    return found.to_dict() | {
        "sha256": hashlib.sha256(_as_signed(pdf) if ours else pdf).hexdigest(),
        "number": number,
        "own_key": signer and ("trial" if is_trial(signer) else "laboratory"),
    }
