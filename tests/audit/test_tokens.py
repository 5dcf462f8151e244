"""Signing with keys that lie on a SoftHSM token."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from etazero import InputError, issue_sheet, load_token_key
from etazero.audit.keys import PassphraseNeeded
from etazero.audit.signature import check_signature
from tests.audit.authority import issued
from tests.reports import laboratory as lab
from tests.support import command, written

TOOL, PIN = shutil.which("softhsm2-util"), "271828"
MODULES = sorted(Path(TOOL).parents[1].glob("lib*/softhsm/libsofthsm2.so")) if TOOL else []
pytestmark = pytest.mark.skipif(not MODULES, reason="SoftHSM is not installed")


@pytest.fixture(scope="module")
def holders(tmp_path_factory, _authority):
    """The token "Seal" has one key, and "Office" two, of which "bare" has no certificate."""
    import pkcs11
    from pkcs11.util.x509 import decode_x509_certificate

    folder, middle = tmp_path_factory.mktemp("tokens"), _authority.middle
    (folder / "store").mkdir()
    (folder / "conf").write_text(f"directories.tokendir = {folder / 'store'}\n")
    found = {
        "seal": _authority.laboratory,
        "rsa": issued("Example office", middle, private=rsa.generate_private_key(65537, 2048)),
        "bare": issued("Example signatory", middle),
    }

    def tool(*arguments):
        subprocess.run([TOOL, *arguments, "--pin", PIN], check=True, capture_output=True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOFTHSM2_CONF", os.fspath(folder / "conf"))
        for token, names in {"Seal": ["seal"], "Office": ["rsa", "bare"]}.items():
            tool("--init-token", "--free", "--label", token, "--so-pin", PIN)
            for name in names:
                (folder / name).write_bytes(found[name].secret())
                place = ("--token", token, "--label", name, "--id", name.encode().hex())
                tool("--import", folder / name, *place)
        library = pkcs11.lib(str(MODULES[0]))
        library.reinitialize()
        for token, name in (("Seal", "seal"), ("Office", "rsa")):
            with library.get_token(token_label=token).open(rw=True, user_pin=PIN) as session:
                for id, holder in ((name.encode(), found[name]), (b"issuer", middle)):
                    entry = decode_x509_certificate(holder.certificate.public_bytes(Encoding.DER))
                    kept = {pkcs11.Attribute.ID: id, pkcs11.Attribute.TOKEN: True}
                    session.create_object(entry | kept)
        yield found


def statuses(pdf, *trusted):
    return [check.status for check in check_signature(pdf, None, [each.pem for each in trusted])]


def test_the_command_signs_through_a_token_with_a_time_stamp(
    tmp_path, holders, authority, monkeypatch
):
    monkeypatch.delenv("ETAZERO_PASSPHRASE", raising=False)
    campaign = written(tmp_path, lab.campaign(), lab.files())
    arguments = ("sign", campaign, "--pkcs11", MODULES[0], "--token", "Seal", "-o", tmp_path)
    assert "needs its PIN" in command(*arguments)[1]
    monkeypatch.setenv("ETAZERO_PASSPHRASE", PIN)
    code, output = command(*arguments, "--timestamp", f"{authority.url}/time", "--revocation")
    assert (code, "Example laboratory" in output) == (0, True), output
    pdf = (tmp_path / "datasheet-signed.pdf").read_bytes()
    assert statuses(pdf, authority.root, authority.time_root) == ["ok"] * 4
    assert command("sign", campaign)[0] == command(*arguments, "--key", campaign)[0] == 2


@pytest.mark.parametrize(("label", "beside"), [("rsa", None), ("bare", "bare")])
def test_each_key_of_a_token_signs_as_its_holder(holders, authority, typeset_once, label, beside):
    certificate = beside and holders[beside].pem
    key = load_token_key(MODULES[0], PIN, token="Office", label=label, certificate=certificate)
    assert key.certificate == holders[label].certificate
    assert PIN not in repr(key) + repr(key.private)
    assert statuses(issue_sheet(lab.results(), key), authority.root) == ["ok"] * 4


def test_a_key_that_asks_for_the_pin_at_each_signature(holders, authority, typeset_once):
    """As those for qualified signatures do."""
    import pkcs11
    from pkcs11.util.ec import decode_ec_private_key

    holder, attribute = holders["bare"], pkcs11.Attribute
    secret = holder.private.private_bytes(
        Encoding.DER, PrivateFormat.TraditionalOpenSSL, NoEncryption()
    )
    entry = decode_ec_private_key(secret) | {attribute.LABEL: "strict", attribute.ID: b"strict"}
    entry |= dict.fromkeys((attribute.TOKEN, attribute.SIGN, attribute.ALWAYS_AUTHENTICATE), True)
    token = pkcs11.lib(str(MODULES[0])).get_token(token_label="Office")
    with token.open(rw=True, user_pin=PIN) as session:
        session.create_object(entry)
    try:
        key = load_token_key(
            MODULES[0], PIN, token="Office", label="strict", certificate=holder.pem
        )
        assert statuses(issue_sheet(lab.results(), key), authority.root) == ["ok"] * 4
    finally:
        with token.open(rw=True, user_pin=PIN) as session:
            session.get_key(label="strict").destroy()


def test_another_keys_certificate_gives_no_sheet(holders, typeset_once):
    for other, words in (("seal", "belongs to another key"), ("rsa", "did not sign")):
        place = {"token": "Office", "label": "bare", "certificate": holders[other].pem}
        with pytest.raises(InputError, match=words):
            issue_sheet(lab.results(), load_token_key(MODULES[0], PIN, **place))


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({}, 'more than one token. Name one of "Office", "Seal"'),
        ({"token": "Sael"}, 'no token is called "Sael"'),
        ({"token": "Office"}, 'more than one signing key. Name one of "bare", "rsa"'),
        ({"token": "Office", "label": "bare"}, "found no certificate of this key on the token"),
    ],
)
def test_nothing_is_chosen_by_guessing(holders, choice, words):
    with pytest.raises(InputError, match=words):
        load_token_key(MODULES[0], PIN, **choice)


def test_a_wrong_pin_a_wrong_module_and_a_missing_package(holders, tmp_path, monkeypatch):
    with pytest.raises(PassphraseNeeded, match="PIN is wrong"):
        load_token_key(MODULES[0], "000000", token="Seal")
    with pytest.raises(InputError, match="cannot be loaded"):
        load_token_key(tmp_path / "none.so", PIN)
    monkeypatch.setitem(sys.modules, "pkcs11", None)
    with pytest.raises(InputError, match="pip install"):
        load_token_key(MODULES[0], PIN)
