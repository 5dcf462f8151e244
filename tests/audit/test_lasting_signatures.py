"""Time stamps and revocation data, from servers on loopback, and what `sign` refuses."""

import hashlib
import io
import shutil
import socket
import subprocess
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from asn1crypto import crl
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID as Purpose
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import PdfTimeStamper
from pyhanko.sign.validation import DocumentSecurityStore

from etazero import InputError, issue_sheet
from etazero.audit import verify
from etazero.audit.keys import as_asn1, load_certificates
from etazero.audit.requirements import impossible_date
from etazero.audit.signature import check_signature
from etazero.audit.signing import _signed, require_complete
from etazero.validation import simulated_rig as rig
from etazero.web.work.verification import verification
from tests.audit.authority import days, issued
from tests.reports import laboratory as lab
from tests.reports.keep import KEPT
from tests.support import command, evaluated, written


def seal(pdf, *trusted):
    return {c.key: c for c in check_signature(pdf, None, [holder.pem for holder in trusted])}


def failed(pdf, *trusted):
    return [key for key, check in seal(pdf, *trusted).items() if check.status == "failed"]


def stamped_later(pdf, authority):
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    return PdfTimeStamper(authority.time_stamper()).timestamp_pdf(writer, "sha256").getvalue()


def with_lists(pdf, *lists):
    stream = io.BytesIO(pdf)
    DocumentSecurityStore.add_dss(stream, None, crls=map(crl.CertificateList.load, lists))
    return stream.getvalue()


@pytest.fixture
def sign_command(tmp_path, authority):
    key = authority.laboratory
    (tmp_path / "key.pem").write_bytes(key.secret() + key.pem)
    (tmp_path / "middle.der").write_bytes(authority.middle.certificate.public_bytes(Encoding.DER))
    (tmp_path / "root.pem").write_bytes(authority.root.pem)
    campaign = written(tmp_path / "campaign", lab.campaign(), lab.files())
    keys = ("--key", tmp_path / "key.pem", "--cert", tmp_path / "middle.der")
    keys += ("--cert", tmp_path / "root.pem")
    return lambda *more: command("sign", campaign, *keys, "-o", tmp_path / "out", *more)


def test_a_sheet_with_a_time_stamp_and_revocation_data_is_verified_offline(
    tmp_path, authority, sign_command, monkeypatch
):
    monkeypatch.setattr(verify, "run_capped", lambda work, *arguments, **_: work(*arguments))
    code, output = sign_command("--timestamp", f"{authority.url}/time", "--revocation")
    assert (code, "issuer-missing" in output) == (0, False)
    assert set(authority.asked) == {"/time", "/ocsp", "/root.crl"}
    authority.asked.clear()
    pdf = (tmp_path / "out/datasheet-signed.pdf").read_bytes()
    found = verify.verify_sheet(pdf, [authority.root.pem, authority.time_root.pem])
    assert [check.status for check in found.checks] == ["ok"] * 7
    assert "by a trusted time stamp" in found["signed"].text
    assert "it was not revoked" in found["trusted"].text
    assert "covers every byte" in found["unchanged"].text
    assert "own clock" in seal(pdf, authority.root)["signed"].text
    assert authority.asked == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_openssl_reads_the_time_stamp_as_one_of_this_signature(tmp_path, authority, typeset_once):
    pdf = issue_sheet(lab.results(), authority.key, timestamp=f"{authority.url}/time")
    signer = PdfFileReader(io.BytesIO(pdf)).embedded_signatures[0].signer_info
    token = signer["unsigned_attrs"][0]["values"][0]
    (tmp_path / "token").write_bytes(token.dump())
    (tmp_path / "root").write_bytes(authority.time_root.pem)
    read = ["openssl", "cms", "-verify", "-inform", "DER", "-in", "token", "-CAfile", "root"]
    said = subprocess.run([*read, "-purpose", "any", "-binary"], cwd=tmp_path, capture_output=True)
    assert said.returncode == 0
    assert hashlib.sha256(signer["signature"].native).digest() in said.stdout


def test_nothing_is_fetched_unasked(authority, typeset_once):
    pdf = issue_sheet(lab.results(), authority.key)
    assert "Revocation is not checked" in seal(pdf, authority.root)["trusted"].text
    assert authority.asked == []


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("forbidden", "HTTP status 403"),
        ("rejecting", "No credit left"),
        ("noise", "no valid time stamp"),
        ("page", "no valid time stamp"),
        ("other", "not valid for this sheet"),
        ("hanging", "did not answer within 1 s"),
    ],
)
def test_a_time_stamp_server_that_fails_gives_no_sheet(
    tmp_path, authority, sign_command, typeset_once, path, words
):
    url = f"{authority.url}/{path}"
    code, output = sign_command("--timestamp", url, "--seconds", 1 if path == "hanging" else 60)
    assert (code, words in output, url in output) == (2, True, True), output
    assert not (tmp_path / "out").exists()


def test_a_closed_port_and_a_bad_address_are_named_without_the_password(authority, typeset_once):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        for url, words in (
            (f"http://user:secret@{place}", "cannot be reached"),
            (f"ftp://user:secret@{place}", "no address"),
            (f"user:secret@{place}", "no address"),
            (f"http://user:secret@{authority.url[7:]}/other", "not valid"),
        ):
            with pytest.raises(InputError, match=words) as refusal:
                issue_sheet(lab.results(), authority.key, timestamp=url)
            assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lists", "words"),
    [
        (["middle.crl"], "No valid, current revocation data"),
        (["stale.crl", "root.crl"], "No valid, current revocation data"),
        (["page"], "no valid revocation list"),
        (["gone.crl"], "HTTP status 403"),
        (["hanging"], "did not answer"),
    ],
)
def test_revocation_lists_must_be_current_and_cover_the_chain(
    authority, typeset_once, lists, words
):
    urls, seconds = [f"{authority.url}/{name}" for name in lists], 0.2 if "hanging" in lists else 60
    with pytest.raises(InputError, match=words):
        issue_sheet(lab.results(), authority.key, crls=urls, seconds=seconds)


def test_only_the_lists_that_are_named_are_fetched(authority, typeset_once):
    urls = [f"{authority.url}/{name}.crl" for name in ("middle", "root")]
    pdf = issue_sheet(lab.results(), authority.key, crls=urls)
    assert authority.asked == ["/middle.crl", "/root.crl"]
    assert "it was not revoked" in seal(pdf, authority.root)["trusted"].text


def test_the_list_of_an_issuer_counts_without_its_root(authority, typeset_once):
    """A key's file often ends with the issuer, and a reader may trust that one."""
    key, urls = authority.laboratory.key(authority.middle), [f"{authority.url}/middle.crl"]
    pdf = issue_sheet(lab.results(), key, crls=urls)
    assert "it was not revoked" in seal(pdf, authority.middle)["trusted"].text
    authority.revoked[authority.laboratory.certificate] = days(-2)
    with pytest.raises(InputError, match="was revoked"):
        issue_sheet(lab.results(), key, crls=urls)


def test_a_list_from_another_key_in_the_issuers_name_does_not_count(
    authority, typeset_once, monkeypatch
):
    key = authority.laboratory.key(authority.middle)
    monkeypatch.setattr(
        authority, "middle", issued("Example issuer", authority.root, authority=True)
    )
    with pytest.raises(InputError, match="No valid, current"):
        issue_sheet(lab.results(), key, crls=[f"{authority.url}/middle.crl"])


def test_a_certificate_that_names_no_server_is_not_tried_again(authority, typeset_once):
    key = issued("Own", authority.root).key(authority.root)
    with pytest.raises(InputError, match="names no server for revocation data"):
        issue_sheet(lab.results(), key, revocation=True)


@pytest.mark.parametrize("path", ["hanging", "forbidden", "noise"])
def test_a_certificates_own_server_that_fails_gives_no_sheet(authority, typeset_once, path):
    holder = issued("Example laboratory", authority.root, authority.list_at(path))
    with pytest.raises(InputError, match=f"No valid, current .*{authority.url}/{path}"):
        issue_sheet(lab.results(), holder.key(authority.root), revocation=True, seconds=0.3)


@pytest.mark.parametrize("whose", ["laboratory", "middle"])
def test_a_revoked_key_does_not_sign_and_is_not_trusted(authority, typeset_once, whose):
    authority.revoked[getattr(authority, whose).certificate] = days(-3)
    with pytest.raises(InputError, match="was revoked on"):
        issue_sheet(lab.results(), authority.key, revocation=True)
    lists = [authority.crl(authority.middle), authority.crl(authority.root)]
    pdf = with_lists(_signed(lab.draft(), authority.key), *lists)
    assert failed(pdf, authority.root) == ["trusted"]
    assert "revoked on" in seal(pdf, authority.root)["trusted"].text


def test_a_revocation_after_a_trusted_time_stamp_leaves_the_sheet_trusted(authority, typeset_once):
    authority.stamp_time = days(-10)
    pdf = issue_sheet(lab.results(), authority.key, timestamp=f"{authority.url}/time")
    authority.revoked[authority.laboratory.certificate] = days(-3)
    pdf = with_lists(pdf, authority.crl(authority.middle), authority.crl(authority.root))
    assert failed(pdf, authority.root, authority.time_root) == []
    assert failed(pdf, authority.root) == ["trusted"]


def test_a_trusted_time_stamp_goes_before_the_signers_clock(authority, typeset_once):
    key = issued("Example laboratory", authority.root, valid=(-5, 5)).key(authority.root)
    authority.stamp_time = days(20)
    pdf = issue_sheet(lab.results(), key, timestamp=f"{authority.url}/time")
    assert failed(pdf, authority.root) == []
    assert failed(pdf, authority.root, authority.time_root) == ["trusted"]


def test_a_laboratory_is_no_time_stamp_authority(authority):
    own = issued("Example laboratory", private=authority.stamper.private)
    writer = IncrementalPdfFileWriter(io.BytesIO(_signed(lab.draft(), own.key())))
    pdf = PdfTimeStamper(authority.time_stamper(own)).timestamp_pdf(writer, "sha256").getvalue()
    assert "not among those given to trust" in seal(pdf, own)["unchanged"].details[0]


def test_time_stamps_and_lists_added_later_leave_a_released_sheet_sound(authority, monkeypatch):
    monkeypatch.setattr(verify, "run_capped", lambda work, *arguments, **_: work(*arguments))
    pdf, trust = ((KEPT / "0.1.0" / name).read_bytes() for name in ("signed.pdf", "laboratory.crt"))
    once = with_lists(stamped_later(pdf, authority), authority.crl(authority.root))
    assert failed(once) == []
    found = verify.verify_sheet(stamped_later(once, authority), [trust, authority.time_root.pem])
    assert found.sound
    assert [check.status for check in found.checks if check.key != "results"] == ["ok"] * 6
    assert [line.endswith("is trusted") for line in found["unchanged"].details] == [True, True]


def test_the_register_knows_its_own_sheet_with_a_later_stamp_and_with_nothing_else(authority):
    pdf, own = ((KEPT / "0.1.0" / name).read_bytes() for name in ("signed.pdf", "laboratory.crt"))

    def known_as(sent, certificates):
        limits = {"seconds": 600, "megabytes": 4096}
        return verification(sent, trust=None, own=certificates, apart=[], **limits)["sha256"]

    registered, stamped = hashlib.sha256(pdf).hexdigest(), stamped_later(pdf, authority)
    assert known_as(stamped, [own]) == registered
    assert known_as(stamped + b"more", [own]) != registered


def test_a_time_stamp_covers_up_no_other_change(authority):
    def changed(pdf, change):
        writer, output = IncrementalPdfFileWriter(io.BytesIO(pdf)), io.BytesIO()
        change(writer)
        writer.update_root()
        writer.write(output)
        return output.getvalue()

    def crop(writer):
        page = writer.find_page_for_modification(0)[0].get_object()
        page["/CropBox"] = generic.ArrayObject(map(generic.NumberObject, (0, 400, 595, 842)))
        writer.update_container(page)

    def rename(writer):
        writer.document_meta.title = "Certified"

    signed = _signed(lab.draft(), authority.key)
    stamped = stamped_later(signed, authority)
    for pdf in (
        stamped_later(changed(signed, crop), authority),
        stamped_later(changed(signed, rename), authority),
        changed(stamped, crop),
        changed(stamped, lambda writer: None),
        signed + b"% a comment\n",
        stamped + b"% a comment\n",
        with_lists(signed, authority.crl(authority.root)) + b"% a comment\n",
    ):
        assert failed(pdf, authority.root) == ["unchanged"]
    head, mark, tail = stamped.rpartition(b"/DocTimeStamp")
    broken = head + mark + tail.replace(b"\n", b" ", 1)
    assert "time stamp that was added later is broken" in seal(broken)["unchanged"].text


@pytest.mark.parametrize(
    ("private", "extensions", "words"),
    [
        (lambda: rsa.generate_private_key(65537, 1024), [], "weak key of 1024 bits"),
        (lambda: ec.generate_private_key(ec.SECP224R1()), [], "weak key of 224 bits"),
        (None, [x509.ExtendedKeyUsage([Purpose.SERVER_AUTH, Purpose.CLIENT_AUTH])], "web server"),
        (None, [x509.ExtendedKeyUsage([Purpose.TIME_STAMPING])], "meant for time stamps"),
        (None, [x509.KeyUsage(False, False, True, *[False] * 6)], "not meant for signing"),
    ],
)
def test_a_weak_key_and_a_certificate_for_something_else_are_refused(private, extensions, words):
    holder = issued("Example", None, *extensions, private=private and private())
    with pytest.raises(InputError, match=words):
        issue_sheet(lab.results(), holder.key())


def test_a_certificate_issued_with_sha_1_is_refused(authority):
    relabelled = as_asn1(authority.laboratory.certificate)
    for part, key in (
        (relabelled, "signature_algorithm"),
        (relabelled["tbs_certificate"], "signature"),
    ):
        part[key] = {"algorithm": "sha1_ecdsa"}
    (certificate,) = load_certificates(relabelled.dump(force=True))
    with pytest.raises(InputError, match="issued with SHA-1"):
        issue_sheet(lab.results(), replace(authority.key, certificate=certificate))


def test_a_missing_intermediate_is_warned_of(authority, typeset_once):
    def warnings(key):
        found = []
        issue_sheet(lab.results(), key, on_finding=found.append)
        return [finding.code for finding in found]

    purposes = x509.ExtendedKeyUsage([Purpose.CLIENT_AUTH, Purpose.EMAIL_PROTECTION])
    own, middle, root = issued("Own", authority.middle, purposes), authority.middle, authority.root
    assert warnings(own.key()) == warnings(own.key(root)) == ["issuer-missing"]
    assert warnings(own.key(middle)) == warnings(own.key(root, middle)) == warnings(lab.key()) == []
    with pytest.raises(InputError, match="self-signed certificate has none"):
        issue_sheet(lab.results(), lab.key(), revocation=True)


@pytest.mark.parametrize(
    ("dates", "key"),
    [
        ({"issued": date(2162, 6, 20)}, "issued"),
        ({"received": date(2026, 6, 18)}, "received"),
        ({"sampled": date(2026, 6, 2)}, "sampled"),
        ({"tested_from": date(2026, 7, 1), "tested_to": date(2026, 6, 20)}, "tested_from"),
        ({"tested_to": date(2026, 6, 10)}, "tested_to"),
        ({"tested_to": date(2162, 6, 17)}, "tested_to"),
    ],
)
def test_impossible_dates_are_refused(dates, key):
    """The log is of 17 June 2026, and the specimen came on 1 June."""
    results = lab.results()
    with pytest.raises(InputError, match="lies before") as refusal:
        require_complete(replace(results, report=results.report.model_copy(update=dates)))
    assert refusal.value.key == f"report.{key}"


@pytest.mark.parametrize(
    ("first", "last", "key"), [(2, 16, "tested_to"), (18, 19, "tested_from"), (16, 18, None)]
)
def test_stated_days_must_hold_the_logs(first, last, key):
    results = lab.results()
    dates = {"tested_from": date(2026, 6, first), "tested_to": date(2026, 6, last), "issued": None}
    found = impossible_date(replace(results, report=results.report.model_copy(update=dates)))
    assert (found and found[0]) == (key and f"report.{key}")
    assert not found or "takes readings of 17 June 2026" in found[1]


def test_a_logger_may_run_before_and_after_the_days_of_testing():
    log = rig.log(np.random.default_rng(1), inlets=(20, 20, 40, 60, 80, 80))
    days = np.repeat([-5, 0, 0, 0, 0, 5], 192)
    log |= {"time": rig.stamps(30 * np.arange(len(days)) + 86400 * days), "exclude": abs(days) / 5}
    report = dict.fromkeys(("tested_from", "tested_to"), date(2026, 6, 17))
    results = evaluated(rig.campaign() | {"report": report}, {"log.csv": log})
    assert results.tests["efficiency"].points and impossible_date(results) is None


def test_everything_may_happen_on_one_day():
    results = lab.results()
    dates = dict.fromkeys(("sampled", "received", "tested_from", "issued"), date(2026, 6, 17))
    report = results.report.model_copy(update=dates)
    (front,) = lab.page_texts(issue_sheet(replace(results, report=report), lab.key()), 1)
    assert "Issued 17 June 2026" in front
