"""Bytes and shapes. Expected values are those written into each file."""

import contextlib
import gzip
import io
import json
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pytest

from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.measurements.reading import (
    decode_text,
    inspect_file,
    read_pairs,
    size_limits,
    table,
    threads,
)
from tests.simulators.logger_files import (
    START,
    START_SECONDS,
    messages,
    random_file,
    read,
    steady_lines,
    workbook,
)

T_IN = [round(40 + row / 100, 2) for row in range(12)]


@pytest.mark.parametrize("seed", range(90))
def test_a_table_in_a_random_dialect_reads_back_equal(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(table, "BLOCK_BYTES", 1500)
    written = random_file(seed)
    log = read(written.data)
    np.testing.assert_array_equal(log.time, written.seconds, str(written.choices))
    for key, values in written.channels.items():
        np.testing.assert_array_equal(log.channels[key], values, str(written.choices))
    assert set(messages(log)) <= {"missing-reading", "sentinel-value"}


def mangled(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 6)):
        at, size = random.integers(len(data) + 1), random.choice([1, 1, 3, 40])
        noise = random.choice(list(b'\0\r\n\t ",;.-+:e09\xff\xc3'), size).astype(np.uint8).tobytes()
        data[at : at + size * random.integers(2)] = noise * random.integers(2)
    return bytes(data[: random.integers(len(data) + 1)] if random.random() < 0.2 else data)


@pytest.mark.filterwarnings("error")
def test_mangled_bytes_give_a_sound_log_or_a_refusal():
    outcomes = set()
    book = workbook({"Log": [line.split(",") for line in steady_lines()]})
    for seed in range(120):
        data = mangled(random_file(seed).data if seed % 10 else book, np.random.default_rng(seed))
        try:
            log = read(data)
        except InputError as refusal:
            assert refusal.file == "a.csv"
            outcomes.add("refused")
        else:
            json.dumps(log.files, allow_nan=False)
            assert log.time is None or (np.diff(log.time) > 0).all()
            assert all(len(values) == log.rows for values in log.channels.values())
            outcomes.add("read")
        with contextlib.suppress(InputError):
            json.dumps(inspect_file(DataFile("a.csv", data)).record, allow_nan=False)
    assert outcomes == {"read", "refused"}


def edited(at, *lines, replacing=0):
    clean = steady_lines()
    return clean[:at] + list(lines) + clean[at + replacing :]


@pytest.mark.parametrize(
    "lines",
    [
        edited(0, "sep=,"),
        ["```csv", *steady_lines(), "```"],
        edited(0, "Exported,2026-06-18 09:00:00", "Gain,1,1,1", "Rig 2,,,", ""),
        edited(0, *(f"Channel {number},Temperature,K" for number in range(300))),
        edited(0, ",Fluid,,Sun"),
        edited(0, "Logger,Rig,Rig,Roof"),
        edited(0, "# time, T In ,T_OUT,Irradiance", replacing=1),
        edited(0, 'time,"t_in\n[°C]",t_out (deg C),"irradiance, W/m2"', replacing=1),
        edited(1, ",°C,,"),
        edited(1, "yyyy-mm-dd hh:mm:ss,[°C],[°C],[W/m²]", ",Avg,Avg,Avg"),
        edited(1, "----,----,----,----"),
        edited(5, "# the pump was bled, twice", "   ", ",,,", "\0\0\0"),
        edited(5, "\ufeffRig 2", steady_lines()[0]),
        edited(13, "", "Rows,12", "End\x1a"),
        [f"{line},," for line in steady_lines()],
        [f",{line}" for line in steady_lines()],
        steady_lines()[:1] + [f"{line}," for line in steady_lines()[1:]],
        [line.replace(",", " , ") for line in steady_lines()],
        [line.replace(",", " ") for line in steady_lines()],
        [f"{steady_lines()[0]},note", *(f'{line},2" pipe' for line in steady_lines()[1:])],
        [f"{steady_lines()[0]},note", *(f'{line},"a, b\nc"' for line in steady_lines()[1:])],
        [f"{steady_lines()[0]},note", f"{steady_lines()[1]},start", *steady_lines()[2:]],
        edited(3, steady_lines()[3] + ",cloud, thin", replacing=1),
        edited(3, steady_lines()[3] + "\r" + steady_lines()[4], replacing=2),
    ],
)
def test_clutter_changes_nothing(lines):
    log = read(lines)
    assert log.channels["t_in"].tolist() == T_IN
    assert log.channels["irradiance"].tolist() == [900 + row % 7 for row in range(12)]
    assert log.time.tolist() == [START_SECONDS + 30 * row for row in range(12)]
    assert log.findings == ()


def test_rows_keep_their_lines():
    log = read(["Title", "", *edited(3, "", "remark")])
    assert [log.locate(row) for row in (0, 1, 2)] == [("a.csv", 4), ("a.csv", 5), ("a.csv", 8)]


@pytest.mark.parametrize(
    "damaged",
    [
        "2026-06-17 11:02:00,40.04,4",
        "2026-06-17 11:02:00,40,04,48.50,904",
        "2026-06-17 11:02:00,40.04,42026-06-17 11:02:10,40.04,48.50,904",
        "2026-06-17 11:0x:00,40.04,48.50,904",
    ],
)
def test_a_damaged_line_is_left_out_and_named(damaged):
    log = read(edited(5, damaged, replacing=1))
    assert log.channels["t_in"].tolist() == T_IN[:4] + T_IN[5:]
    assert "a.csv, line 6" in messages(log)["skipped-line"]


def test_a_short_and_a_long_line_do_not_cancel():
    short, long = "2026-06-17 11:02:00,48.50,904", "2026-06-17 11:02:30,40,05,48.50,905"
    log = read(edited(5, short, long, replacing=2))
    assert log.channels["t_in"].tolist() == T_IN[:4] + T_IN[6:]


@pytest.mark.parametrize("cut", range(2, 36, 3))
def test_a_last_line_cut_short_gives_no_wrong_number(cut):
    log = read(("\n".join(steady_lines()) + "\n")[:-cut])
    assert log.channels["irradiance"].tolist() == [900 + row % 7 for row in range(11)]


def test_a_row_of_means_is_no_point_but_a_load_called_max_is():
    points = ["run,t_in,delta_t", "min,20,8", "half,40,7", "max,60,6"]
    assert read(points).rows == 3
    log = read([*points, "", "Mittelwert,40,7"])
    assert log.channels["t_in"].tolist() == [20, 40, 60]
    assert "line 6" in messages(log)["skipped-line"]


def test_a_second_header_with_other_columns_is_refused():
    with pytest.raises(InputError, match="line 6: a second header has `t_out` in column 2"):
        read(edited(5, "time,t_out,t_in,irradiance"))


def test_a_second_table_below_the_points_is_refused_but_a_signature_is_not():
    points = ["t_in,t_out", "20,28", "40,47", "", "Sensor,Offset"]
    assert read(points).rows == 2
    with pytest.raises(InputError, match="line 5: another table"):
        read([*points, "1,0.02"])


def test_words_in_the_first_rows_are_no_header():
    rows = [f"{second},{'ERR,ERR' if second < 9 else '20,28'}" for second in range(30)]
    log = read(["seconds,t_in,t_out", *rows])
    assert log.channels["t_out"][-21:].tolist() == [28] * 21
    assert "line 2: `ERR`" in messages(log)["unreadable-cell"]


def test_rows_wider_than_their_header_are_refused():
    with pytest.raises(InputError, match="4 cells, but the header has 2 names"):
        read(["t_in,t_out", "40,01,48,02", "40,02,48,03"])


def test_two_columns_of_one_name_must_be_told_apart():
    lines = ["t_in,t_in", "20,30"]
    with pytest.raises(InputError, match='column = "column 1"'):
        read(lines)
    assert read(lines, columns={"t_in": {"column": "column 2"}}).channels["t_in"] == [30]


def test_a_file_without_a_header_has_numbered_columns():
    log = read(steady_lines()[1:], columns={"t_in": {"column": "column 2"}})
    assert log.channels["t_in"].tolist() == T_IN


def test_the_header_line_can_be_given():
    log = read(["7,8", "20.5,28.5"], columns={"t_out": {"column": "8"}}, header_line=1)
    assert log.channels["t_out"] == [28.5]


def test_three_digits_after_a_lone_mark_are_never_guessed():
    lines = ["t_in;irradiance", "20;998", "40;1.002"]
    with pytest.raises(InputError, match=r'`1\.002` may be.*decimal = ","'):
        read(lines)
    assert read(lines, decimal=",").channels["irradiance"].tolist() == [998, 1002]
    assert read([*lines, "60,5;1.003"]).channels["irradiance"].tolist() == [998, 1002, 1003]


def test_a_lone_mark_far_down_among_whole_numbers_is_not_guessed():
    lines = ["t_in;irradiance", *["20;998"] * 600]
    lines[307] = "20;1,002"
    with pytest.raises(InputError, match="`1,002` may be"):
        read(lines)
    lines[411] = "20,5;998"
    assert read(lines).channels["irradiance"][306] == 1.002


def test_a_column_from_another_computer_keeps_its_decimal_mark():
    log = read(["t_in;t_out;t_amb", "20,5;28,5;19.125", "40,5;47,5;19.25"])
    assert log.channels["t_amb"].tolist() == [19.125, 19.25]


def test_a_unit_in_each_cell_is_used():
    log = read(["t_in;efficiency", "20,5 °C;54,6%", "40,5 °C;50%"])
    assert log.channels["efficiency"] == pytest.approx([0.546, 0.5])
    assert log.channels["t_in"].tolist() == [20.5, 40.5]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Vstupní čidlo"), ("cp1251", "Вход"), ("cp850", "Indløb"), ("cp932", "入口")],
)
def test_a_code_page_is_known_by_the_names_in_the_campaign(encoding, name):
    log = read(f"{name},t_out\n20,28\n".encode(encoding), columns={"t_in": {"column": name}})
    assert log.channels["t_in"] == [20]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_from_notepad(encoding):
    text = 'name = "Prøve, 2 m²"\r\narea = 2\r\n'
    assert decode_text(DataFile("c", text.encode(encoding))) == text.replace("\r", "")


@pytest.mark.parametrize(
    "text",
    ["X,Y\n20.5,1040\n40,1030.5\n", "20,5;1040\r\n40;1.030,5", "T rho\n20.5 1040\n40 1030.5\n"],
)
def test_pairs(text):
    x, y = read_pairs(DataFile("density.csv", text.encode()))
    assert (x.tolist(), y.tolist()) == ([20.5, 40], [1040, 1030.5])


@pytest.mark.parametrize(
    ("text", "says"), [("20,1040\n40,?\n60,1020\n", "line 2"), ("1,2,3\n4,5,6\n", "3 columns")]
)
def test_broken_pairs_are_refused(text, says):
    with pytest.raises(InputError, match=says):
        read_pairs(DataFile("density.csv", text.encode()))


def test_pairs_take_the_units_of_their_header():
    file = DataFile("cp.csv", b"T [K];cp [kJ/(kg K)]\n293,15;3,5\n313,15;3,75\n")
    x, y = read_pairs(file, units=(("degC", None), ("J/(kg K)", None)))
    assert (x, y) == (pytest.approx([20, 40]), pytest.approx([3500, 3750]))
    with pytest.raises(InputError, match="given as K and as degF"):
        read_pairs(file, units=(("degC", "degF"),))


def test_a_long_file_reads_like_a_short_one(monkeypatch):
    monkeypatch.setattr(threads, "_FEWEST_ROWS", 1)
    lines = steady_lines(3000, step=1)
    lines[-1] = lines[-1].replace("48.50", '"48.25"')
    log = read(lines)
    assert log.channels["t_in"] == pytest.approx(40 + np.arange(3000) / 100)
    assert log.channels["t_out"][-2:].tolist() == [48.5, 48.25]


def test_a_workbook_keeps_every_digit_and_its_row_numbers():
    rows = [
        [None, START + timedelta(seconds=30 * n), 7.35835512073905e-07, 1.234] for n in range(3)
    ]
    rows[1][3], rows[2][3] = "2,5", "OVER"
    header = [None, "Time", "volume_flow", "wind\n[m/s]"]
    log = read(workbook({"Notes": [["Rig 2"]], "Log": [[], ["Test 7"], header, *rows]}))
    assert log.channels["volume_flow"].tolist() == [7.35835512073905e-07] * 3
    np.testing.assert_array_equal(log.channels["wind"], [1.234, 2.5, np.nan])
    assert log.time.tolist() == [START_SECONDS + 30 * n for n in range(3)]
    assert "line 6: `OVER`" in messages(log)["unreadable-cell"]
    assert log.files[0]["sheet"] == "Log"


def test_a_workbook_with_date_and_time_apart():
    rows = [[datetime(2026, 6, 17), time(11, minute), 40] for minute in range(3)]
    log = read(workbook({"Log": [["Date", "Time", "t_in"], *rows]}))
    assert log.time.tolist() == [START_SECONDS + 60 * n for n in range(3)]


def test_one_of_several_sheets_must_be_named():
    book = workbook({"May": [["t_in"], [20], [21]], "June": [["t_in"], [30], [31]]})
    with pytest.raises(InputError, match='sheet = "May"'):
        read(book)
    assert read(book, sheet="June").channels["t_in"].tolist() == [30, 31]
    with pytest.raises(InputError, match="no sheet `July`"):
        read(book, sheet="July")


def zipped(name, data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(name, data)
    return archive.getvalue()


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (b"", "empty"),
        (b"time,t_in\n", "no row of readings"),
        (gzip.compress(b"t_in\n20\n"), "compressed"),
        (zipped("log.csv", "t_in\n20\n"), "zip archive"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), r"\.xls\)"),
        (bytes(range(256)) * 8, "not a text file"),
        (b"t_in\n20\n" + b"1" * (size_limits.MAX_LINE_BYTES + 1), "line 3: this line is longer"),
        (b"a," * 2500 + b"\n" + b"1," * 2500, "limit is 2000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(data, says):
    with pytest.raises(InputError, match=says):
        read(data)


def test_size_limits(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to 3 MiB"):
        read(zipped("xl/workbook.xml", bytes(3 * 2**20)))
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="Split it"):
        read(steady_lines())


def test_one_far_cell_in_a_workbook_is_refused_before_it_is_loaded():
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 1500, 2)
    with pytest.raises(InputError, match="row 1000001 and column 1501"):
        read(data.getvalue())


@pytest.mark.parametrize(
    "lines",
    [
        [f'"{line}"' for line in steady_lines()],
        ['"time,""t_in"",t_out,irradiance";;', *(f'"{line}";;' for line in steady_lines()[1:])],
        workbook({"Log": [[line] for line in steady_lines()]}),
        ["time\t\t\tt_in\tt_out\tirradiance", *(x.replace(",", "\t") for x in steady_lines()[1:])],
        [line.replace(",", "  ") for line in edited(1, ",C,C,W/m2")],
        ["LabVIEW Measurement,", "***End_of_Header***,", "", *steady_lines()],
        edited(5, "2026-06-17 11:01:45,dome cleaned,,", "2026-06-17 11:01:50,,,"),
    ],
    ids=["quoted", "quoted twice", "column A", "tabs", "units", "no X", "events"],
)
def test_a_table_that_was_handled_roughly(lines):
    test_clutter_changes_nothing(lines)


def test_a_row_of_the_usual_step_without_readings_is_missing():
    log = read(edited(5, "2026-06-17 11:02:00,,,", replacing=1))
    assert np.flatnonzero(np.isnan(log.channels["t_in"])).tolist() == [4]


@pytest.mark.parametrize("mark", ".,")
def test_a_temperature_tells_three_decimals_from_thousands(mark):
    log = read(f"t_in;irradiance\n40{mark}010;902{mark}500\n")
    assert (log.channels["t_in"], log.channels["irradiance"]) == ([40.01], [902.5])
    with pytest.raises(InputError, match="thousands"):
        read(f"pressure;irradiance\n101{mark}325;1{mark}002\n")


def test_the_sheet_that_has_the_channels_is_taken():
    book = workbook({"Rig": [["Area", 2], ["Tilt", 45]], "Log": [["T_in [K]", "wind"], [300, 3]]})
    assert read(book).files[0]["sheet"] == "Log"
