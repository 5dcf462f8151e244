"""The servers that a laboratory names for signing. One that fails means that nothing is issued."""

import math
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from etazero.audit.keys import SigningKey, as_asn1, issuers_of
from etazero.audit.revocation import RevocationData, Standing, standing
from etazero.errors import InputError
from etazero.reports.notation import long_date, shortened

SECONDS = 20
_MOST_BYTES = 50_000_000


@dataclass(frozen=True)
class Servers:
    timestamp: str | None = None
    revocation: bool = False
    """Whether to ask the servers that the certificates name."""
    crls: tuple[str, ...] = ()
    seconds: float = SECONDS

    def __post_init__(self) -> None:
        if not 0 < self.seconds < math.inf:
            raise InputError("a server's time to answer must be above 0 seconds.")
        for url in (*self.crls, *([] if self.timestamp is None else [self.timestamp])):
            try:
                usable = urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname
            except ValueError:
                usable = False
            if not usable:
                raise InputError(f'"{shown(url)}" is no address. Begin with http:// or https://.')


@asynccontextmanager
async def connected(servers: Servers) -> AsyncIterator["Connection"]:
    import aiohttp

    timeout = aiohttp.ClientTimeout(total=servers.seconds)
    async with aiohttp.ClientSession(timeout=timeout, trust_env=True) as session:  # for a proxy
        yield Connection(servers, session)


@dataclass(frozen=True)
class Connection:
    servers: Servers
    session: Any

    def stamper(self) -> Any:
        from asn1crypto.tsp import PKIStatusInfo
        from pyhanko.sign.timestamps.aiohttp_client import HTTPTimeStamper

        url, asking = self.servers.timestamp, self._asking
        if url is None:
            return None

        class Stamper(HTTPTimeStamper):
            async def async_request_tsa_response(self, req: Any) -> Any:
                response = await super().async_request_tsa_response(req)
                # Read apart, since asn1crypto cannot parse an answer that has no token.
                status = PKIStatusInfo.load(response.contents).native
                if status["status"] != "granted":
                    reasons = [*(status["status_string"] or ()), *(status["fail_info"] or ())]
                    raise OSError(f'it refused, saying "{"; ".join(reasons) or status["status"]}"')
                return response

            async def async_timestamp(self, message_digest: Any, md_algorithm: Any) -> Any:
                with asking(self.url, "time stamp"):
                    token = await super().async_timestamp(message_digest, md_algorithm)
                    if not token["content"]["certificates"].native:
                        raise ValueError("without its certificate, nobody can check it")
                    return token

        return Stamper(url, timeout=self.servers.seconds, session=self.session)

    async def embed_revocation_data(self, writer: Any, key: SigningKey) -> None:
        """Before signing, so that the signature still covers every byte."""
        from pyhanko.sign.validation import DocumentSecurityStore
        from pyhanko_certvalidator.fetchers.aiohttp_fetchers import AIOHttpFetcherBackend

        if not (self.servers.revocation or self.servers.crls):
            return
        own, *issuers = map(as_asn1, (key.certificate, *issuers_of(key)))
        if not issuers:
            raise InputError(
                f"Revocation data needs the certificate of the authority that issued {key.subject}"
                "'s. Give it with the key's own. A self-signed certificate has none."
            )
        given = RevocationData(crls=[await self._crl(url) for url in self.servers.crls])
        backend = AIOHttpFetcherBackend(self.session, self.servers.seconds)
        fetchers = backend.get_fetchers() if self.servers.revocation else None
        found = Standing(good=False, revoked=None, data=given)
        with suppress(Exception):  # pyHanko lets a time-out through, and a parser's error
            found = await standing(own, issuers, issuers[-1:], given, fetchers=fetchers)
        if found.revoked:
            raise InputError(
                f"The certificate of {key.subject}, or its issuer's, was revoked on "
                f"{long_date(found.revoked)}. Sign with another key."
            )
        if not found.good:
            asked = [*self.servers.crls]
            for certificate in (own, *issuers[:-1]) if fetchers else ():
                asked += certificate.ocsp_urls
                asked += [point.url for point in certificate.crl_distribution_points if point.url]
            if not asked:
                raise InputError(
                    f"The certificate of {key.subject} names no server for revocation data. "
                    "Nothing was issued. Name each authority's revocation list."
                )
            where = ", ".join(map(shown, dict.fromkeys(asked)))
            raise InputError(
                f"No valid, current revocation data came for the certificate of {key.subject} and "
                f"each issuer's. Asked: {where}. Nothing was issued. Try again later, or name "
                "each authority's revocation list."
            )
        DocumentSecurityStore.supply_dss_in_writer(
            writer, None, certs=[own, *issuers], ocsps=found.data.ocsps, crls=found.data.crls
        )

    async def _crl(self, url: str) -> Any:
        from asn1crypto import crl, pem

        with self._asking(url, "revocation list"):
            data = bytearray()
            async with self.session.get(url, raise_for_status=True) as response:
                async for chunk in response.content.iter_any():
                    data += chunk
                    if len(data) > _MOST_BYTES:
                        raise ValueError("no list is so long")
            whole = bytes(data)
            found = crl.CertificateList.load(pem.unarmor(whole)[2] if pem.detect(whole) else whole)
            if not found.issuer.native:  # which also has it parsed here
                raise ValueError("a list has an issuer")
            return found

    @contextmanager
    def _asking(self, url: str, what: str) -> Iterator[None]:
        import aiohttp

        try:
            yield
        except Exception as error:  # the parsers raise anything at all on a stranger's answer
            cause = error.__cause__ or error
            if isinstance(error, TimeoutError) or isinstance(cause, TimeoutError):
                why = f"it did not answer within {self.servers.seconds:g} s"
            elif isinstance(cause, aiohttp.ClientResponseError) and cause.status >= 400:
                why = f"it refused, with HTTP status {cause.status}"
            elif isinstance(cause, aiohttp.ClientSSLError):
                why = "its TLS certificate is not trusted here"
            elif isinstance(cause, aiohttp.ClientConnectionError):
                why = "it cannot be reached"
            elif isinstance(cause, OSError):  # raised above, or by pyHanko
                why = shortened(str(cause), 200).rstrip(".")
            else:
                why = f"its answer is no valid {what}"
            raise InputError(
                f"no {what} came from {shown(url)}: {why}. Nothing was issued. Check the address, "
                "or try again later."
            ) from None


def shown(url: str) -> str:
    """Without the password that an address may hold."""
    return shortened(re.sub(r"^(\w+://)?.*@", r"\1", url), 200)
