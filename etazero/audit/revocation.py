"""Revocation lists and OCSP answers, and what they say of a certificate and its issuers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple


@dataclass(frozen=True)
class RevocationData:
    """As asn1crypto's objects. `certificates` are those that are needed to check the rest."""

    certificates: Sequence[Any] = ()
    crls: Sequence[Any] = ()
    ocsps: Sequence[Any] = ()

    @classmethod
    def of(cls, reader: Any) -> "RevocationData":
        """From a PDF's document security store."""
        from asn1crypto import crl, ocsp, x509

        store = reader.root["/DSS"] if "/DSS" in reader.root else {}  # noqa: SIM401 (resolves it)

        def loaded(key: str, kind: Any) -> list[Any]:
            streams = store[key] if key in store else ()  # noqa: SIM401
            return [kind.load(stream.get_object().data) for stream in streams]

        return cls(
            certificates=loaded("/Certs", x509.Certificate),
            crls=loaded("/CRLs", crl.CertificateList),
            ocsps=loaded("/OCSPs", ocsp.OCSPResponse),
        )


class Standing(NamedTuple):
    """Neither `good` nor `revoked`, if the data does not tell. `data` includes what was fetched."""

    good: bool
    revoked: datetime | None
    data: RevocationData


async def standing(
    certificate: Any,
    issuers: Sequence[Any],
    roots: Sequence[Any],
    data: RevocationData,
    moment: datetime | None = None,
    fetchers: Any = None,
) -> Standing:
    """Every certificate below the root needs an answer. `moment` is now by default."""
    from pyhanko_certvalidator import CertificateValidator, ValidationContext
    from pyhanko_certvalidator.authority import AuthorityWithCert, TrustAnchor
    from pyhanko_certvalidator.errors import PathError, RevokedError, ValidationError

    class Root(AuthorityWithCert):
        """Else pyHanko passes over the lists of a root that is not self-signed."""

        def is_potential_issuer_of(self, cert: Any) -> bool:
            itself: bool = cert.sha256 == self.certificate.sha256
            return itself or super().is_potential_issuer_of(cert)

    good, revoked = False, None
    # The first round finds a revocation even below an issuer of which nothing is known.
    for mode in ("soft-fail", "require"):
        context = ValidationContext(
            trust_roots=[TrustAnchor(Root(root)) for root in roots],
            other_certs=[*issuers, *roots],
            moment=moment,
            crls=data.crls,
            ocsps=data.ocsps,
            revocation_mode=mode,
            retroactive_revinfo=True,
            allow_fetching=fetchers is not None,
            fetchers=fetchers,
        )
        try:
            await CertificateValidator(certificate, issuers, context).async_validate_path()
            good = mode == "require"
        except RevokedError as error:
            revoked = error.revocation_dt
            break
        except (PathError, ValidationError):
            continue
    return Standing(good, revoked, RevocationData(issuers, context.crls, context.ocsps))
