"""RFC 3161 time stamps in a sheet: whether each fits, and whether its authority is trusted."""

import asyncio
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from etazero.audit.keys import holder, load_certificates
from etazero.reports.notation import long_date


@dataclass(frozen=True)
class TimeStamp:
    time: datetime
    authority: str
    valid: bool
    trusted: bool

    def __str__(self) -> str:
        trust = "trusted" if self.trusted else "not among those given to trust"
        when = f"{long_date(self.time)}, {self.time:%H:%M:%S} UTC"
        return f"Time stamp of {when}, from {self.authority}, which is {trust}"


def own_stamp(signature: Any, roots: Sequence[Any], issuers: Sequence[Any]) -> TimeStamp | None:
    """The one within the signature, which dates the signature's value."""
    from pyhanko.sign.validation.generic_cms import extract_tst_data_iter

    token = next(extract_tst_data_iter(signature.signer_info, signed=False), None)
    value = signature.signer_info["signature"].native
    if token is None:
        return None
    return _judged(token, lambda method: hashlib.new(method, value).digest(), roots, issuers)


def later_stamp(stamp: Any, roots: Sequence[Any], issuers: Sequence[Any]) -> TimeStamp:
    """One that was appended, which dates the whole file before it."""
    return _judged(stamp.signed_data, stamp.compute_digest, roots, issuers)


def _judged(
    token: Any, imprint: Callable[[str], bytes], roots: Sequence[Any], issuers: Sequence[Any]
) -> TimeStamp:
    from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
    from pyhanko.sign.validation.status import TimestampSignatureStatus
    from pyhanko_certvalidator import ValidationContext

    time = token["encap_content_info"]["content"].parsed["gen_time"].native.astimezone(UTC)
    context = ValidationContext(trust_roots=roots, other_certs=issuers, moment=time)
    found = asyncio.run(validate_tst_signed_data(token, context, imprint))
    status = TimestampSignatureStatus(**found)
    valid, purposes = status.intact and status.valid, status.signing_cert.extended_key_usage_value
    # Else a laboratory whose own certificate is trusted could date its sheets as it liked.
    trusted = valid and status.trusted and bool(purposes) and "time_stamping" in purposes.native
    (certificate,) = load_certificates(status.signing_cert.dump())
    return TimeStamp(time, holder(certificate), valid, trusted)
