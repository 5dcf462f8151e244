"""Keep a backup of a data folder that this version filled: `python -m tests.web.keep`.

Every later version must still open it, so that of a released version is never made anew.
"""

import tempfile
from pathlib import Path

import tomli_w

from etazero.audit.keys import make_trial_key
from etazero.version import __version__
from etazero.web.config import Config
from etazero.web.operations import Operations
from etazero.web.storage.backup import back_up
from tests.web.conftest import PASSWORD, client_of
from tests.web.support import campaign, evaluate, settled, upload

KEPT = Path(__file__).parent / "kept"
PASSPHRASE = "opens the key"
CLAIMS = b'[claims]\narea_basis = "gross"\n[[claim]]\nresult = "eta0"\nat_least = 0.75\n'


def fill(operations, client):
    """An account, a rig, a trial key, and a campaign that is evaluated, issued and checked."""
    operations.accounts.add("test", "head", "signatory", PASSWORD, "Example signatory")
    operations.rigs.save(
        "head", "Indoor rig", tomli_w.dumps({"uncertainty": campaign()["uncertainty"]})
    )
    client.post("/login", data={"name": "head", "password": PASSWORD})
    job = evaluate(client, upload(client, campaign()))["id"]
    key = {"key": ("lab.p12", make_trial_key("Example laboratory", PASSPHRASE))}
    for path, data, files, outcome in [
        ("/claims", {"source": job}, {"file": ("claims.toml", CLAIMS)}, "Verdict: pass"),
        ("/key", {"passphrase": PASSPHRASE}, key, "valid until"),
        (f"/evaluations/{job}/sign", {"passphrase": PASSPHRASE}, None, "Issued as R-1"),
    ]:
        assert outcome in settled(client, client.post(path, data=data, files=files)).text, path


if __name__ == "__main__":
    archive = KEPT / f"{__version__}.zip"
    if archive.exists():
        raise SystemExit(f"{archive} exists. Keep it, unless this version was never released.")
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        operations = Operations(Config(Path(folder)))
        with operations.running(), client_of(operations) as client:
            fill(operations, client)
        assert back_up(operations.store, archive) == []
        operations.close()
