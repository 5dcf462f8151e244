"""Sheets outlive fixes, and an old revision excuses no more than its entry explains.

The records are results.json as release 0.1.0 wrote them, for three small simulated campaigns.
"""

import json
import zipfile
from functools import cache
from pathlib import Path

import pytest

from etazero import InputError
from etazero.audit.checks import LABELS, Verification, check
from etazero.audit.recompute import recomputed
from etazero.testing import evaluate_campaign

KEPT = Path(__file__).parent / "kept" / "0.1.0.zip"


@cache
def _files(name):
    with zipfile.ZipFile(KEPT) as archive:
        own = [entry for entry in archive.namelist() if entry.startswith(f"{name}/")]
        return {Path(entry).name: archive.read(entry) for entry in own}


def verified(name, change=lambda document: None):
    files = _files(name)
    document, campaign = json.loads(files["results.json"]), files["campaign.toml"].decode()
    change(document)
    return recomputed(document, lambda as_of: evaluate_campaign(campaign, files, as_of=as_of))


def scaled(test, name, factor, key="value"):
    def change(document):
        document["tests"][test]["parameters"][name][key] *= factor

    return change


def test_a_revised_method_gives_the_recorded_figure_todays_and_the_reason():
    found = verified("rating")
    lines = "\n".join(found.details)
    assert found.status == "revised"
    assert "Revision 2 of rating" in lines and "simulator" in lines
    assert "Revision 3 of engine" not in lines  # its file has nothing that was misread
    # η0 = 0.78 under a simulator, and 0.78 (0.85 + 0.15 · 0.85) under the blue sky.
    assert "rating.parameters.eta0.value: recorded 0.78, recomputed 0.76245" in lines
    assert "parameters.k0.value" not in lines
    whole = Verification(
        tuple(found if key == "results" else check(key, "ok", "") for key in LABELS)
    )
    assert whole.sound and "revised" in whole.summary


def test_what_a_revision_does_not_change_is_confirmed():
    assert verified("unrevised").status == "ok"


@pytest.mark.parametrize(
    "forgery",
    [
        scaled("efficiency", "eta0", 1.001),
        scaled("rating", "peak_power", 1.001),
        scaled("rating", "peak_power", 0.5, "U"),
        lambda document: document["tests"]["claims"].update(verdict="fail"),
    ],
)
def test_a_forgery_cannot_plead_an_old_revision(forgery):
    found = verified("rating", forgery)
    assert found.status == "failed" and "no revision" in found.text


def test_old_figures_under_todays_revision_fail():
    assert verified("rating", lambda d: d["tests"]["rating"].update(revision=2)).status == "failed"


def test_a_revision_that_cannot_be_undone_excuses_only_within_its_bounds():
    assert verified("flow").status == "revised"
    assert verified("flow", scaled("flow", "k_m_1", 1.2)).status == "failed"
    assert verified("flow", scaled("flow", "k_m_1", 0.1, "U")).status == "failed"
    assert verified("flow", scaled("flow", "flow_1", 1.001)).status == "failed"


def test_it_excuses_nothing_in_a_test_that_it_does_not_apply_to():
    assert verified("unrevised", scaled("flow", "k_m_1", 1.001)).status == "failed"


def test_a_revision_from_the_future_asks_for_an_upgrade():
    with pytest.raises(InputError, match="Upgrade"):
        verified("rating", lambda document: document["tests"]["rating"].update(revision=99))
