"""From a folder to a whole campaign. What each day holds, and the truth, are the simulation's."""

import io
import re
import tomllib
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import etazero
from etazero.audit.requirements import missing_for_issue
from tests.simulators import outdoor_examples as examples
from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_rig import FLAT, Day
from tests.support import FIXTURES, command

PLACE = ("--latitude", rig.LATITUDE, "--longitude", rig.LONGITUDE, "--timezone", "UTC+00:00")
MOUNT = ("--tilt", rig.TILT, "--azimuth", 180)
CHANNELS = ("t_in", "t_out", "t_amb", "mass_flow", "irradiance", "diffuse", "wind")
WHOLE = ["efficiency", "incidence", "capacity", "stagnation", "rating"]


@pytest.fixture
def drafted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()

    def draft(files, *flags, paths=("logs",)):
        for name, text in files.items():
            (tmp_path / "logs" / name).write_text(text, encoding="utf-8")
        code, draft.output = command("init", *paths, *flags)
        assert code == 0, draft.output
        return tomllib.loads((tmp_path / "campaign.toml").read_text(encoding="utf-8"))

    return draft


def assert_true_power(results):
    """The draft declares no instruments and takes water, whose heat capacity is 0.4 % higher."""
    rating = results.tests["rating"]
    truth = rig.blue_sky_power(FLAT, tuple(rating.values("excess")[:4]))
    assert rating.values("blue_sky")[:4] == pytest.approx(truth, abs=8)


def example(name):
    return {file.name: file.read_text() for file in (FIXTURES / name).glob("*.csv")}


def test_each_day_goes_to_its_test_and_the_cover_is_proposed_for_exclusion(drafted, tmp_path):
    junk = {"notes.txt": "Pump changed on Tuesday.\n", "photo.jpg": "", ".hidden": ""}
    campaign = drafted(example("outdoor-test") | junk, "--area", 2)
    tests = campaign["tests"]
    assert (campaign["files"], list(tests)) == (["logs/????-??-??.csv"], WHOLE)
    assert "notes.txt" in drafted.output
    assert (tests["incidence"]["start"], tests["stagnation"]["end"]) == (
        date(2017, 5, 6),
        date(2017, 5, 7),
    )
    covering, uncovering = tests["capacity"]["periods"]
    assert covering["start"] < datetime(2017, 5, 5, 10) < covering["end"]
    assert uncovering["start"] < datetime(2017, 5, 5, 10, 30) < uncovering["end"]
    (covered,) = tests["efficiency"]["exclusions"]
    assert datetime(2017, 5, 5, 10) <= covered["start"] < covered["end"] < datetime(2017, 5, 5, 11)
    results = etazero.evaluate(tmp_path)
    assert [test.id for test in results.tests.values() if not test.conforms] == []
    assert_true_power(results)

    (unconfirmed,) = results.findings
    keys = [guess["key"] for guess in unconfirmed.values["guesses"]]
    assert {"fluid.name", "tests.capacity", "tests.efficiency.exclusions"} <= set(keys)
    assert set(keys) <= {each.key for each in missing_for_issue(results)}


def test_changing_weather_on_a_fixed_mount_is_quasi_dynamic(drafted, tmp_path):
    days = [Day(6, 16), Day(12, 40), Day(13, 60), Day(16, 80), Day(22, 60, cover=(9, 10))]
    logs = rig.simulate(FLAT, days)
    random = np.random.default_rng(1)
    files = {
        f"day {day.date}.csv": examples.csv_text(
            rig.measured([log], random, 0, ("time", *CHANNELS))
        )
        for day, log in logs.items()
    }
    tests = drafted(files, "--area", 2, *PLACE, *MOUNT)["tests"]
    assert ("efficiency" in tests, "incidence" in tests) == (False, False)
    hours = [(e["start"].day, e["start"].hour) for e in tests["quasi-dynamic"]["exclusions"]]
    assert hours in ([(22, 8)], [(22, 9)])
    assert_true_power(etazero.evaluate(tmp_path))


def test_on_a_fixed_mount_the_angles_are_those_of_the_coldest_day(drafted, tmp_path):
    hours = {Day(n, inlet): (6, 13) for n, inlet in enumerate((60, 18, 40, 80), 1)}
    files = {"all.csv": examples.csv_text(*examples.logs(FLAT, hours, CHANNELS).values())}
    tests = drafted(files, "--area", 2, *PLACE, *MOUNT)["tests"]
    assert list(tests) == ["efficiency", "incidence", "rating"]
    assert (tests["efficiency"], tests["incidence"]["end"]) == ({}, date(2017, 5, 2))
    assert_true_power(etazero.evaluate(tmp_path))


def test_files_given_together_go_to_the_tests_that_they_suit(drafted):
    files = example("corrections")
    tests = drafted(files, "--area", 2, paths=["logs/*.csv"])["tests"]
    first_days = {name[:-4]: text.split("\n")[1][:10] for name, text in files.items()}
    assert {name: str(test["start"]) for name, test in tests.items() if test} == first_days


def test_so_do_files_without_dates(drafted):
    def elapsed(text):
        head, *rows = text.splitlines()
        return "\n".join(
            [f"time [s]{head[4:]}", *(f"{30 * n},{row[20:]}" for n, row in enumerate(rows))]
        )

    files = {name: elapsed(text) for name, text in example("corrections").items()}
    tests = drafted(files, "--area", 2)["tests"]
    assert {name: test["files"] for name, test in tests.items() if test} == {
        name[:-4]: [f"logs/{name}"] for name in files
    }


def test_a_file_with_other_columns_keeps_them_and_no_area_is_made_up(drafted):
    files = example("quasi-dynamic")
    files["step.csv"] = files["step.csv"].replace("t_in", "Inlet", 1)
    campaign = drafted(files)
    assert "area" not in campaign["specimen"]
    assert list(campaign["tests"]) == ["quasi-dynamic", "capacity", "rating"]
    step = campaign["tests"]["capacity"]
    assert (step["files"], step["channels"]["t_in"]) == (["logs/step.csv"], {"column": "Inlet"})


def test_two_loggers_a_restart_and_dates_that_only_a_later_file_settles(drafted, tmp_path):
    hours = {
        Day(n, t, mount="two-axis"): (9, 12) for n, t in {9: 18, 10: 40, 11: 60, 15: 80}.items()
    }
    files = {}
    for day, log in examples.logs(FLAT, hours, CHANNELS).items():
        for logger, names in (
            ("rig", CHANNELS[:2] + CHANNELS[3:4]),
            ("sky", CHANNELS[4:] + CHANNELS[2:3]),
        ):
            for number, rows in enumerate((slice(0, 100), slice(100, None))):
                text = examples.csv_text({name: log[name][rows] for name in ("time", *names)})
                files[f"{logger}-{day.date}-{number}.csv"] = re.sub(
                    r"2017-05-(..)", r"\1/05/2017", text
                )
    campaign = drafted(files, "--area", 2, "--tracking", "two-axis")
    assert (campaign["files"], campaign["channels"]["time"]["date_order"]) == (
        ["logs/*.csv"],
        "dmy",
    )
    assert campaign["tests"] == {"efficiency": {}, "rating": {}}
    assert_true_power(etazero.evaluate(tmp_path))


def test_a_column_that_cannot_be_guessed_is_named_by_a_flag(drafted):
    files = {name: text.replace("T_air", "Ch104") for name, text in example("outdoor-test").items()}
    assert list(drafted(files, "--area", 2)["tests"]) == ["efficiency"]
    assert "--channel t_amb=COLUMN --force" in drafted.output
    campaign = drafted({}, "--area", 2, "--channel", "t_amb=Ch104 [degC]", "--force")
    assert list(campaign["tests"]) == WHOLE
    for slip, named in (("t_air=Ch104 [degC]", "`t_air`"), ("t_amb=Ch1", "Ch104 [degC]")):
        code, output = command("init", "logs", "--channel", slip, "--force")
        assert (code, named in " ".join(output.split())) == (2, True)


@pytest.mark.parametrize("mount", [(), ("--tracking", "two-axis")])
def test_tubes_turned_on_a_tracker_get_a_modifier_in_each_plane(drafted, tmp_path, mount):
    """Each day is one steady hour, by q = 0.6 K G − 1.5 ΔT on 2 m²."""
    along, across = {0: 1, 30: 0.99, 50: 0.95, 60: 0.88}, {0: 1, 20: 1.05, 40: 1.25, 60: 1.4}
    days = [(inlet, 0, 0) for inlet in (20, 40, 60, 80) for _ in range(2)]
    days += [(20, angle, 0) for angle in (30, 50, 60)] + [(20, 0, angle) for angle in (20, 40, 60)]
    files = {}
    for day, (inlet, lengthwise, sideways) in enumerate(days, 1):
        gain = 0.6 * along[lengthwise] * across[sideways] * 900
        rise = (gain - 1.5 * (inlet - 20)) / (0.04 * 4185 / 2 + 1.5 / 2)
        log = {"time": pd.date_range(f"2026-06-{day:02} 11:00", periods=120, freq="30s")}
        log |= {"t_in": inlet, "t_out": inlet + rise, "T_Umg": 20, "mass_flow": 0.04, "wind": 3}
        log |= {"irradiance": 900, "diffuse": 0, "Theta_L": lengthwise, "Theta_T": sideways}
        if day == len(days):  # an hour under a cover follows
            covered = {"time": log["time"] + pd.Timedelta("1h"), "t_out": inlet, "Theta_T": 0}
            log = pd.concat([pd.DataFrame(log), pd.DataFrame(log | covered)])
        files[f"{day:02}.csv"] = pd.DataFrame(log).to_csv(index=False)
    campaign = drafted(files, "--area", 2, "--kind", "tubes", *mount)
    assert list(campaign["tests"]) == ["efficiency", "incidence", "rating"]
    tests = etazero.evaluate(tmp_path).tests
    assert (len(tests["efficiency"].points), tests["rating"].conforms) == (16, True)
    found = [tests["incidence"].parameters[name].value for name in ("k_i_50", "k_t_40")]
    assert found == pytest.approx([0.95, 1.25], abs=0.003)


def test_the_first_day_gives_a_test_that_is_under_way(drafted):
    first = {"2017-05-01.csv": example("outdoor-test")["2017-05-01.csv"]}
    assert drafted(first, "--area", 2)["tests"] == {"efficiency": {}}
    code, output = command("run", ".", "--no-pdf")
    assert (code, output.count("4 points of 20 min")) == (1, 3)


def test_an_air_collectors_change_of_inlet_is_no_capacity_test(drafted):
    assert "capacity" not in drafted(example("air-collector"), "--area", 2)["tests"]


def test_a_log_of_beam_and_diffuse_needs_no_sum_of_them(drafted):
    files = example("quasi-dynamic")
    days = pd.read_csv(io.StringIO(files["days.csv"]))
    days["beam"] = (days.pop("irradiance") - days["diffuse"]).round(1)
    tests = drafted({"days.csv": days.to_csv(index=False)}, "--area", 2.5)["tests"]
    assert list(tests) == ["quasi-dynamic", "rating"]


def test_logs_that_suit_nothing_say_so(drafted):
    log = examples.logs(FLAT, {Day(12, 40): (5, 5.05)}, CHANNELS)
    drafted({"a.csv": examples.csv_text(*log.values())}, "--area", 2)
    assert "No part of the logs meets" in drafted.output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "no logger file"),
        (("--kind", "tube"), "specimen.kind"),
        (("--latitude", 99), "site.latitude"),
        (("--tracking", "single-axis"), "axis_azimuth"),
    ],
)
def test_wrong_input_is_refused_by_name(tmp_path, flags, words):
    code, output = command("init", tmp_path, "-o", tmp_path, *flags)
    assert (code, words in output, list(tmp_path.iterdir())) == (2, True, [])
