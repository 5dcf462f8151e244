"""The intervals hold a simulation's truth as often as they say."""

import pytest

from etazero.validation import coverage


@pytest.mark.parametrize("trial", coverage.REFERENCES, ids=lambda trial: trial.title)
def test_a_seeded_trial(trial):
    found = trial.run()
    assert found.passed, found
