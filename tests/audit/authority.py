"""A certificate authority for tests, with its time-stamp, OCSP and CRL servers on loopback."""

import asyncio
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from asn1crypto import keys, tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509 import ocsp
from cryptography.x509.oid import AuthorityInformationAccessOID, ExtendedKeyUsageOID
from pyhanko.sign.timestamps import DummyTimeStamper

from etazero.audit.keys import SigningKey, as_asn1


def days(count):
    return datetime.now(UTC) + timedelta(days=count)


class Holder(NamedTuple):
    private: object
    certificate: x509.Certificate

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    def secret(self, encoding=Encoding.PEM):
        return self.private.private_bytes(encoding, PrivateFormat.PKCS8, NoEncryption())

    def key(self, *issuers):
        return SigningKey(*self, tuple(issuer.certificate for issuer in issuers))


def issued(name, issuer=None, *extensions, private=None, authority=False, valid=(-50, 50)):
    private = private or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    above = issuer.certificate.subject if issuer else subject
    builder = x509.CertificateBuilder(
        above, subject, private.public_key(), x509.random_serial_number(), *map(days, valid)
    )
    builder = builder.add_extension(x509.BasicConstraints(authority, None), critical=True)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return Holder(private, builder.sign(issuer.private if issuer else private, hashes.SHA256()))


class Authority:
    """A root, an intermediate, a laboratory under that, and a time stamper with its own root."""

    def __init__(self, url):
        self.url, self.asked, self.revoked, self.stamp_time = url, [], {}, None
        self.ending = threading.Event()
        self.root = issued("Example root", authority=True)
        self.middle = issued("Example issuer", self.root, self.list_at("root.crl"), authority=True)
        responder = x509.AccessDescription(
            AuthorityInformationAccessOID.OCSP, x509.UniformResourceIdentifier(f"{url}/ocsp")
        )
        access = x509.AuthorityInformationAccess([responder])
        self.laboratory = issued("Example laboratory", self.middle, access)
        self.key = self.laboratory.key(self.middle, self.root)
        self.time_root = issued("Example time root", authority=True)
        self.stamper = issued(
            "Example time stamper",
            self.time_root,
            x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING]),
            x509.KeyUsage(True, True, *[False] * 7),
            private=rsa.generate_private_key(65537, 2048),
        )

    def list_at(self, name):
        place = x509.UniformResourceIdentifier(f"{self.url}/{name}")
        return x509.CRLDistributionPoints([x509.DistributionPoint([place], None, None, None)])

    def time_stamper(self, holder=None):
        holder = holder or self.stamper
        private = keys.PrivateKeyInfo.load(holder.secret(Encoding.DER))
        return DummyTimeStamper(as_asn1(holder.certificate), private, fixed_dt=self.stamp_time)

    def crl(self, issuer, valid=(-1, 6)):
        builder = x509.CertificateRevocationListBuilder(
            issuer.certificate.subject, *map(days, valid)
        )
        for certificate, when in self.revoked.items():
            entry = x509.RevokedCertificateBuilder(certificate.serial_number, when).build()
            builder = builder.add_revoked_certificate(entry)
        return builder.sign(issuer.private, hashes.SHA256()).public_bytes(Encoding.DER)

    def _status(self, question):
        own, when = self.laboratory.certificate, self.revoked.get(self.laboratory.certificate)
        request = ocsp.load_der_ocsp_request(question)
        status = ocsp.OCSPCertStatus.REVOKED if when else ocsp.OCSPCertStatus.GOOD
        builder = ocsp.OCSPResponseBuilder().add_response(
            own,
            self.middle.certificate,
            request.hash_algorithm,
            status,
            this_update=days(0),
            next_update=days(1),
            revocation_time=when,
            revocation_reason=None,
        )
        builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, self.middle.certificate)
        return builder.sign(self.middle.private, hashes.SHA256()).public_bytes(Encoding.DER)

    def _stamp(self, question, *, other=False):
        request = tsp.TimeStampReq.load(question)
        if other:
            size = len(request["message_imprint"]["hashed_message"].native)
            request["message_imprint"]["hashed_message"] = bytes(size)
        return asyncio.run(self.time_stamper().async_request_tsa_response(request)).dump()

    def answer(self, path, question):
        """The status, the media type and the body."""
        self.asked.append(path)
        stamp, crl = "application/timestamp-reply", "application/pkix-crl"
        refusal = tsp.PKIStatusInfo({"status": "rejection", "status_string": ["No credit left"]})
        answers = {
            "/time": lambda: (200, stamp, self._stamp(question)),
            "/other": lambda: (200, stamp, self._stamp(question, other=True)),
            "/rejecting": lambda: (200, stamp, bytes([0x30, len(refusal.dump())]) + refusal.dump()),
            "/noise": lambda: (200, stamp, b"noise"),
            "/page": lambda: (200, "text/html", b"<p>Log in first"),
            "/hanging": lambda: (self.ending.wait() and 500, stamp, b""),
            "/ocsp": lambda: (200, "application/ocsp-response", self._status(question)),
            "/root.crl": lambda: (200, crl, self.crl(self.root)),
            "/middle.crl": lambda: (200, crl, self.crl(self.middle)),
            "/stale.crl": lambda: (200, crl, self.crl(self.middle, valid=(-20, -10))),
        }
        return answers.get(path, lambda: (403, "text/plain", b"No"))()


@contextmanager
def serving():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            question = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, media_type, body = authority.answer(self.path, question)
            if not authority.ending.is_set():
                self.send_response(status)
                self.send_header("Content-Type", media_type)
                self.end_headers()
                self.wfile.write(body)

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # else a client that gave up is printed, in any test
        authority = Authority(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield authority
        finally:
            authority.ending.set()
            server.shutdown()
