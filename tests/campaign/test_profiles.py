"""Profiles of criteria, on simulated logs whose levels last 96 minutes."""

import hashlib

import numpy as np
import pytest

from etazero import InputError
from etazero.audit.verify import verify_sheet
from etazero.campaign.profiles import built_in_profiles
from tests.simulators import efficiency as rig
from tests.support import FIXTURES, codes, command, evaluated, message, written

LOG = rig.log(np.random.default_rng(1))
OWN = 'name = "Ours"\nremark = "Checked."\n[criteria]\nt_in = "0.3 K"\nt_out = "off"\n'


def under(profile, own=OWN, log=LOG, **test):
    campaign = rig.campaign(**test) | ({"profile": profile} if profile else {})
    return evaluated(campaign, {"log.csv": log, "own.toml": own})


def limits(results, test="efficiency"):
    return {c.key: (c.limit, c.status) for c in results.tests[test].criteria}


def test_shorter_windows_of_an_edition_are_no_departure():
    plain, edition = under(None), under("iso-9806-2013")
    by_hand = under(None, criteria={"window_minutes": 10, "t_out": 0.5, "wind": 0.5})
    test, same = edition.tests["efficiency"], by_hand.tests["efficiency"]
    assert len(test.points) > len(plain.tests["efficiency"].points)
    assert test.parameters["eta0"].value == same.parameters["eta0"].value
    assert "criterion-loosened" in codes(same) and "criterion-loosened" not in codes(test)
    assert '"ISO 9806:2013", which is built in and second-hand' in message(
        edition, "criteria-profile"
    )
    assert "10 min for 20 min" in message(test, "profile-limits")
    assert not {"criteria-profile", "profile-limits"} & {
        *codes(plain),
        *codes(plain.tests["efficiency"]),
    }


@pytest.mark.parametrize("name", built_in_profiles())
def test_the_least_irradiance_of_each_edition_applies(name):
    dim = rig.points() | {"irradiance": np.full(16, 750.0)}
    too_low = "irradiance-too-low" in codes(under(name, log=dim).tests["efficiency"])
    assert too_low == (name in ("iso-9806-1-1994", "ashrae-93"))


def test_a_tests_own_limit_is_held_against_the_profile():
    results = under("iso-9806-2013", criteria={"wind": 0.8, "window_minutes": 15})
    assert limits(results)["wind"] == ("±0.8 m/s", "loosened")
    assert limits(results)["window_minutes"] == ("15 min", "applied")


def test_what_an_edition_lacks_is_dropped_unless_the_test_asks_for_it():
    found = limits(under("en-12975-2-2006"))
    assert "t_out" not in found and found["t_amb"][0] == "±1 K"  # indoors
    assert limits(under("en-12975-2-2006", criteria={"t_out": 2}))["t_out"] == ("±2 K", "applied")
    assert "t_out" not in limits(under("en-12975-2-2006", criteria={"t_out": "off"}))


def example(name, profile, own=""):
    files = {path.name: path.read_bytes() for path in (FIXTURES / name).iterdir()}
    text = f'profile = "{profile}"\n{files["campaign.toml"].decode()}'
    return evaluated(text, files | {"own.toml": own})


def test_a_procedure_keeps_the_limits_that_are_its_own():
    own = OWN + "irradiance = 60\n[procedures.air-collector]\nt_out = 2\n"
    results = example("air-collector", "own.toml", own)
    found = limits(results, next(iter(results.tests)))
    assert [found[key][0] for key in ("t_in", "t_out", "irradiance")] == [
        "±1.5 K",
        "±2 K",
        "±60 W/m²",
    ]


def test_another_fields_test_does_not_follow_it():
    assert "no test" in message(example("humid-air", "ashrae-93"), "criteria-profile")


def test_the_laboratorys_file_is_an_input_and_the_sheet_names_it(tmp_path):
    from pypdf import PdfReader

    results = under("own.toml")
    hashes = {file.name: file.sha256 for file in results.inputs}
    assert hashes["own.toml"] == hashlib.sha256(OWN.encode()).hexdigest()
    assert "second-hand" not in message(results, "criteria-profile")
    assert "off for ±0.4 K" in message(results.tests["efficiency"], "profile-limits")
    files = {"log.csv": rig.points(), "own.toml": OWN}
    campaign = written(tmp_path, rig.campaign() | {"profile": "own.toml"}, files)
    assert command("run", campaign, "-o", tmp_path / "out")[0] == 0
    sheet = tmp_path / "out" / "datasheet.pdf"
    assert "Ours" in "".join(page.extract_text() for page in PdfReader(sheet).pages)
    assert verify_sheet(sheet.read_bytes())["results"].status == "ok"


@pytest.mark.parametrize(
    ("profile", "own", "words"),
    [
        ("iso-9806-2018", "", "profile.*iso-9806-201"),
        ("other.toml", "", "profile.*other.toml"),
        ("own.toml", "[criteria]\nt_in = 1", "own.toml.*name.*missing"),
        ("own.toml", OWN + "t_im = 1", r"own.toml.*criteria\.t_im.*t_in"),
        ("own.toml", OWN + "[unglazed]\nwind = -1", r"own.toml.*unglazed\.wind.*above zero"),
        ("own.toml", OWN + "[procedures.eficiency]", r"own.toml.*procedures\.eficiency"),
        ("own.toml", OWN + "[procedures.efficiency]\nx = 1", r"own.toml.*efficiency\.x"),
    ],
)
def test_a_wrong_profile_is_refused_with_its_place(profile, own, words):
    with pytest.raises(InputError, match=words):
        under(profile, own)
