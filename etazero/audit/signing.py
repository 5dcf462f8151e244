"""From results to a sheet with a PAdES signature."""

import io
import warnings
from datetime import UTC, datetime

from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from etazero.audit.keys import SigningKey, fingerprint, unfit_for_signing
from etazero.audit.requirements import date_of_issue, missing_for_issue
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.reports.front_page import Issue
from etazero.reports.layout.block_html import data_url
from etazero.reports.notation import long_date
from etazero.reports.particulars import days_of_testing
from etazero.reports.sheet import typeset

_LOGO_PIXELS = (900, 300)  # about 600 dpi as it is printed


def issue_sheet(results: Results, key: SigningKey) -> bytes:
    """The signed PDF. Raises `InputError` while the report is not fit to be issued."""
    require_complete(results)
    if reason := unfit_for_signing(key.certificate, datetime.now(UTC)):
        raise InputError(f"The certificate of {key.subject} {reason}. Sign with another key.")
    signer = (key.subject, fingerprint(key.certificate), key.trial)
    pdf, finding = typeset(results, Issue(date_of_issue(results), *signer, _logo(results)))
    if finding:
        raise InputError(str(finding), results.campaign_file.name)
    return _signed(pdf, key)


def require_complete(results: Results) -> None:
    file = results.campaign_file.name
    if missing := missing_for_issue(results):
        lines = "".join(f"\n  {item.key}: {item.label} ({item.clause})" for item in missing)
        raise InputError(f"ISO/IEC 17025 asks for more. Add these, and sign again:{lines}", file)
    days, issued = days_of_testing(results), date_of_issue(results)
    if days and results.report.issued and issued < days[1]:
        raise InputError(
            f"the date of issue, {long_date(issued)}, lies before the last day of testing, "
            f"{long_date(days[1])}. Correct it, or leave it out to issue the report today.",
            file,
            key="report.issued",
        )


def _logo(results: Results) -> str | None:
    """Drawn anew as plain RGB, since PDF/A forbids some of what a JPEG or PNG may hold."""
    from PIL import Image, ImageOps

    name = results.laboratory.logo
    if name is None:
        return None
    data = next(file for file in results.inputs if file.name == name.replace("\\", "/")).read()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            opened = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
            logo = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        message = "this is no PNG or JPEG picture of a usual size. Export the logo as PNG."
        raise InputError(message, name, key="laboratory.logo") from None
    logo.thumbnail(_LOGO_PIXELS)
    paper, png = Image.new("RGB", logo.size, "white"), io.BytesIO()
    paper.paste(logo, mask=logo)
    paper.save(png, "PNG")
    return data_url("image/png", png.getvalue())


def _signed(pdf: bytes, key: SigningKey) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DSA is deprecated")  # which pyHanko merely imports
        from asn1crypto import keys, x509
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import PdfSignatureMetadata, SimpleSigner, sign_pdf
        from pyhanko.sign.fields import MDPPerm, SigSeedSubFilter
        from pyhanko_certvalidator.registry import SimpleCertificateStore

    own, *chain = (
        x509.Certificate.load(certificate.public_bytes(Encoding.DER))
        for certificate in (key.certificate, *key.chain)
    )
    private = key.private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    issuers = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    issuers.register_multiple(chain)
    signer = SimpleSigner(own, keys.PrivateKeyInfo.load(private), issuers)
    metadata = PdfSignatureMetadata(
        field_name="Laboratory",
        reason="Trial of etazero" if key.trial else "Issue of this test report",
        subfilter=SigSeedSubFilter.PADES,
        certify=True,
        docmdp_permissions=MDPPerm.NO_CHANGES,
    )
    signed = io.BytesIO()
    sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), metadata, signer, output=signed)
    return signed.getvalue()
