"""Issuing a sheet, and the keys for it."""

import io
import shutil
import subprocess
from datetime import UTC, date, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat
from pypdf import PdfReader

from etazero.audit import signature, verify
from etazero.audit.keys import PassphraseNeeded, load_key, make_trial_key
from etazero.audit.requirements import missing_for_issue
from etazero.audit.signature import check_signature
from etazero.audit.signing import _signed, issue_sheet
from etazero.errors import InputError
from tests.reports import laboratory as lab
from tests.support import command, evaluated, written


def certified(name, issuer=None, days=(-1, 30)):
    """An RSA key and its certificate, from `issuer`'s pair or else from itself as an authority."""
    private = rsa.generate_private_key(65537, 2048)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    signer, issuer_name = (issuer[0], issuer[1].subject) if issuer else (private, subject)
    start, end = (datetime.now(UTC) + timedelta(days=count) for count in days)
    builder = x509.CertificateBuilder(issuer_name, subject, private.public_key(), 1, start, end)
    builder = builder.add_extension(x509.BasicConstraints(issuer is None, None), critical=True)
    return private, builder.sign(signer, hashes.SHA256())


def pem(private, passphrase=None):
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else None
    return private.private_bytes(
        Encoding.PEM, PrivateFormat.PKCS8, lock or serialization.NoEncryption()
    )


def test_draft_goes_and_signatory_logo_and_date_come():
    draft, signed = lab.page_texts(lab.draft(), 1), lab.page_texts(lab.signed())
    assert "DRAFT" in draft[0]
    assert all("DRAFT" not in page and "TRIAL KEY" in page for page in signed)
    assert "Authorised by Technical manager" in signed[0]
    assert f"Issued {date.today().day} " in signed[0]
    pictures = [
        len(PdfReader(io.BytesIO(pdf)).pages[0].images) for pdf in (lab.draft(), lab.signed())
    ]
    assert pictures == [0, 1]


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="poppler's pdfsig is not installed")
def test_pdfsig_reads_the_signature_as_valid(tmp_path):
    (tmp_path / "sheet.pdf").write_bytes(lab.signed())
    said = subprocess.run(
        ["pdfsig", "-nocert", tmp_path / "sheet.pdf"], capture_output=True, text=True
    ).stdout
    assert "Signature is Valid" in said
    assert "Total document signed" in said
    assert "ETSI.CAdES.detached" in said  # PAdES


def test_all_that_is_missing_is_listed_and_nothing_is_written(tmp_path):
    bare = {
        key: table
        for key, table in lab.campaign().items()
        if key not in ("laboratory", "customer", "report")
    }
    bare["report"] = {"authorised_by": "  ", "replaces": "EX-2025-009"}
    path = written(tmp_path / "campaign", bare, lab.files())
    code, output = command("sign", path, "--key", tmp_path / "none.p12", "-o", tmp_path / "out")
    assert code == 2
    assert not (tmp_path / "out").exists()
    listed = [line.split(":")[0].strip() for line in output.splitlines()[1:]]
    assert listed == [
        *("laboratory.name", "laboratory.address", "report.place", "report.id", "customer.name"),
        *("customer.address", "report.received", "report.sampling", "report.authorised_by"),
        "report.amendment",
    ]


def test_a_table_of_points_needs_the_days_of_testing():
    points = {"t_in": 20.0, "t_out": 28.0, "t_amb": 20.0, "mass_flow": 0.04, "irradiance": 900.0}
    campaign = lab.campaign() | {"tests": {"efficiency-point": {"files": ["point.csv"]}}}
    missing = missing_for_issue(evaluated(campaign, lab.files() | {"point.csv": points}))
    assert [item.key for item in missing] == ["report.tested_from", "report.tested_to"]


def test_an_amended_draft_with_a_departure_is_issued_with_both_on_page_one(tmp_path, monkeypatch):
    monkeypatch.setattr(verify, "run_capped", lambda work, *arguments, **_: work(*arguments))
    monkeypatch.setenv("ETAZERO_PASSPHRASE", "open sesame")
    campaign = lab.campaign(replaces="EX-2025-009", amendment="The area was corrected.")
    campaign["tests"]["efficiency"]["criteria"] = {"t_in": "0.3 K"}
    assert (
        command(
            "run",
            written(tmp_path / "campaign", campaign, lab.files()),
            "-o",
            tmp_path,
            "--no-tables",
        )[0]
        == 0
    )
    assert command("trial-key", "-o", tmp_path / "key.p12")[0] == 0
    arguments = ("sign", tmp_path / "datasheet.pdf", "--key", tmp_path / "key.p12", "-o", tmp_path)
    assert command(*arguments)[0] == 0

    (front,) = lab.page_texts((tmp_path / "datasheet-signed.pdf").read_bytes(), 1)
    assert "replaces report EX-2025-009. The area was corrected." in front
    assert "Criteria not met" in front
    assert "loosened to ±0.3 K" in front
    code, output = command(*arguments)
    assert (code, "exists already" in output) == (2, True)


def test_the_passphrase_comes_from_a_file_or_the_environment_only(tmp_path, monkeypatch):
    monkeypatch.delenv("ETAZERO_PASSPHRASE", raising=False)
    (tmp_path / "key.p12").write_bytes(make_trial_key("Example", "right"))
    (tmp_path / "phrase").write_text("wrong\n")
    arguments = (
        "sign",
        written(tmp_path / "c", lab.campaign(), lab.files()),
        "--key",
        tmp_path / "key.p12",
        "-o",
        tmp_path,
    )
    assert "ETAZERO_PASSPHRASE" in command(*arguments)[1]
    assert (
        "does not open the key" in command(*arguments, "--passphrase-file", tmp_path / "phrase")[1]
    )
    assert "No such option" in command(*arguments, "--passphrase", "right")[1]


def test_a_pem_key_is_trusted_through_its_authority():
    authority = certified("Example authority")
    private, certificate = certified("Example laboratory", authority)
    locked = pem(private, b"secret")
    with pytest.raises(PassphraseNeeded):
        load_key(locked)
    with pytest.raises(InputError, match="belongs to another key"):
        load_key(locked, "secret", authority[1].public_bytes(Encoding.DER))
    key = load_key(locked + certificate.public_bytes(Encoding.PEM), "secret")
    assert not key.trial
    checks = check_signature(
        _signed(lab.draft(), key), None, [authority[1].public_bytes(Encoding.PEM)]
    )
    assert [check.status for check in checks] == ["ok"] * 4
    assert "through Example authority" in checks[2].text


def test_an_expired_key_cannot_sign_and_what_it_signed_when_expired_is_not_trusted():
    authority = certified("Example authority", days=(-99, 99))
    private, certificate = certified("Example laboratory", authority, days=(-30, -1))
    key = load_key(pem(private), certificate=certificate.public_bytes(Encoding.PEM))
    with pytest.raises(InputError, match="valid only from"):
        issue_sheet(lab.results(), key)
    for root in (authority[1], certificate):
        trusted = check_signature(
            _signed(lab.draft(), key), None, [root.public_bytes(Encoding.PEM)]
        )[2]
        assert (trusted.status, "valid only from" in trusted.text) == ("failed", True)


def test_a_sheet_outlives_its_certificate(monkeypatch):
    class InTenYears(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=3650)

    monkeypatch.setattr(signature, "datetime", InTenYears)
    checks = check_signature(lab.signed(), None, [lab.key().certificate_pem])
    assert [check.status for check in checks] == ["ok"] * 4
    assert checks[1].details[-1].startswith("Expired on")


@pytest.mark.parametrize("data", [b"", b"time,t_in\n", b"-----BEGIN CERTIFICATE-----\nAAAA\n"])
def test_what_is_no_key_is_refused_without_asking_for_a_passphrase(data):
    with pytest.raises(InputError) as refusal:
        load_key(data)
    assert not isinstance(refusal.value, PassphraseNeeded)


def test_a_logo_that_is_no_picture_and_a_date_before_the_tests_are_refused():
    svg = evaluated(lab.campaign(), lab.files() | {"logo.png": b"<svg/>"})
    with pytest.raises(InputError, match="no PNG or JPEG"):
        issue_sheet(svg, lab.key())
    early = evaluated(lab.campaign(issued=date(2026, 6, 2)), lab.files())
    with pytest.raises(InputError, match="before the last day of testing"):
        issue_sheet(early, lab.key())
