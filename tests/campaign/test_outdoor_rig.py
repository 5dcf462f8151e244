"""Right, or it says so: against the truth of a simulated rig whose physics no fit assumes."""

import numpy as np
import pytest

from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_trials import KINDS, MISHAPS, trial

STEADY, DYNAMIC = "flat plate, steady", "flat plate, dynamic"


def departures(found):
    tests = found.results.tests.values()
    return {f.code: f for test in tests for f in test.findings if f.severity != "note"}


def test_sound_tests_of_every_kind_hold_the_truth_and_are_not_flagged():
    # Every fourth seed has the same specimen, which is simulated once.
    trials = [trial(kind, 4 * seed)[:2] for seed, kind in enumerate(list(KINDS) * 16)]
    assert 0.92 <= np.mean([np.mean(held) for _, held in trials]) <= 0.99
    assert np.mean([not conforms for conforms, _ in trials]) <= 0.05


def test_a_spoilt_test_seldom_both_conforms_and_misses():
    trials = [
        trial(kind, 4 * seed, mishap)[:2]
        for kind in (STEADY, DYNAMIC)
        for mishap in MISHAPS
        for seed in range(2)
    ]
    assert np.mean([conforms & ~np.array(held) for conforms, held in trials]) <= 0.05


@pytest.mark.parametrize("kind", [DYNAMIC, "tubes, dynamic"])
def test_without_any_source_the_models_line_holds_the_truth(kind):
    found = trial(kind, 0, calibration=0.0)
    assert all(found.held)
    budget = found.results.tests["rating"].points[0].quantities["blue_sky"].budget
    assert any(line.distribution == "model" and line.share > 0.1 for line in budget)


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        ("cover", "period-does-not-fit"),
        ("dead air", "channel-stands-still"),
        ("clock", "clock-against-sun"),
    ],
)
def test_a_mishap_is_named_and_follows_into_the_rating(mishap, code):
    found = departures(trial(DYNAMIC, 0, mishap))
    assert code in found
    assert found.keys() & {"earlier-test-departs", "earlier-test-in-doubt"}


def test_the_exclusion_that_is_offered_spans_the_cover():
    (period,) = departures(trial(DYNAMIC, 0, "cover"))["period-does-not-fit"].proposal
    assert "10:25" <= period["start"][11:16] <= "10:35"
    assert "10:55" <= period["end"][11:16] <= "11:15"


def test_the_transversal_modifier_of_tubes():
    found = trial("tubes, dynamic", 0, calibration=0.0).results.tests["quasi-dynamic"].parameters
    for angle in (30, 50, 60):
        truth = rig.TUBES.modifier(angle, 0.0, angle)
        assert abs(found[f"k_t_{angle}"].value - truth) < found[f"k_t_{angle}"].U < 0.15


def test_a_troughs_modifier_falls_from_the_first_degrees():
    found = trial("trough, dynamic", 0, calibration=0.0).results.tests["quasi-dynamic"].parameters
    for angle in (10, 20):
        truth = rig.TROUGH.modifier(angle, 0.0, 0.0)
        assert found[f"k_b_{angle}"].value == pytest.approx(truth, abs=0.005)
