"""Keys on a PKCS#11 token: a smart card, a USB key or a hardware security module."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cryptography import x509

from etazero.audit.keys import OnToken, PassphraseNeeded, SigningKey, load_certificates, paired
from etazero.errors import InputError


def load_token_key(
    module: str | os.PathLike[str],
    pin: str,
    *,
    token: str | None = None,
    label: str | None = None,
    certificate: bytes | None = None,
) -> SigningKey:
    """`module` is the maker's PKCS#11 library. `token` and `label` choose among several.

    `certificate` adds issuers, or gives the key's own, first, if the token lacks it.
    """
    given = load_certificates(certificate) if certificate else []
    with _session(os.fspath(module), token, pin) as session:
        from pkcs11 import Attribute, ObjectClass

        wanted = {Attribute.CLASS: ObjectClass.PRIVATE_KEY, Attribute.SIGN: True}
        key = _chosen(list(session.get_objects(wanted)), label, "signing key")
        stored, own = [], []
        for each in list(session.get_objects({Attribute.CLASS: ObjectClass.CERTIFICATE})):
            stored += load_certificates(each[Attribute.VALUE])
            if each[Attribute.ID] == key.id if key.id else each[Attribute.LABEL] == key.label:
                own.append(stored[-1])
        place = OnToken(os.fspath(module), session.token.label, key.label, key.id, pin)
    if not (own or given):
        raise InputError("found no certificate of this key on the token. Give it as a file.")
    public = [found.public_key() for found in own or given[:1]]
    own += [found for found in given if found.public_key() in public]
    # A token also holds the certificates of its other keys, which are no issuers.
    return paired(place, own, [*filter(_is_authority, stored), *given])


@contextmanager
def token_signer(place: OnToken, certificate: Any, chain: Sequence[Any]) -> Iterator[Any]:
    """pyHanko's signer, while the token is open."""
    with _session(place.module, place.token, place.pin) as session:
        from pkcs11 import Attribute, ObjectClass, PKCS11Error
        from pyhanko.sign.pkcs11 import PKCS11Signer

        wanted = {Attribute.CLASS: ObjectClass.PRIVATE_KEY, Attribute.ID: place.id}
        key = _chosen(list(session.get_objects(wanted)), place.label, "signing key")
        again = {}
        with suppress(PKCS11Error):  # older tokens do not know the attribute
            again = {"pin": place.pin} if key[Attribute.ALWAYS_AUTHENTICATE] else {}
        yield PKCS11Signer(
            session,
            signing_cert=certificate,
            ca_chain=chain,
            key_label=place.label,
            key_id=place.id or None,
            use_raw_mechanism=certificate.public_key.algorithm == "ec",  # all tokens have that
            base_sign_kwargs=again,
        )


@contextmanager
def _session(module: str, token: str | None, pin: str) -> Iterator[Any]:
    """A PIN is tried once, since a token locks after a few wrong ones."""
    try:
        import pkcs11
    except ImportError:
        raise InputError(
            'A token needs the package python-pkcs11. In the clone, run: pip install ".[token]"'
        ) from None
    if not pin:
        raise PassphraseNeeded("a token needs its PIN. Give it.")
    try:
        library = pkcs11.lib(module)
    except (pkcs11.PKCS11Error, RuntimeError, OSError):
        message = "this cannot be loaded as a PKCS#11 module. Give the path of the maker's library."
        raise InputError(message, module) from None
    try:
        ready = pkcs11.TokenFlag.TOKEN_INITIALIZED
        tokens = [slot.get_token() for slot in library.get_slots(token_present=True)]
        chosen = _chosen([each for each in tokens if each.flags & ready], token, "token")
        with chosen.open(user_pin=pin) as session:
            yield session
    except (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange):
        raise PassphraseNeeded(
            "the PIN is wrong. Check it before you try again: a few wrong ones lock a token."
        ) from None
    except (pkcs11.PinLocked, pkcs11.PinExpired):
        raise InputError("the PIN is locked or expired. Set it anew with its tool.") from None
    except pkcs11.PKCS11Error:
        raise InputError(
            "the token did not sign. Check that it is plugged in and not in use, and that the "
            "certificate is this key's."
        ) from None


def _chosen(found: Sequence[Any], label: str | None, what: str) -> Any:
    fitting = [each for each in found if label in (None, each.label)]
    if len(fitting) == 1:
        return fitting[0]
    if not found:
        raise InputError(f"found no {what}. Check that the right token is plugged in.")
    labels = ", ".join(sorted(f'"{each.label}"' for each in found))
    problem = f"there is more than one {what}" if fitting else f'no {what} is called "{label}"'
    raise InputError(f"{problem}. Name one of {labels}.")


def _is_authority(certificate: x509.Certificate) -> bool:
    values = (extension.value for extension in certificate.extensions)
    return any(isinstance(value, x509.BasicConstraints) and value.ca for value in values)
