"""Expected: what the same simulated collector, of several nodes, gives under passing clouds."""

from functools import cache

import numpy as np
import pytest

from etazero.assessment.advice.advice import advise
from etazero.testing import evaluate_campaign
from tests.simulators import outdoor_rig as rig
from tests.support import codes


@cache
def smoothed():
    return rig._weather().rolling(120, center=True, min_periods=1).mean()


def fitted(collector, weather):
    dates = (6, 10, 19, 22)
    days = [rig.Day(date, inlet) for date, inlet in zip(dates, (None, 42, 65, 88), strict=True)]
    logs = list(rig.simulate(collector, days, weather=weather).values())
    channels = [name for name in logs[0] if name not in ("incidence", "direct_normal")]
    log = rig.measured(logs, np.random.default_rng(1), 0.0, channels)
    campaign = rig.campaign(collector, {"quasi-dynamic": {}}, log, 0.0)
    return evaluate_campaign(campaign, {"log.csv": log})


@pytest.mark.parametrize("collector", [rig.FLAT, rig.TUBES], ids=["flat plate", "tubes"])
def test_clear_days_say_that_they_leave_the_capacity_open(collector):
    results = [fitted(collector, weather) for weather in (smoothed, rig._weather)]
    clear, cloudy = (each.tests["quasi-dynamic"] for each in results)
    assert "no-passing-clouds" in codes(clear) and "no-passing-clouds" not in codes(cloudy)
    found, truth = clear.parameters["a5"], cloudy.parameters["a5"]
    assert abs(found.value - truth.value) < found.U and 0.1 * truth.value > truth.U
    assert "partly cloudy day" in str(advise(results[0]))
