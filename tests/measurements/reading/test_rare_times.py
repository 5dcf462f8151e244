"""Times that are spread over columns or rows, or run long. Python's datetime gives the truth."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from etazero.errors import InputError
from tests.simulators.logger_files import read

# Over the end of a leap year.
MOMENTS = [datetime(2024, 12, 31, 23, 50) + timedelta(minutes=2 * row) for row in range(12)]


def assert_moments(log, moments=MOMENTS):
    assert log.time.tolist() == [each.replace(tzinfo=UTC).timestamp() for each in moments]
    assert log.findings == ()


def lines_of(header, form):
    return [f"{header},t_in", *(f"{moment:{form}},40.5" for moment in MOMENTS)]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["99:59:30", "100:00:00", "100:00:30"], [359970, 360000, 360030]),
        (["123:10:00", "123:10:30", "123:11:00"], [443400, 443430, 443460]),
        (["100:00:00", "101:00:00", "102:00:00"], [360000, 363600, 367200]),
        (["100:00:00:500", "100:00:01:000"], [360000.5, 360001]),
        (["003:23:59:30", "004:00:00:00"], [345570, 345600]),
        (["003:23:59", "004:00:00"], [345540, 345600]),
        (["23:59:00", "23:59:30", "1.00:00:00"], [86340, 86370, 86400]),
        (["23:59:00", "23:59:30", "1 day 0:00:00"], [86340, 86370, 86400]),
    ],
)
def test_long_elapsed_times(cells, seconds):
    assert read(["time,t_in", *(f"{cell},40.5" for cell in cells)]).time.tolist() == seconds


def book(rows, epoch):
    import openpyxl

    workbook, data = openpyxl.Workbook(), io.BytesIO()
    workbook.epoch = epoch
    for row in rows:
        workbook.active.append(row)
    workbook.save(data)
    return data.getvalue()


@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_both_calendars_of_a_workbook(epoch):
    rows = [("Date", "Time", "t_in"), *((x.date(), x.time(), 40.5) for x in MOMENTS)]
    log = read(book(rows, epoch))
    assert_moments(log)
    assert ("conventions" in log.files[0]) == (epoch.year == 1904)
    hours = [1, 30, 100, 1000, 2000]
    rows = [("Time", "t_in"), *((timedelta(hours=each), 40.5) for each in hours)]
    assert (read(book(rows, epoch)).time / 3600).tolist() == hours


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,DOY,hhmm", "%Y,%j,%H%M"),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM,Seconds_RTM", "%Y,%j,%H%M,%S"),
        ("year,day of year,hour,minute", "%y,%j,%H,%M"),
        ("Year,Day,Time", "%Y,%j,%H:%M"),
        ("Start,Stop,Stamp", "2024-12-31 20:00:00,2025-01-01 04:00:00,%Y-%m-%d %H:%M:%S"),
        ("Begun,Date,Time", "2024-12-30,%Y-%m-%d,%H:%M:%S"),
        ("last_changed,last_updated", "%Y-%m-%d %H:%M:%S,%Y-%m-%d %H:%M:%S"),
        ("Started,Date,Time", "2024-12-31 20:00:00,%Y-%m-%d,%H:%M:%S"),
    ],
)
def test_the_time_is_found_among_several_columns(header, form):
    assert_moments(read(lines_of(header, form)))


def test_a_campbell_array_has_no_header_and_ends_its_day_at_2400():
    lines = [f"101,2026,{clock},40.5" for clock in ("1,2359", "1,2400", "2,1", "2,2", "2,61")]
    time = {"column": ["column 2", "column 3", "column 4"]}
    log = read(lines, columns={"t_in": {"column": "column 5"}}, time=time)
    first = datetime(2026, 1, 1, 23, 59, tzinfo=UTC).timestamp()
    np.testing.assert_array_equal(log.time, first + 60 * np.arange(4))
    assert [finding.code for finding in log.findings] == ["skipped-line"]


@pytest.mark.parametrize(("header", "joint"), [("Date,Time", ","), ("Time", " ")])
@pytest.mark.parametrize("dated", [(0,), (0, 5)])
def test_a_date_holds_until_midnight_or_the_next_date(header, joint, dated):
    lines = [f"{header},t_in"] + [
        f"{f'{moment:%Y-%m-%d}' * (row in dated)}{joint}{moment:%H:%M:%S},40.5".strip()
        for row, moment in enumerate(MOMENTS)
    ]
    assert_moments(read(lines))


def test_a_clock_that_goes_back_without_a_date_is_refused():
    hours = ["10:00", "11:00", "12:00", "13:00", "09:00"]
    lines = ["Date,Time,t_in", "2026-06-17,09:30:00,40", *(f",{hour}:00,40" for hour in hours)]
    with pytest.raises(InputError, match="goes back to `09:00:00`"):
        read(lines)
