"""Whether a sheet is signed, by whom, whether that key is trusted, and whether all is as signed."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate

from etazero.audit.checks import Check, check
from etazero.audit.contents import IssueRecord
from etazero.audit.keys import (
    fingerprint,
    holder,
    is_trial,
    load_certificates,
    unfit_for_signing,
)
from etazero.reports.notation import long_date


def check_signature(pdf: bytes, issue: IssueRecord | None, trust: Sequence[bytes]) -> list[Check]:
    """`issue` is what the sheet says of itself. Nothing is fetched, so revocation goes unseen."""
    from pyhanko.pdf_utils.reader import PdfFileReader

    signatures = PdfFileReader(io.BytesIO(pdf), strict=False).embedded_regular_signatures
    if not signatures:
        return _unsigned(issue, bool(trust))
    signature = signatures[0]
    claimed = signature.self_reported_timestamp
    moment = claimed.astimezone(UTC) if claimed else datetime.now(UTC)
    status = _validated(signature, trust, moment)
    (certificate,) = load_certificates(signature.signer_cert.dump())
    when = f" on {long_date(claimed)}, by the signer's own clock" if claimed else ""
    draft = "" if issue else " The pages still say DRAFT: the signature was added by another tool."
    return [
        check("signed", "ok", f"Yes{when}.{draft}"),
        _signer(certificate, issue),
        _trusted(status, certificate, moment, trust),
        _unchanged(status),
    ]


def _unsigned(issue: IssueRecord | None, trust_asked: bool) -> list[Check]:
    return [
        check("signed", "failed", f"It says it was issued on {issue.date}, but has no signature.")
        if issue
        else check("signed", "skipped", "No: this is a draft."),
        check("signer", "skipped", "Nobody."),
        check("trusted", "failed", "A trusted signature was asked for, and there is none.")
        if trust_asked
        else check("trusted", "skipped", "There is no certificate."),
        check("unchanged", "skipped", "Only a signature can show that."),
    ]


def _validated(signature: Any, trust: Sequence[bytes], moment: datetime) -> Any:
    """As of the day of signing, so that a sheet outlives its certificate."""
    from asn1crypto import x509
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.settings import KeyUsageConstraints
    from pyhanko_certvalidator import ValidationContext

    roots = [
        x509.Certificate.load(certificate.public_bytes(Encoding.DER))
        for data in trust
        for certificate in load_certificates(data)
    ]
    return validate_pdf_signature(
        signature,
        ValidationContext(trust_roots=roots, allow_fetching=False, moment=moment),
        key_usage_settings=KeyUsageConstraints(key_usage=set()),
        skip_diff=True,  # no later change is allowed, so none needs to be weighed
    )


def _signer(certificate: Certificate, issue: IssueRecord | None) -> Check:
    text = f"{holder(certificate)}."
    if is_trial(certificate):
        text += " This is a TRIAL KEY, made for practice; it vouches for nobody."
    expiry = certificate.not_valid_after_utc
    details = [
        f"Certificate SHA-256 {fingerprint(certificate)}",
        f"Issuer {certificate.issuer.rfc4514_string()}",
        f"{'Expired on' if expiry < datetime.now(UTC) else 'Valid until'} {long_date(expiry)}",
    ]
    if issue and issue.certificate != fingerprint(certificate):
        text += " The sheet was issued for another key, and has been signed anew."
        return check("signer", "failed", text, details)
    return check("signer", "ok", text, details)


def _trusted(
    status: Any, certificate: Certificate, moment: datetime, trust: Sequence[bytes]
) -> Check:
    if not trust:
        text = "Not checked: no certificate to trust was given, and anybody can make a key."
        return check("trusted", "skipped", text)
    if not (status.intact and status.valid):
        return check("trusted", "failed", "The signature is broken, so it vouches for nothing.")
    # pyHanko asks none of this of a certificate that is itself among the trusted ones.
    if reason := unfit_for_signing(certificate, moment):
        return check("trusted", "failed", f"No: the certificate {reason}.")
    if status.trusted:
        (root,) = load_certificates(next(status.validation_path.iter_certs(True)).dump())
        text = f"Yes, through {holder(root)}, as of the day of signing. Revocation is not checked."
        return check("trusted", "ok", text)
    given = [
        f"Given to trust: {holder(root)}, SHA-256 {fingerprint(root)}"
        for data in trust
        for root in load_certificates(data)
    ]
    text = "No: the signer's certificate is not one that was given, nor validly issued by one."
    return check("trusted", "failed", text, given)


def _unchanged(status: Any) -> Check:
    from pyhanko.sign.validation import SignatureCoverageLevel

    # `valid` alone stays true after tampering: it speaks only of the signature's own bytes.
    if not (status.intact and status.valid):
        return check("unchanged", "failed", "No: the bytes that were signed have been changed.")
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        return check("unchanged", "failed", "No: the file has been added to since it was signed.")
    return check("unchanged", "ok", "Yes: the signature covers every byte of the file.")
