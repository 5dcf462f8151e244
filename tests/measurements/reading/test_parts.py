"""Files whose rows each hold only some channels. Expected values are those written."""

from datetime import timedelta

import numpy as np
import pytest

from etazero.errors import InputError
from etazero.measurements.channels import COMMON
from etazero.measurements.log import DataFile
from etazero.measurements.reading import inspect_file
from tests.simulators.logger_files import START, messages, read

ROWS = range(30)
TRUTH = {
    "t_in": [40 + row / 100 for row in ROWS],
    "t_out": [48 + row / 50 for row in ROWS],
    "irradiance": [900.5 + row for row in ROWS],
}


def stamp(row, late=0.0):
    return (START + timedelta(seconds=30 * row + late)).isoformat(timespec="milliseconds") + "Z"


def assert_truth(log, keys=TRUTH):
    assert list(log.channels) == list(keys)
    for key in keys:
        np.testing.assert_allclose(log.channels[key], TRUTH[key])
    assert np.diff(log.time) == pytest.approx(30)
    assert len(log.files) == 1
    assert set(messages(log)) <= {"channels-aligned"}


def home_assistant():
    return ["entity_id,state,last_changed"] + [
        f"sensor.{key},{values[row]},{stamp(row, at / 10)}"
        for at, (key, values) in enumerate(TRUTH.items())
        for row in ROWS
    ]


def influx():
    lines = []
    for table, (key, values) in enumerate(TRUTH.items()):
        lines += [
            "#group,false,false,true,true,false,false,true,true,true",
            "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,"
            "string,string,string",
            "#default,_result,,,,,,,,",
            ",result,table,_start,_stop,_time,_value,_field,_measurement,probe",
            *(
                f",,{table},{stamp(-9)},{stamp(99)},{stamp(row)},{values[row]},value,rig,{key}"
                for row in ROWS
            ),
            "",
        ]
    return lines


def historian():
    """Sorted by time, with decimal commas, a quality, and an irradiance that turns to kW/m²."""
    lines = ["Zeit;Punkt;Wert;Einheit;Status"]
    for row in ROWS:
        sun = (TRUTH["irradiance"][row], "W/m²")
        for key, (value, unit) in {
            "t_in": (TRUTH["t_in"][row] * 1.8 + 32, "°F"),
            "t_out": (TRUTH["t_out"][row], "°C"),
            "irradiance": sun if row < 10 else (sun[0] / 1000, "kW/m²"),
        }.items():
            number = f"{value:.4f}".replace(".", ",")
            lines.append(f"{stamp(row)};{key};{number};{unit};{'gut' if row % 7 else 'alt'}")
    return lines


def units_in_cells():
    units = {"t_in": "°C", "t_out": "°C", "irradiance": "W/m2"}
    return ["time,name,value"] + [
        f"{1781694000 + 30 * row},{key},{TRUTH[key][row]} {unit}"
        for row in ROWS
        for key, unit in units.items()
    ]


@pytest.mark.parametrize("lines", [home_assistant, influx, historian, units_in_cells])
def test_long_form_gives_a_channel_for_each_sensor(lines):
    log = read(lines())
    assert_truth(log)
    assert "long-form" in log.files[0]["conventions"]
    assert log.files[0]["rows"] == 90


def test_a_sensor_that_is_unavailable_is_missing_with_its_line():
    lines = home_assistant()
    lines[35] = f"sensor.t_out,unavailable,{stamp(4, 0.1)}"
    log = read(lines)
    assert np.flatnonzero(np.isnan(log.channels["t_out"])).tolist() == [4]
    assert "line 36" in messages(log)["unreadable-cell"]


def test_a_switch_may_exclude_rows():
    flags = [f"exclude,{'on' if row == 3 else 'off'},{stamp(row)}" for row in ROWS]
    assert np.flatnonzero(read(home_assistant() + flags).channels["exclude"]).tolist() == [3]


def test_the_column_of_all_sensors_is_no_channel():
    with pytest.raises(InputError, match=r"several sensors: `sensor\.t_in`"):
        read(home_assistant(), columns={"t_amb": {"column": "state"}})
    assert read(home_assistant()[:31], columns={"t_in": {"column": "state"}}).rows == 30


def test_a_sensor_whose_unit_changes_its_kind_is_refused():
    lines = historian()
    lines[5] = lines[5].replace("°C", "bar")
    with pytest.raises(InputError, match=r"line 6, channels.t_out.unit: the unit of `t_out`"):
        read(lines)


def test_inspect_lists_the_sensors():
    found = inspect_file(DataFile("a.csv", "\n".join([*influx(), ""]).encode()))
    assert {name: each["max"] for name, each in found.record["ranges"].items()} == {
        key: values[-1] for key, values in TRUTH.items()
    }


def two_schedules(*, blocks, every=1):
    first = [(row, f"{stamp(row)},n,{TRUTH['t_in'][row]},{TRUTH['t_out'][row]}") for row in ROWS]
    second = [(row, f"{stamp(row, 0.004)},n,,,{TRUTH['irradiance'][row]}") for row in ROWS[::every]]
    rows = first + second if blocks else sorted(first + second)
    return ["Timestamp,TZ,t_in,t_out,irradiance", *(line for _, line in rows)]


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("keys", [list(TRUTH), ["t_in", "t_out"], ["irradiance"]])
def test_two_schedules_are_read_like_two_loggers(blocks, keys):
    log = read(two_schedules(blocks=blocks), channels={key: COMMON[key] for key in keys})
    assert_truth(log, keys)
    assert log.files[0]["conventions"] == ["schedules"]


def test_the_slower_schedule_is_held_for_its_step():
    log = read(two_schedules(blocks=False, every=3))
    np.testing.assert_array_equal(
        log.channels["irradiance"], np.repeat(TRUTH["irradiance"][::3], 3)
    )


def test_a_row_that_failed_in_one_schedule_stays_missing():
    lines = two_schedules(blocks=True)
    lines[5] = f"{stamp(4)},n,NAN,NAN"
    log = read(lines)
    assert np.flatnonzero(np.isnan(log.channels["t_in"])).tolist() == [4]
    assert "missing-reading" in messages(log)


def test_a_sensor_that_fails_now_and_then_is_no_schedule():
    lines = ["time,t_in,t_out,alarm"]
    lines += [f"{stamp(r)},,,1" if 9 < r < 15 else f"{stamp(r)},40.{r},48.{r}," for r in ROWS]
    log = read(lines)
    assert (log.rows, np.isnan(log.channels["t_in"]).sum()) == (30, 5)


def test_inspect_gives_the_range_of_a_last_column_that_is_mostly_empty():
    lines = ["time,t_in,wind,spare"]
    lines += [f"{stamp(row)},40.5,{'3.5' * (row == 777)}," for row in range(2000)]
    found = inspect_file(DataFile("a.csv", "\n".join([*lines, ""]).encode()))
    assert found.record["ranges"]["wind"]["missing"] == 1999
    assert [heading.name for heading in found.empty] == ["spare"]
    without_spare = "\n".join([*(line.rpartition(",")[0] for line in lines), ""])
    assert "wind" in inspect_file(DataFile("a.csv", without_spare.encode())).record["ranges"]


@pytest.mark.parametrize(
    ("devices", "flagged"), [("AB" * 15, True), ("A" * 30, False), ("A" * 15 + "B" * 15, False)]
)
def test_a_wide_table_says_when_its_devices_take_turns(devices, flagged):
    rows = [f"{stamp(row)},rig {devices[row]},{TRUTH['t_in'][row]}" for row in ROWS]
    log = read(["time,device,t_in", *rows])
    assert ("several-devices" in messages(log)) == flagged


def test_a_unit_after_a_remark_in_brackets_is_quoted_whole():
    with pytest.raises(InputError, match=r"`thermal, kW/m2` in the header"):
        read(
            ['"irradiance (thermal, kW/m2)",t_in', "1,40"],
            columns={"irradiance": {"column": "irradiance (thermal, kW/m2)"}},
        )
