"""Whole rounds, of made-up laboratories that declare their curves.

Algorithm A is Huber's proposal 2 with c = 1.5, so statsmodels is its independent check.
"""

import json
import subprocess

import numpy as np
import pytest
from statsmodels.robust.scale import Huber

import etazero
from etazero import InputError
from etazero.assessment.consensus import algorithm_a, consensus, scores
from etazero.uncertainty.quantity import Quantity
from tests.support import codes, command, evaluated, message

PEAKS = [0.771, 0.780, 0.776, 0.784, 0.779, 0.782, 0.774, 0.840]


def laboratory(number, eta0, specimen=None, **declared):
    return evaluated(
        {
            "laboratory": {"name": f"Institute {number}"},
            "report": {"id": f"Report-{number}"},
            "specimen": {"name": f"Specimen {number}", "area": 2.0, "area_basis": "gross"}
            | (specimen or {}),
            "declared": {"eta0": {"value": eta0, "U": 0.02, "k": 2}, "a1": 3.5} | declared,
            "tests": {f"own-{number}": {"procedure": "rating"}},
        }
    )


@pytest.fixture(scope="module")
def laboratories():
    return [laboratory(number, eta0, b0=0.1) for number, eta0 in enumerate(PEAKS)]


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_a_is_hubers_estimate(seed):
    values = np.append(np.random.default_rng(seed).normal(10, 1, 14), [17, 25])
    # The standard's 1.134 is 1.13339 rounded up.
    expected = np.array(Huber(c=1.5, maxiter=500)(values))
    assert algorithm_a(values) == pytest.approx(expected, rel=2e-3)


def test_the_scores_of_a_named_result(laboratories):
    found = etazero.compare_round(laboratories, result="eta0", sigma=0.01)
    mean, s = map(float, Huber(c=1.5, maxiter=500)(np.array(PEAKS)))
    d, u = 0.84 - mean, 1.25 * s / 8**0.5
    expected = (d / 0.01, d / np.hypot(0.01, u), d / np.hypot(0.01, u), d / np.hypot(0.02, 2 * u))
    assert found.participants[-1].scores[0] == pytest.approx(expected, rel=1e-3)
    assert [each.signal for each in found.participants] == ["satisfactory"] * 7 + ["action"]
    assert found.score == "z" and etazero.compare_round(laboratories, result="eta0").score != "z"
    relative = etazero.compare_round(laboratories, result="eta0", sigma="2 %")
    assert relative.consensus[0].sigma == pytest.approx(0.02 * mean, rel=1e-4)


def test_a_curve_that_strays_only_when_hot_is_found(laboratories):
    found = etazero.compare_round([*laboratories[:7], laboratory(9, 0.778, a1=4.3)])
    stray = found.participants[-1]
    assert abs(stray.scores[0].z) < 0.1 and stray.scores[-1].z < -3 and stray.signal == "action"
    assert stray.results[-1].value == pytest.approx(0.778 - 4.3 * 0.08)


def test_false_alarms_and_misses_among_twelve():
    random, alarms, found = np.random.default_rng(13528), [], []
    for values in random.normal(0, 1, (400, 12)):
        for shift, tally in ((0, alarms), (6, found)):
            shifted = [values[0] + shift, *values[1:]]
            score = scores(Quantity(shifted[0], 1, 2, ""), consensus(shifted)).z_prime
            tally.append(abs(score) > 2)
    assert np.mean(alarms) < 0.06 and np.mean(found) > 0.98


def test_areas_are_converted_and_what_is_not_per_area_is_left(laboratories):
    aperture = {"area": 1.6, "area_basis": "aperture", "gross_area": 2.0}
    others = [*laboratories[:2], laboratory(9, 0.95, aperture)]
    for result, expected in (("eta0", 0.76), ("peak_power", 1520), (None, 0.76)):
        last = etazero.compare_round(others, result=result).participants[-1]
        assert last.results[0].value == pytest.approx(expected)
    with pytest.raises(InputError, match="gross area is unknown"):
        etazero.compare_round(
            [*others[:2], laboratory(9, 0.9, {"area_basis": "aperture"})], result="eta0"
        )


def test_a_small_or_a_copied_round_says_what_it_cannot_show(laboratories):
    assert "plain mean" in message(etazero.compare_round(laboratories[-4:]), "few-participants")
    copied = etazero.compare_round(laboratories, result="a1")
    assert "no-spread" in codes(copied) and copied.participants[0].signal is None
    assert set(copied.participants[0].scores[0]) == {None}
    json.dumps(copied.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("chosen", "options", "words"),
    [
        ([0, 1], {}, "three"),
        ([0, 1, 2, 1], {}, "one vote"),
        ([0, 1, 2], {"sigma": "2"}, '"2 %"'),
        ([0, 1, 2], {"sigma": 0}, "above 0"),
        ([0, 1, 2], {"sigma": "2 W"}, "cannot be converted"),
        ([0, 1, 2], {"result": "eta_0"}, "Did you mean"),
        ([0, 1, 2], {"result": "eta0", "irradiance": 800}, "go with a curve"),
    ],
)
def test_unclear_rounds_are_refused(laboratories, chosen, options, words):
    with pytest.raises(InputError, match=words):
        etazero.compare_round([laboratories[index] for index in chosen], **options)


@pytest.mark.parametrize("flags", [[], ["--result", "eta0"]])
def test_code_letters_give_nobody_away(tmp_path, laboratories, flags):
    folders = [tmp_path / f"folder-{number}" for number in range(len(laboratories))]
    for results, folder in zip(laboratories, folders, strict=True):
        etazero.write_results(results, folder, pdf=False, tables=False)
    code, output = command("compare", *folders, "--codes", *flags, "-o", tmp_path)
    printed, _, key = output.partition("The key")
    text = (tmp_path / "compare.json").read_text()
    page = subprocess.check_output(["pdftotext", tmp_path / "compare.pdf", "-"], text=True)
    for word in ("Institute", "Report-", "Specimen", "folder-", "own-"):
        assert code == 0 and word not in printed + text + page
    (stray,) = [
        each["label"] for each in json.loads(text)["participants"] if each["signal"] == "action"
    ]
    assert f"{stray}: Institute 7" in key and f"An action signal for {stray}." in page


def test_the_order_given_shows_nowhere_under_code_letters(laboratories):
    one, other = (
        etazero.compare_round(each, codes=True) for each in (laboratories, laboratories[::-1])
    )
    assert one.key == other.key and one.findings == other.findings
    assert [each.label for each in one.participants] == list("ABCDEFGH")
