"""The laboratory's signing key, and keys for trying things out."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from os import PathLike
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.notation import long_date

# `verify` knows a trial key by this unit in its certificate, so the words must stay as they are.
_TRIAL_UNIT = "etazero trial key, not for real reports"
_TRIAL_DAYS = 365
_LEAST_RSA_BITS, _LEAST_CURVE_BITS = 2048, 256
_OTHER_PURPOSES = {
    ExtendedKeyUsageOID.SERVER_AUTH: "a web server",
    ExtendedKeyUsageOID.CLIENT_AUTH: "logging in",
    ExtendedKeyUsageOID.SMARTCARD_LOGON: "logging in",
    ExtendedKeyUsageOID.IPSEC_IKE: "a network link",
    ExtendedKeyUsageOID.CODE_SIGNING: "signing programs",
    ExtendedKeyUsageOID.TIME_STAMPING: "time stamps",
    ExtendedKeyUsageOID.OCSP_SIGNING: "revocation data",
}


class PassphraseNeeded(InputError):
    """The key is encrypted, and the passphrase is missing or wrong."""


@dataclass(frozen=True)
class OnToken:
    """Where a private key lies that never leaves its PKCS#11 token."""

    module: str
    token: str
    label: str
    id: bytes
    pin: str = field(repr=False)


@dataclass(frozen=True)
class SigningKey:
    private: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey | OnToken = field(repr=False)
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


def weakness(certificate: x509.Certificate) -> str | None:
    """Why nothing new is signed with it, as words that follow "the certificate"."""
    public = certificate.public_key()
    if not isinstance(public, rsa.RSAPublicKey | ec.EllipticCurvePublicKey):
        return "has neither an RSA nor an elliptic-curve key"
    least = _LEAST_RSA_BITS if isinstance(public, rsa.RSAPublicKey) else _LEAST_CURVE_BITS
    if public.key_size < least:
        return f"has a weak key of {public.key_size} bits, where its kind needs {least}"
    sealed_with = as_asn1(certificate)["signature_algorithm"]["algorithm"].native
    if sealed_with.startswith(("md", "sha1_")) and certificate.issuer != certificate.subject:
        return "was issued with SHA-1 or MD5, which can be forged"
    for usage in (extension.value for extension in certificate.extensions):
        if isinstance(usage, x509.ExtendedKeyUsage) and set(usage) <= _OTHER_PURPOSES.keys():
            purposes = " and ".join(dict.fromkeys(_OTHER_PURPOSES[each] for each in usage))
            return f"is meant for {purposes}, and not for signing documents"
    return None


def issuers_of(key: SigningKey) -> list[x509.Certificate]:
    """Upwards from the key's own issuer, as far as its chain goes without a gap."""
    path = [key.certificate]
    while path[-1].issuer != path[-1].subject:
        above = [c for c in key.chain if c.subject == path[-1].issuer and c not in path]
        if not above:
            break
        path.append(above[0])
    return path[1:]


def missing_issuer(key: SigningKey) -> Finding | None:
    """A chain may leave out its root, so one that ends in an authority is taken to be whole."""
    issuers = issuers_of(key)
    top = (key.certificate, *issuers)[-1]
    if top.issuer == top.subject or (issuers and set(key.chain) <= set(issuers)):
        return None
    return Finding(
        "issuer-missing",
        f"The signature lacks the certificate of the issuer {top.issuer.rfc4514_string()}. If "
        "that is an intermediate authority, those who trust only its root cannot check the sheet.",
        remedy="Give the issuers' certificates with the key's own, and sign again.",
    )


def as_asn1(certificate: x509.Certificate) -> Any:
    """As pyHanko takes it."""
    from asn1crypto.x509 import Certificate

    return Certificate.load(certificate.public_bytes(Encoding.DER))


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
    return paired(private, own, certificates)


def paired(
    private: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey | OnToken,
    own: list[x509.Certificate],
    certificates: list[x509.Certificate],
) -> SigningKey:
    """With the newest of its `own` certificates, and the others as its chain."""
    if not own:
        found = "the certificate belongs to another key" if certificates else "found no certificate"
        raise InputError(f"{found}. Give this key's certificate, in the same file or beside it.")
    newest = max(own, key=lambda found: found.not_valid_after_utc)
    chain = dict.fromkeys(found for found in certificates if found not in own)
    return SigningKey(private, newest, tuple(chain))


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
