"""Units and devices that stand in columns of their own. Expected values are those written."""

import numpy as np
import pytest

from etazero.errors import InputError
from etazero.measurements.channels import Channel
from tests.simulators.logger_files import messages, read

POWERS = {key: Channel(key, "W", key) for key in ("heat", "power")}
ROWS = range(40)


def log_of(header, cells, **options):
    """`cells` gives a minute's rows, which follow each other by a second."""
    lines = [
        f"2026-01-05 10:{row:02}:{second:02},{each}"
        for row in ROWS
        for second, each in enumerate(cells(row).split("|"))
    ]
    return read([f"time,{header}", *lines], channels=POWERS, **options)


def assert_powers(log, conventions):
    np.testing.assert_allclose(log.channels["heat"], 4000)
    np.testing.assert_allclose(log.channels["power"], 1000)
    assert log.files[0].get("conventions") == conventions


@pytest.mark.parametrize(
    ("header", "first", "later"),
    [
        ("heat,unit,power,unit", "4,kW,1,kW", "4,kW,1,kW"),
        ("heat,a,power,b", "4000,W,1,kW", "4,kW,1,kW"),
        ("Dim,heat,Dim,power", "kW,4,kW,1", "W,4000,kW,1"),
        ("heat,heat unit,power", "4000,W,1000", "4,kW,1000"),
        ("heat [W],power,unit_heat", "4000,1000,W", "4,1000,kW"),
    ],
)
def test_a_column_of_units_is_followed_row_by_row(header, first, later):
    assert_powers(log_of(header, lambda row: first if row < 39 else later), ["unit-column"])


def test_each_point_of_a_table_has_its_own_unit():
    log = read(["heat,heat unit,power", "4000,W,1000", "4,kW,1000"], channels=POWERS)
    assert_powers(log, ["unit-column"])


@pytest.mark.parametrize(
    "word", ["ok", "N", "S", "W", "H", "A", "on", "M1", "min", "half", "fan", "gas", "day"]
)
def test_a_column_of_flags_changes_nothing(word):
    assert_powers(log_of("heat,mode,power", lambda row: f"4000,{word},1000"), None)
    assert_powers(log_of("heat,power,mode", lambda row: f"4000,1000,{word}"), None)


@pytest.mark.parametrize(
    ("header", "first", "later", "entry", "says"),
    [
        ("heat,power,unit", "4,1,kW", "4,1,kW", {}, "call that column `heat unit`"),
        ("heat,x,power", "4000,W,1", "4,kW,1", {"unit": "W"}, "holds W and kW"),
        ("heat [W],heat unit", "4,kW", "4,kW", {}, "against its header"),
        ("heat,unit", "4,kW", "4,kW", {"unit": "W"}, "but the campaign says W"),
        ("heat,heat unit", "4,blips", "4,blips", {}, "column `heat unit` gives `heat` in blips"),
        ("heat,unit", "4,kW", "4,kWh", {}, "changes from kW to kWh"),
        ("heat,unit", "4,кВт", "4,кВт", {}, "does not suit"),
    ],
)
def test_a_column_of_units_that_leaves_doubt_is_refused(header, first, later, entry, says):
    with pytest.raises(InputError, match=says) as refusal:
        log_of(header, lambda row: first if row < 30 else later, columns={"heat": entry})
    assert refusal.value.key == "channels.heat.unit"


def test_the_remedies_for_a_doubtful_column_work():
    stated = {key: {"unit": "kW"} for key in POWERS}
    assert_powers(log_of("heat,power,unit", lambda row: "4,1,kW", columns=stated), None)
    wrong = log_of("heat,unit,power,unit", lambda row: "4000,kW,1000,kW", header_units=False)
    assert_powers(wrong, None)


def test_a_row_without_a_unit_is_refused_where_the_unit_changes():
    with pytest.raises(InputError, match="from W to none"):
        log_of("heat,heat unit", lambda row: {0: "4000,W", 9: "4,kW"}.get(row, "4,"))


def test_an_error_value_is_not_converted_into_a_reading():
    log = log_of("heat,unit", lambda row: {0: "4,kW", 9: "-9999,W"}.get(row, "4000,W"))
    assert np.flatnonzero(np.isnan(log.channels["heat"])).tolist() == [9]


@pytest.mark.parametrize("name", ["EngUnits", "Unité", "Dimension", "name", "x"])
def test_long_form_knows_its_units_by_the_cells(name):
    log = log_of(
        f"sensor,value,{name}",
        lambda row: f"heat,{'4,kW' if row > 9 else '4000,W'}|power,0.001,MW",
    )
    assert_powers(log, ["long-form"])


def test_a_lone_letter_beside_a_sensor_may_be_its_unit():
    lines = [f"2026-01-05 10:{row:02}:00,t_in,86,F" for row in ROWS]
    with pytest.raises(InputError, match="`Dim` holds degF") as refusal:
        read(["time,sensor,value,Dim", *lines])
    assert refusal.value.key == "channels.t_in.unit"


@pytest.mark.parametrize(
    ("name", "one", "two"),
    [("device", "hp1", "hp2"), ("Kreis", "M1", "M2"), ("device_id", "1", "2")],
)
def test_two_devices_with_the_same_sensors_are_kept_apart(name, one, two):
    def cells(row):
        return f"{one},heat,4000|{one},power,1000|{two},heat,2000|{two},power,900"

    with pytest.raises(InputError, match=f'column = "heat {one}"'):
        log_of(f"{name},sensor,value", cells)
    chosen = {key: {"column": f"{key} {one}"} for key in POWERS}
    assert_powers(log_of(f"{name},sensor,value", cells, columns=chosen), ["long-form"])


def test_a_column_called_unit_may_name_devices():
    with pytest.raises(InputError, match="fits several"):
        log_of("unit,sensor,value", lambda row: "hp1,heat,4|hp2,heat,2", header_units=False)


@pytest.mark.parametrize(
    "label",
    [
        lambda row: "hp1",
        lambda row: "Good" if row % 3 else "Uncertain",
        lambda row: {3: "door open", 9: "door shut"}.get(row, ""),
        lambda row: f"row-{row}",
    ],
)
def test_remarks_and_row_numbers_are_no_devices(label):
    log = log_of("sensor,value,x", lambda row: f"heat,4000,{label(row)}|power,1000,{label(row)}")
    assert_powers(log, ["long-form"])
    assert set(messages(log)) <= {"channels-aligned"}
