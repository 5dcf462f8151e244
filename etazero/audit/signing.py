"""From results to a sheet with a PAdES signature."""

import asyncio
import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from etazero.audit.keys import (
    OnToken,
    SigningKey,
    as_asn1,
    fingerprint,
    missing_issuer,
    unfit_for_signing,
    weakness,
)
from etazero.audit.requirements import date_of_issue, impossible_date, missing_for_issue
from etazero.audit.servers import SECONDS, Servers, connected, shown
from etazero.audit.signature import check_signature
from etazero.audit.tokens import token_signer
from etazero.campaign.pictures import on_paper
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.front_page import Issue
from etazero.reports.layout.figures import data_url
from etazero.reports.sheet import typeset
from etazero.reports.summary import typeset_summary

# Else Python would print a traceback for each certificate that pyHanko cannot trace to a root.
for _library in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_library).addHandler(logging.NullHandler())

_LOGO_PIXELS = (900, 300)  # about 600 dpi as it is printed


def issue_sheet(
    results: Results,
    key: SigningKey,
    *,
    summary: bool = False,
    timestamp: str | None = None,
    revocation: bool = False,
    crls: Sequence[str] = (),
    seconds: float = SECONDS,
    on_finding: Callable[[Finding], None] | None = None,
) -> bytes:
    """The signed PDF. Raises `InputError` while the report is not fit to be issued.

    With `summary`, it is the report's summary that is issued.
    `timestamp` is the URL of an RFC 3161 server. Revocation data is embedded from the URLs in
    `crls`, and with `revocation` from the servers that the certificates name. Each server has
    `seconds` to answer. Without these three, nothing is fetched.
    """
    if isinstance(crls, str):
        raise TypeError("`crls` is a list, also of a single item")
    servers = Servers(timestamp, revocation, tuple(crls), seconds)
    require_complete(results)
    if reason := unfit_for_signing(key.certificate, datetime.now(UTC)) or weakness(key.certificate):
        raise InputError(f"The certificate of {key.subject} {reason}. Sign with another key.")
    if on_finding and (gap := missing_issuer(key)):
        on_finding(gap)
    signer = (key.subject, fingerprint(key.certificate), key.trial)
    issue = Issue(date_of_issue(results), *signer, _logo(results))
    pdf, finding = (typeset_summary if summary else typeset)(results, issue)
    if finding:
        raise InputError(str(finding), results.campaign_file.name)
    signed = _signed(pdf, key, servers)
    stamped, _, _, unchanged = check_signature(signed, None, [])
    if stamped.status == "failed":
        raise InputError(
            "its time stamp is not valid for this sheet. Nothing was issued.",
            shown(timestamp or ""),
        )
    if unchanged.status == "failed":
        raise InputError(f"The certificate of {key.subject} belongs to another key. Give its own.")
    return signed


def require_complete(results: Results) -> None:
    file = results.campaign_file.name
    if missing := missing_for_issue(results):
        lines = "".join(f"\n  {item.key}: {item.label} ({item.clause})" for item in missing)
        raise InputError(f"ISO/IEC 17025 asks for more. Add these, and sign again:{lines}", file)
    if impossible := impossible_date(results):
        key, message = impossible
        raise InputError(message, file, key=key)


def _logo(results: Results) -> str | None:
    name = results.laboratory.logo
    if name is None:
        return None
    data = next(file for file in results.inputs if file.name == name.replace("\\", "/")).read()
    png = io.BytesIO()
    on_paper(data, name, key="laboratory.logo", pixels=_LOGO_PIXELS).save(png, "PNG")
    return data_url("image/png", png.getvalue())


def _signed(pdf: bytes, key: SigningKey, servers: Servers | None = None) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DSA is deprecated")  # which pyHanko merely imports
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import PdfSignatureMetadata, async_sign_pdf
        from pyhanko.sign.fields import MDPPerm, SigSeedSubFilter

    metadata = PdfSignatureMetadata(
        field_name="Laboratory",
        reason="Trial of etazero" if key.trial else "Issue of this test report",
        subfilter=SigSeedSubFilter.PADES,
        certify=True,
        docmdp_permissions=MDPPerm.NO_CHANGES,
    )
    writer, signed = IncrementalPdfFileWriter(io.BytesIO(pdf)), io.BytesIO()

    async def sign(signer: Any) -> None:
        async with connected(servers or Servers()) as connection:
            await connection.embed_revocation_data(writer, key)
            await async_sign_pdf(writer, metadata, signer, connection.stamper(), output=signed)

    with _signer(key) as signer:
        asyncio.run(sign(signer))
    return signed.getvalue()


@contextmanager
def _signer(key: SigningKey) -> Iterator[Any]:
    from asn1crypto.keys import PrivateKeyInfo
    from pyhanko.sign import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    own, *chain = map(as_asn1, (key.certificate, *key.chain))
    if isinstance(key.private, OnToken):
        with token_signer(key.private, own, chain) as signer:
            yield signer
        return
    private = key.private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    issuers = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    issuers.register_multiple(chain)
    yield SimpleSigner(own, PrivateKeyInfo.load(private), issuers)
