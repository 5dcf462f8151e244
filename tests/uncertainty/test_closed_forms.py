"""Scatter, a model's error and the spread of days, in cases that can be worked out by hand."""

import numpy as np
import pytest

from etazero.fitting.misfits import stray_stretches
from etazero.fitting.reference import FurtherTerm, Problem, ReferenceModel
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.shared_scatter import Footprint, SharedScatter
from etazero.validation.arithmetic import procedure, run
from tests.support import evaluated, stamps


def mean_of(observed, weights=1.0, days=None):
    ones = np.ones(len(observed))
    used = np.arange(len(observed))
    return Problem.of(["mean"], ones[:, None], observed, weights * ones, used, days, None)


def test_a_window_within_a_longer_one_shares_the_root_of_its_part():
    """Means of white noise over n rows, and over m of those, correlate by √(m/n)."""
    ledger, shared = Ledger(), SharedScatter()
    for tag, extent in (("long", ([0.0], [1200.0])), ("short", ([300.0], [600.0]))):
        mean = Footprint("window", [tag], np.ones((1, 1, 1)))
        shared.enter(ledger, ["log.csv"], [mean], lambda _, extent=extent: tuple(np.array(extent)))
    assert ledger.correlations == {("long", "short"): pytest.approx(0.5)}


def test_scatter_that_two_tests_meet_with_opposite_signs_cancels_in_their_sum():
    """The mean of x and the mean of −x add up to 0, whatever the noise."""

    def mean(inputs, x, sign):
        return {"mean": inputs.fit("mean", sign * x, {"mean": 1.0})["mean"]}

    log = {"time": stamps(60 * np.arange(12)), "x": np.random.default_rng(0).normal(5, 1, 12)}
    own = {"procedure": "own", "files": ["log.csv"]}
    results = evaluated(
        {"specimen": {"name": "x"}, "tests": {"a": own | {"sign": 1}, "b": own | {"sign": -1}}},
        {"log.csv": log},
        procedures={"own": procedure(mean, ["x"], ["sign"], select=lambda _, log: log.every_row())},
    )
    means = {name: test.parameters["mean"] for name, test in results.tests.items()}
    (total,) = results.ledger.propagate(lambda x: x["a"] + x["b"], means, "")
    assert total.u < 1e-3 * means["a"].u


def test_a_bias_that_is_not_corrected_counts_as_a_u_shaped_limit():
    """A level fitted to 2 + x/2 lies mean(x)/2 above the truth at x = 0."""

    def level(inputs, x, y):
        line = ReferenceModel(["x = 0"], {"level": 1.0}, {"slope": FurtherTerm(x, 1.0)})
        return {"level": inputs.fit("level", y, {"level": 1.0}, reference=lambda: line)["level"]}

    x = np.linspace(1, 2, 10)
    budget = run(level, table={"x": x, "y": 2 + x / 2}).parameters["level"].budget
    (line,) = (line for line in budget if line.distribution == "model")
    assert line.contribution == pytest.approx(0.75 / np.sqrt(2), rel=1e-4)


def test_days_that_differ_bring_the_standard_error_of_their_means():
    """As in GUM H.5: s²(daily means)/4 on 3 degrees of freedom, of which scatter has a part."""
    daily = np.array([10.0, 10.4, 9.7, 10.2])
    observed = np.add.outer(daily, [-0.02, 0.01, 0.03, -0.02]).ravel()
    (error,) = mean_of(observed, days=np.repeat(np.arange(4), 4)).further_errors("mean")
    with_scatter = np.sum(error.factor**2) + observed.var(ddof=1) / 16
    assert with_scatter == pytest.approx(daily.var(ddof=1) / 4)
    assert error.dof == 3


def test_a_stray_stretch_is_measured_in_the_readings_unit_whatever_its_weight():
    """Three readings are made to lie 2 above the rest."""
    stray = np.isin(np.arange(18), [6, 7, 8])
    observed = 10 + 2 * stray + np.resize([0.01, -0.01], 18)
    (found,) = stray_stretches(mean_of(observed, np.where(stray, 4.0, 1.0)))
    assert found.rows.tolist() == stray.tolist()
    assert found.shift == pytest.approx(2, abs=0.01)
