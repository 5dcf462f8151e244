"""What `sign`, `verify` and `trial-key` share: reading the files named, and the passphrase."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING

from etazero.errors import InputError
from etazero.reports.output import already_there

if TYPE_CHECKING:
    from etazero.audit.keys import SigningKey

PASSPHRASE_VARIABLE = "ETAZERO_PASSPHRASE"
_MOST_BYTES = 1 << 30


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Names this file in an `InputError` that names none."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(path)
        raise


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = file.read(min(size or 1 << 20, _MOST_BYTES))  # a pipe has no size
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}.", str(path)) from None
    if size > _MOST_BYTES:
        raise InputError("it is over 1 GB, and so is no sheet or key. Check the name.", str(path))
    return data


def given_passphrase(file: Path | None) -> str | None:
    """From a file's first line, or the environment. A command line would show it to others."""
    if file is None:
        return os.environ.get(PASSPHRASE_VARIABLE) or None
    return next(iter(read_file(file).decode("utf-8-sig", "replace").splitlines()), None)


def open_key(path: Path, certificates: list[Path], passphrase_file: Path | None) -> "SigningKey":
    from etazero.audit.keys import PassphraseNeeded, load_key

    data, beside = read_file(path), _as_one_pem(certificates)
    passphrase = given_passphrase(passphrase_file)
    with about(path):
        try:
            return load_key(data, passphrase, beside)
        except PassphraseNeeded:
            if passphrase:
                raise
        asked = _asked(f"Passphrase of {path}", "the key is encrypted", "passphrase")
        return load_key(data, asked, beside)


def open_token(
    module: str,
    certificates: list[Path],
    passphrase_file: Path | None,
    *,
    token: str | None,
    label: str | None,
) -> "SigningKey":
    from etazero.audit.tokens import load_token_key

    beside = _as_one_pem(certificates)
    pin = given_passphrase(passphrase_file) or _asked("PIN", "a token needs its PIN", "PIN")
    return load_token_key(module, pin, token=token, label=label, certificate=beside)


def _as_one_pem(certificates: list[Path]) -> bytes:
    from cryptography.hazmat.primitives.serialization import Encoding

    from etazero.audit.keys import load_certificates

    found = []
    for path in certificates:
        with about(path):
            found += load_certificates(read_file(path))
    return b"".join(each.public_bytes(Encoding.PEM) for each in found)


def _asked(prompt: str, why: str, secret: str) -> str:
    if not sys.stdin.isatty():
        raise InputError(
            f"{why}, and there is no terminal to ask on. Put its {secret} into "
            f"{PASSPHRASE_VARIABLE}, or use --passphrase-file."
        )
    return getpass(f"{prompt}: ")


def refuse_to_replace(*paths: Path) -> None:
    """Before any work is done. `write_files` makes sure of it afterwards."""
    for path in paths:
        if os.path.lexists(path):
            raise already_there(path)
