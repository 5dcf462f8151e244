"""Files that earlier versions wrote, which every later one must open."""

import json

import pytest

from etazero.audit import verify
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.quantity import Quantity
from tests.reports.keep import KEPT
from tests.support import command

VERSIONS = sorted({"0.1.0", "0.2.0", *(folder.name for folder in KEPT.glob("*.*.*"))})


@pytest.mark.parametrize(
    ("version", "name"),
    [*((v, "signed.pdf") for v in VERSIONS), *((v, "summary.pdf") for v in VERSIONS[1:])],
)
def test_a_kept_sheet_still_verifies(version, name, monkeypatch):
    monkeypatch.setattr(verify, "run_capped", lambda work, *arguments, **_: work(*arguments))
    sheet, certificate = ((KEPT / version / file).read_bytes() for file in (name, "laboratory.crt"))
    found = verify.verify_sheet(sheet, [certificate])
    assert found.sound
    # Budgets have gained lines since, which a revision of the methods explains.
    assert {(c.key, c.status) for c in found.checks if c.status != "ok"} <= {("results", "revised")}


@pytest.mark.parametrize("version", VERSIONS)
def test_kept_results_still_open(version):
    path = KEPT / version / "results.json"
    document = json.loads(path.read_bytes())
    eta0 = Quantity.from_dict(document["tests"]["efficiency"]["parameters"]["eta0"])
    assert eta0.value == pytest.approx(0.8, abs=0.002)  # the simulation's truth
    assert Ledger.from_dict(document).covariance([eta0])[0, 0] == pytest.approx(eta0.u**2)
    code, output = command("budget", path, "eta0")
    assert (code, "Pyranometer" in output) == (0, True)
