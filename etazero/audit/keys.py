"""The laboratory's signing key, and keys for trying things out."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from os import PathLike

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from cryptography.x509.oid import NameOID

from etazero.errors import InputError
from etazero.reports.notation import long_date

# `verify` knows a trial key by this unit in its certificate, so the words must stay as they are.
_TRIAL_UNIT = "etazero trial key, not for real reports"
_TRIAL_DAYS = 365


class PassphraseNeeded(InputError):
    """The key is encrypted, and the passphrase is missing or wrong."""


@dataclass(frozen=True)
class SigningKey:
    private: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey = field(repr=False)
    certificate: x509.Certificate
    chain: tuple[x509.Certificate, ...] = ()
    """The issuers' certificates, which go into the signature."""

    @property
    def subject(self) -> str:
        return holder(self.certificate)

    @property
    def trial(self) -> bool:
        return is_trial(self.certificate)

    @property
    def certificate_pem(self) -> bytes:
        """What others give to `verify --trust`."""
        return self.certificate.public_bytes(Encoding.PEM)


def holder(certificate: x509.Certificate) -> str:
    subject = certificate.subject
    kinds = (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
    names = [str(part.value) for kind in kinds for part in subject.get_attributes_for_oid(kind)]
    return ", ".join(dict.fromkeys(names)) or subject.rfc4514_string()


def is_trial(certificate: x509.Certificate) -> bool:
    units = certificate.subject.get_attributes_for_oid(NameOID.ORGANIZATIONAL_UNIT_NAME)
    return any(unit.value == _TRIAL_UNIT for unit in units)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def unfit_for_signing(certificate: x509.Certificate, moment: datetime) -> str | None:
    """Why not, as words that follow "the certificate"."""
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= moment <= end:
        return (
            f"is valid only from {long_date(start)} to {long_date(end)}, not on {long_date(moment)}"
        )
    for usage in (extension.value for extension in certificate.extensions):
        if isinstance(usage, x509.KeyUsage) and not (
            usage.digital_signature or usage.content_commitment
        ):
            return "is not meant for signing documents"
    return None


def load_certificates(data: bytes) -> list[x509.Certificate]:
    """From PEM, which may hold several, or DER."""
    try:
        if b"-----BEGIN" in data:
            return x509.load_pem_x509_certificates(data)
        return [x509.load_der_x509_certificate(data)]
    except ValueError:
        raise InputError("found no certificate. Give an X.509 certificate as PEM or DER.") from None


def load_key(
    data: bytes, passphrase: str | None = None, certificate: bytes | None = None
) -> SigningKey:
    """From PKCS#12 or PEM. `certificate` is for a key whose file does not hold its own."""
    if isinstance(data, str | PathLike):
        raise TypeError("give the bytes of the key's file, not its path")
    read = _from_pem if b"-----BEGIN" in data else _from_pkcs12
    try:
        private, certificates = read(data, passphrase.encode() if passphrase else None)
    except UnsupportedAlgorithm as error:
        raise InputError(f"the key cannot be read ({error}). Export it anew, with AES.") from None
    if not isinstance(private, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError("found no RSA or elliptic-curve private key. Give a file that holds one.")
    certificates += load_certificates(certificate) if certificate else []
    own = [found for found in certificates if found.public_key() == private.public_key()]
    if not own:
        found = "the certificate belongs to another key" if certificates else "found no certificate"
        raise InputError(f"{found}. Give this key's certificate, in the same file or beside it.")
    newest = max(own, key=lambda found: found.not_valid_after_utc)
    return SigningKey(private, newest, tuple(found for found in certificates if found not in own))


def _locked(password: bytes | None) -> PassphraseNeeded:
    if password:
        return PassphraseNeeded("the passphrase does not open the key. Check it, and try again.")
    return PassphraseNeeded("the key is encrypted. Give its passphrase.")


def _from_pem(data: bytes, password: bytes | None) -> tuple[object, list[x509.Certificate]]:
    encrypted = b"ENCRYPTED" in data
    try:
        private = serialization.load_pem_private_key(data, password if encrypted else None)
    except (TypeError, ValueError):
        if encrypted:
            raise _locked(password) from None
        return None, []
    return private, load_certificates(data) if b"BEGIN CERTIFICATE" in data else []


def _from_pkcs12(data: bytes, password: bytes | None) -> tuple[object, list[x509.Certificate]]:
    if data[:1] != b"\x30" or b"\x02\x01\x03" not in data[:10]:  # a sequence, then version 3
        raise InputError("this is neither PKCS#12 nor PEM. Give the .p12, .pfx or .pem file.")
    for attempt in dict.fromkeys((password, None)):
        try:
            private, certificate, others = pkcs12.load_key_and_certificates(data, attempt)
        except ValueError:
            continue
        return private, [*filter(None, [certificate]), *others]
    raise _locked(password)


def make_trial_key(name: str, passphrase: str | None = None) -> bytes:
    """A self-signed key as PKCS#12, valid for a year. Sheets signed with it say what it is."""
    if not 0 < len(name.strip().encode()) <= 64:
        raise InputError("a key's name must have 1 to 64 bytes. Give a short name.")
    private = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, name.strip()),
            x509.NameAttribute(NameOID.ORGANIZATIONAL_UNIT_NAME, _TRIAL_UNIT),
        ]
    )
    now = datetime.now(UTC)
    signatures_only = x509.KeyUsage(True, True, *[False] * 7)
    certificate = (
        x509.CertificateBuilder(subject, subject, private.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=_TRIAL_DAYS))
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signatures_only, critical=True)
        .sign(private, hashes.SHA256())
    )
    encryption = (
        serialization.BestAvailableEncryption(passphrase.encode())
        if passphrase
        else serialization.NoEncryption()
    )
    return pkcs12.serialize_key_and_certificates(b"trial", private, certificate, None, encryption)
