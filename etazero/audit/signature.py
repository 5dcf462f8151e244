"""Whether a sheet is signed, by whom, whether that key is trusted, and whether all is as signed."""

import asyncio
import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from cryptography.x509 import Certificate

from etazero.audit.additions import check_additions
from etazero.audit.checks import Check, check
from etazero.audit.contents import IssueRecord
from etazero.audit.keys import (
    as_asn1,
    fingerprint,
    holder,
    is_trial,
    load_certificates,
    unfit_for_signing,
    weakness,
)
from etazero.audit.revocation import RevocationData, standing
from etazero.audit.time_stamps import TimeStamp, own_stamp
from etazero.reports.notation import long_date


def check_signature(pdf: bytes, issue: IssueRecord | None, trust: Sequence[bytes]) -> list[Check]:
    """`issue` is what the sheet says of itself. Nothing is fetched."""
    from pyhanko.pdf_utils.reader import PdfFileReader

    reader = PdfFileReader(io.BytesIO(pdf), strict=False)
    if not reader.embedded_regular_signatures:
        return _unsigned(issue, bool(trust))
    signature = reader.embedded_regular_signatures[0]
    roots = [as_asn1(root) for data in trust for root in load_certificates(data)]
    carried = RevocationData.of(reader)
    stamp = own_stamp(signature, roots, carried.certificates)
    claimed = signature.self_reported_timestamp
    moment = claimed.astimezone(UTC) if claimed else datetime.now(UTC)
    if stamp and stamp.trusted:
        moment = stamp.time
    status = _validated(signature, roots, carried, moment)
    (certificate,) = load_certificates(signature.signer_cert.dump())
    if status.intact and status.valid:
        unchanged = check_additions(pdf, signature, roots, carried.certificates)
    else:  # `valid` alone stays true after tampering: it speaks only of the signature's own bytes
        unchanged = check(
            "unchanged", "failed", "No: the bytes that were signed have been changed."
        )
    trusted = _trusted(status, certificate, moment, trust)
    if trusted.status == "ok":
        trusted = _unrevoked(trusted, signature, roots, carried, moment)
    return [_signed(claimed, stamp, issue), _signer(certificate, issue), trusted, unchanged]


def _signed(claimed: datetime | None, stamp: TimeStamp | None, issue: IssueRecord | None) -> Check:
    if stamp and not stamp.valid:
        return check("signed", "failed", "Its time stamp is broken, or belongs to something else.")
    when = f", on {long_date(claimed)}, by the signer's own clock" if claimed else ""
    if stamp and stamp.trusted:
        when = f", on {long_date(stamp.time)}, by a trusted time stamp"
    draft = "" if issue else " The pages still say DRAFT: the signature was added by another tool."
    return check("signed", "ok", f"Yes{when}.{draft}", [str(stamp)] if stamp else [])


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


def _validated(
    signature: Any, roots: Sequence[Any], carried: RevocationData, moment: datetime
) -> Any:
    """As of the day of signing, so that a sheet outlives its certificate."""
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.settings import KeyUsageConstraints
    from pyhanko_certvalidator import ValidationContext

    return validate_pdf_signature(
        signature,
        ValidationContext(trust_roots=roots, other_certs=carried.certificates, moment=moment),
        key_usage_settings=KeyUsageConstraints(key_usage=set()),
        skip_diff=True,  # `check_additions` is stricter
    )


def _signer(certificate: Certificate, issue: IssueRecord | None) -> Check:
    text = f"{holder(certificate)}."
    if is_trial(certificate):
        text += " This is a TRIAL KEY, made for practice; it vouches for nobody."
    expiry = certificate.not_valid_after_utc
    details = [
        f"Certificate SHA-256 {fingerprint(certificate)}",
        "Issuer " + ", ".join(str(part.value) for part in certificate.issuer),
        f"{'Expired on' if expiry < datetime.now(UTC) else 'Valid until'} {long_date(expiry)}",
    ]
    if reason := weakness(certificate):
        details.append(f"The certificate {reason}")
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
        return check("trusted", "ok", f"Yes, through {holder(root)}, as of the day of signing.")
    given = [
        f"Given to trust: {holder(root)}, SHA-256 {fingerprint(root)}"
        for data in trust
        for root in load_certificates(data)
    ]
    text = "No: the signer's certificate is not one that was given, nor validly issued by one."
    return check("trusted", "failed", text, given)


def _unrevoked(
    trusted: Check, signature: Any, roots: Sequence[Any], carried: RevocationData, moment: datetime
) -> Check:
    words = "Revocation is not checked: the sheet carries no data on it."
    if signature.signer_cert.sha256 in {root.sha256 for root in roots}:
        words = "Revocation is not checked for a certificate that is itself given to trust."
    elif carried.crls or carried.ocsps:
        issuers = [*signature.other_embedded_certs, *carried.certificates]
        found = asyncio.run(standing(signature.signer_cert, issuers, roots, carried, moment))
        if found.revoked:
            text = f"No: it or its issuer was revoked on {long_date(found.revoked)}."
            return check("trusted", "failed", text)
        words = "Revocation is not checked: the sheet's data on it does not cover that day."
        if found.good:
            words = "The sheet's revocation data shows that it was not revoked by then."
    return check("trusted", "ok", f"{trusted.text} {words}")
