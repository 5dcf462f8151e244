"""Each expected figure is printed in the publication that the test is named after."""

import numpy as np
import pytest

import etazero
from etazero.validation import gum
from tests.support import FIXTURES


@pytest.mark.parametrize("reference", gum.REFERENCES, ids=lambda reference: reference.title)
def test_the_examples_of_the_gum_and_jcgm_101(reference):
    found = reference.run()
    assert found.passed, found


def test_duer_1994_appendix_a():
    results = etazero.evaluate(FIXTURES / "single-point-1994")
    efficiency = results.tests["efficiency-point"].points[0].quantities["efficiency"]
    assert str(efficiency) == "0.467 ± 0.015"
    # A product of powers: the relative variances add.
    limits = np.array([0.015, 0.01, 0.006, 0.005, 0.02, 17.5 / 3780, 2 / 2200, 2 / 1150])
    found = [line.share for line in efficiency.budget]
    assert found == pytest.approx(sorted(limits**2 / sum(limits**2), reverse=True), rel=1e-5)


# Section 9.2 gives 95 % intervals, and the sheet 95.45 % ones, so the distributions behind its
# figures are checked first and then give the wider interval.
def irwin_hall_interval(probability):
    from scipy.stats import irwinhall

    return 2 * 3**0.5 * (irwinhall(4).ppf((1 + probability) / 2) - 2)


def dominated_interval(probability):
    from scipy.optimize import brentq
    from scipy.stats import irwinhall

    small = 2 * 3**0.5 * (irwinhall(3).ppf((np.arange(400) + 0.5) / 400) - 1.5)
    half = 10 * 3**0.5

    def covered(y):
        return np.mean(np.clip((y - small + half) / (2 * half), 0, 1)) - (1 + probability) / 2

    return brentq(covered, 0, 30)


def test_the_wider_intervals_are_those_of_jcgm_101s_distributions():
    assert round(irwin_hall_interval(0.95), 2) == 3.88
    assert round(dominated_interval(0.95), 1) == 17.0
    ends = {"9.2.2": 4, "9.2.3": irwin_hall_interval(0.9545), "9.2.4": dominated_interval(0.9545)}
    assert ends == pytest.approx(gum.ENDS, abs=1e-4)
