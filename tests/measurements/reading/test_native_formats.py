"""Files typed after the layouts that the makers' programs write. The numbers are made up."""

from datetime import UTC, datetime

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.logger_files import START_SECONDS, messages, read

TOA5 = [
    '"TOA5","Rig","CR1000X","7","CR1000X.Std.05","CPU:rig.CR1X","1","Minute"',
    '"TIMESTAMP","RECORD","T_Avg(1)","WS_Avg","Flow"',
    '"TS","RN","Deg F","meters/second","kg/hr"',
    '"","","Avg","Avg","Smp"',
    '"2026-06-17 11:01:00",0,104,3.1,180',
    '"2026-06-17 11:02:00",1,"NAN",2.9,7999',
    '"2026-06-17 11:03:00",2,122,3,180',
]


def test_campbell_averages_are_stamped_at_their_end():
    columns = {"t_in": {"column": "T_Avg(1)"}, "wind": {"column": "WS_Avg"}}
    log = read(TOA5, columns=columns | {"mass_flow": {"column": "Flow"}})
    np.testing.assert_allclose(log.channels["t_in"], [40, np.nan, 50])
    np.testing.assert_allclose(log.channels["mass_flow"], [0.05, np.nan, 0.05])
    assert log.time[0] == START_SECONDS
    assert log.files[0]["format"] == "Campbell TOA5"
    assert read(TOA5, columns=columns, time={"stamp": "start"}).time[0] == START_SECONDS + 60
    assert read(TOA5, columns={"mass_flow": {"column": "Flow"}}).time[0] == START_SECONDS + 60


def test_campbell_downloads_that_were_joined():
    log = read([*TOA5[:6], *TOA5[:4], *TOA5[5:]], columns={"wind": {"column": "WS_Avg"}})
    assert log.channels["wind"].tolist() == [3.1, 2.9, 3]
    assert log.findings == ()


def test_hobo_states_its_zone_and_has_rows_for_events():
    lines = [
        '"Plot Title: Roof"',
        '"#","Date Time, GMT-04:00","Temp, °F (LGR S/N: 1, SEN S/N: 2, LBL: Air)","Stopped"',
        "1,06/17/26 12:30:00 AM,68.000,",
        "2,06/17/26 12:41:07 AM,,Logged",
        "3,06/17/26 01:00:00 AM,77.000",
    ]
    log = read("\r\n".join(lines).encode("cp1252"), columns={"t_amb": {"column": "Air"}})
    assert log.channels["t_amb"] == pytest.approx([20, 25])
    assert log.time[0] == datetime(2026, 6, 17, 4, 30, tzinfo=UTC).timestamp()
    assert log.findings == ()


def test_benchlink_channels_answer_to_number_and_label():
    lines = [
        "Name:,Data Instr INSTR 6/17/2026 11:00:00",
        "Acquisition Date:,6/17/2026 11:00:00 AM",
        "Total Channels:,2",
        "Channel,Name,Function,Range,Resolution,AdvSettings,Scale,Gain,Offset,Label",
        "101,Inlet,Temp (Type T),None,C,Temp (Type T)#1#0.016,False,1,0,C",
        "102,,Temp (Type T),None,C,Temp (Type T)#1#0.016,False,1,0,C",
        "Scan  Control:,Start Action:,Immediately,Stop Action:,User Terminated",
        "Scan,Time,101 <Inlet> (C),Alarm 101,102 (K),Alarm 102",
        "1,6/17/2026 11:00:00:020,40.125,0,321.15,0",
        "2,6/17/2026 11:00:10:005,40.25,0,-9.9E+37,0",
    ]
    columns = {"t_in": {"column": "Inlet"}, "t_out": {"column": "102"}}
    log = read("\r\n".join(lines).encode("utf-16"), columns=columns)
    assert log.channels["t_in"].tolist() == [40.125, 40.25]
    np.testing.assert_allclose(log.channels["t_out"], [48, np.nan])
    assert log.time - START_SECONDS == pytest.approx([0.02, 10.005], abs=1e-5)
    assert "line 10" in messages(log)["sentinel-value"]


def test_channels_named_by_number_alone():
    lines = ["Time,101,102", "2026-06-17 11:00,40,48", "Time,101,102", "2026-06-17 11:01,41,49"]
    log = read(lines, columns={"t_out": {"column": "102"}})
    assert (log.channels["t_out"].tolist(), log.findings) == ([48, 49], ())


def labview(*segments, x_columns="One"):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", "Decimal_Separator\t,"]
    lines += [f"X_Columns\t{x_columns}", "Date\t2026/06/16", "***End_of_Header***\t"]
    for clock, first_x, rows in segments:
        lines += ["\t", "Channels\t2\t\t", "Date\t2026/06/17\t2026/06/17\t"]
        lines += [f"Time\t{clock}\t{clock}\t", "Y_Unit_Label\tK\tl/min\t"]
        lines += [f"X0\t{first_x}\t{first_x}\t", "Delta_X\t2,000000\t2,000000\t"]
        lines += ["***End_of_Header***\t\t\t", "X_Value\tt_in\tvolume_flow\tComment", *rows]
    return lines


@pytest.mark.parametrize(
    ("x_columns", "second_x", "xs"),
    [("One", 10, (0, 2, 10, 12)), ("One", 0, (0, 2, 0, 2)), ("No", 0, ("",) * 4)],
)
def test_labview_segments(x_columns, second_x, xs):
    rows = [f"{x}\t{313 + row},150\t3,000" for row, x in enumerate(xs)]
    rows[1] += "\tvalve opened"
    first, second = ("11:00:00,500000012345", 0, rows[:2]), ("11:00:10,5", second_x, rows[2:])
    log = read(labview(first, second, x_columns=x_columns))
    assert (log.time - START_SECONDS).tolist() == [0.5, 2.5, 10.5, 12.5]
    assert log.channels["t_in"] == pytest.approx([40, 41, 42, 43])
    assert log.channels["volume_flow"] == pytest.approx([5e-5] * 4)
    assert (log.locate(2), log.findings) == (("a.csv", 27), ())


def test_labview_channels_with_times_of_their_own_are_refused():
    lines = labview(("11:00:00", 0, ["0\t313\t0\t3", "2\t313\t5\t3"]), x_columns="Multi")
    lines[-3] = "X_Value\tt_in\tX_Value\tother\tComment"
    with pytest.raises(InputError, match="line 17: the channels have X columns that differ"):
        read(lines)


def test_a_yokogawa_channel_answers_to_its_number_and_its_tag():
    lines = [
        "YREC",
        "Model\tGP10",
        "Ch\t0001\t0002\tMessage",
        "Tag\t\tOutlet\t ",
        "Unit\t^F\t^C\t ",
    ]
    lines += ["Kind\tInst\tInst\tCount", "Sampling Data"]
    lines += [f"2026/06/17 11:00:{second}0\t104.0\t48.5\t0" for second in range(4)]
    log = read(lines, columns={"t_in": {"column": "0001"}, "t_out": {"column": "Outlet"}})
    assert (log.rows, log.findings) == (4, ())
    assert [each[0] for each in log.channels.values()] == pytest.approx([40, 48.5])


@pytest.mark.parametrize("order", [1, -1])
def test_channel_numbers_may_stand_in_a_row_above_or_below_the_names(order):
    header = ["Channel,101,102", "Time,Inlet,Outlet"][::order]
    rows = [f"2026-06-17 11:00:{second}0,40.5,48.5" for second in range(4)]
    log = read(header + rows, columns={"t_in": {"column": "101"}, "t_out": {"column": "Outlet"}})
    assert (log.channels["t_in"].tolist(), log.findings) == ([40.5] * 4, ())
