"""Advice is right if following it ends the departure, or gives the uncertainty that it promised."""

import re
import tomllib

import pytest

import etazero
from tests.simulators import outdoor_examples as examples
from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_rig import FLAT, UNGLAZED, Day
from tests.support import FIXTURES, codes, command, evaluated

CHANNELS = ("t_in", "t_out", "t_amb", "mass_flow", "irradiance", "diffuse", "wind", "long_wave")


def simulated(collector, hours, test, **site):
    logs = list(examples.logs(collector, hours, CHANNELS).values())
    campaign = rig.campaign(collector, {test: {}}, logs[0], **site)
    return evaluated(campaign, {"log.csv": examples.csv_text(*logs)})


def rows(results, test):
    return [row for row in etazero.advise(results).outstanding if row.test == test]


def numbers(text):
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]


def example(name, change=lambda text: text):
    files = {file.name: file.read_bytes() for file in (FIXTURES / name).glob("*.csv")}
    return evaluated(tomllib.loads(change((FIXTURES / name / "campaign.toml").read_text())), files)


def test_the_points_that_are_advised_finish_a_steady_test():
    hours = {Day(1, 20, mount="two-axis"): (10, 12), Day(2, 50, mount="two-axis"): (10, 11)}
    advised = rows(simulated(FLAT, hours, "efficiency", tracking="two-axis"), "efficiency")
    wanted = {numbers(row.what)[0]: numbers(row.amount)[0] for row in advised}
    # The second day has room for 15 min of preconditioning and two windows of 20.
    assert (wanted.pop(50), list(wanted.values())) == (2, [4, 4])
    for date, row in enumerate(advised, 3):
        points, minutes = numbers(row.amount)
        end = 10 + (16 + points * minutes) / 60
        hours[Day(date, numbers(row.what)[0], mount="two-axis")] = (10, end)
    results = simulated(FLAT, hours, "efficiency", tracking="two-axis")
    assert "`incidence`" in rows(results, "")[0].what  # the tracker is the rig's, not the roof's
    assert (results.tests["efficiency"].conforms, rows(results, "efficiency")) == (True, [])
    assert len(results.tests["efficiency"].points) == 5 + 4 + 4 + 4


def test_the_winds_that_are_advised_finish_an_unglazed_test():
    hours = {Day(n, t, 3.0, "two-axis"): (10, 11) for n, t in ((1, 18), (2, 30))}
    advised = rows(simulated(UNGLAZED, hours, "efficiency", tracking="two-axis"), "efficiency")
    for date, row in enumerate(advised, 3):
        inlet, *ends = numbers(row.what)
        hours[Day(date, inlet, sum(ends) / 2, "two-axis")] = (10, 11)
    test = simulated(UNGLAZED, hours, "efficiency", tracking="two-axis").tests["efficiency"]
    assert (len(advised), test.complete, "too-few-levels" in codes(test)) == (2 + 2, True, False)


def test_a_quasi_dynamic_test_is_told_its_levels_angles_and_hours():
    hours = {Day(12, 45): (9, 13), Day(13, 70): (9, 13)}
    advised = rows(simulated(FLAT, hours, "quasi-dynamic"), "quasi-dynamic")
    kinds = [row.what.split()[0] for row in advised]
    assert kinds == ["Inlet", "Inlet", "Fluid", "Incidence", "Clear"]
    assert (numbers(advised[3].what), numbers(advised[4].amount)) == ([60], [12 - 8])


def test_angles_step_and_stagnation_that_are_not_yet_in_the_log():
    def too_early(text):
        text = text.replace("start = 2017-05-06\nend = 2017-05-06", "end = 2017-05-06T06:25:00")
        text = text.replace("start = 2017-05-05\nend = 2017-05-05", "end = 2017-05-02")
        return text.replace("[tests.stagnation]", "[tests.stagnation]\nend = 2017-05-06")

    advice = etazero.advise(example("outdoor-test", too_early))
    assert {row.test for row in advice.outstanding} >= {"capacity", "stagnation"}
    only_normal = example("outdoor-test", lambda text: text.replace("05-06\n", "05-01\n"))
    assert [numbers(row.what) for row in rows(only_normal, "incidence")] == [[30], [50], [70]]


@pytest.mark.parametrize(("name", "collector"), [("outdoor-test", FLAT), ("tubes", rig.TUBES)])
def test_a_better_sensor_gives_what_is_promised(name, collector):
    advice = etazero.advise(example(name))
    assert advice.outstanding == ()
    assert abs(advice.power.value - rig.blue_sky_power(collector, (advice.excess,))[0]) < 3
    assert advice.improvements[0].what == "Pyranometer twice as good: 0.75 %"
    rating = example(name, lambda text: text.replace('"1.5 %"', '"0.75 %"')).tests["rating"]
    at = list(rating.values("excess")).index(advice.excess)
    assert pytest.approx(rating.expanded("blue_sky")[at], rel=0.02) == advice.improvements[0].U


def test_the_unglazed_example_holds_its_truth():
    advice = etazero.advise(example("unglazed"))
    assert abs(advice.power.value - rig.blue_sky_power(UNGLAZED, (advice.excess,))[0]) < 5
    assert [row.test for row in advice.outstanding] == ["", ""]  # no incidence, no capacity


def test_advice_is_printed_but_not_recorded_and_follows_from_the_record(tmp_path):
    output = command("run", FIXTURES / "efficiency", "-o", tmp_path, "--no-pdf")[1]
    advice = etazero.advise(tmp_path)
    assert len(advice.outstanding) == 2
    for row in (*advice.outstanding, *advice.improvements):
        assert row.what in output
        assert row.what not in (tmp_path / "results.json").read_text(encoding="utf-8")


def test_other_specimens_get_none():
    assert etazero.advise(etazero.evaluate(FIXTURES / "conductivity")) is None
