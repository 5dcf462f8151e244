"""The exported tables, read back with the standard library and openpyxl."""

import csv
import io

import openpyxl
import pytest

from etazero.reports.spreadsheets import table_files
from tests.reports.built import logged_test
from tests.reports.built import results_of as results_by_hand
from tests.support import evaluated, source

LABELS = ['=HYPERLINK("x")', "+1", "-1", "@SUM(A1)", "{=A1}", " =1", "a;=1+1", "<r>&</r>"]


def results_of(labels, ids=("point",), **more):
    campaign = {
        "specimen": {"name": "Example collector", "area": 2.0, "area_basis": "gross"},
        "fluid": {"name": "test fluid", "heat_capacity": 4000},
        "uncertainty": [source("mass_flow", "1 %", label=label) for label in labels],
        "tests": {id: {"procedure": "efficiency-point", "files": ["points.csv"]} for id in ids},
    }
    points = {"mass_flow": 0.05, "delta_t": [5, -1], "irradiance": 800}
    return evaluated(campaign | more, {"points.csv": points})


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def test_points_and_budgets_hold_the_closed_form():
    files = table_files(results_of(["Flow meter"]))
    points = rows_of(files["points-point.csv"])
    assert [float(row["efficiency"]) for row in points] == pytest.approx([0.625, -0.125])
    assert float(points[0]["u(efficiency)"]) == pytest.approx(0.00625 / 3**0.5)
    (line,) = (
        row
        for row in rows_of(files["budgets.csv"])
        if (row["point"], row["result"]) == ("1", "efficiency")
    )
    assert (line["source"], float(line["share"])) == ("Flow meter", pytest.approx(1))
    header, first, _ = openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]))[
        "points-point"
    ].values
    assert first[header.index("efficiency")] == pytest.approx(0.625)


def test_hundreds_of_points_keep_their_rows_and_say_where_their_budgets_are():
    files = table_files(results_by_hand(logged_test(1000, 201)))
    assert len(rows_of(files["points-trial.csv"])) == 201
    remark, *lines = rows_of(files["budgets.csv"])
    assert "201 points are in results.json" in remark["source"]
    assert {(line["point"], line["result"]) for line in lines} == {("", "p0"), ("", "p1")}


def test_an_undeclared_uncertainty_is_empty_not_zero():
    assert rows_of(table_files(results_of([]))["points-point.csv"])[0]["U(efficiency)"] == ""


def test_text_never_becomes_a_formula():
    files = table_files(results_of(LABELS))
    sheet = openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]))["budgets"]
    assert {cell.value.strip() for cell in sheet["D"][1:]} == {label.strip() for label in LABELS}
    assert {cell.data_type for cell in sheet["D"]} == {"s"}
    for row in rows_of(files["budgets.csv"]):
        assert not any(part.lstrip().startswith(tuple("=+-@")) for part in row["source"].split(";"))


def test_long_and_like_ids_get_sheets_of_their_own():
    ids = ["a" * 30 + "1", "a" * 30 + "2", "B", "b"]
    files = table_files(results_of([], ids))
    assert len({name.lower() for name in files}) == 7
    assert len(openpyxl.load_workbook(io.BytesIO(files["results.xlsx"])).sheetnames) == 6


def test_simulated_data_says_so_and_the_bytes_repeat():
    results = results_of(["Flow meter"], report={"simulated": True})
    files = table_files(results)
    assert rows_of(files["points-point.csv"])[0]["simulated"] == "true"
    assert files == table_files(results)
    assert (
        openpyxl.load_workbook(io.BytesIO(files["results.xlsx"])).properties.modified.year == 1980
    )
