"""One year that pvlib ships is rewritten in each format. The expected values are pvlib's own."""

import csv
import io
import json
import re
from functools import cache
from importlib.resources import files

import numpy as np
import pytest

from etazero.errors import InputError
from etazero.measurements.log import DataFile
from etazero.measurements.weather import read_weather

PVGIS_COLUMNS = {
    "T2m": "temp_air",
    "G(h)": "ghi",
    "Gb(n)": "dni",
    "Gd(h)": "dhi",
    "WS10m": "wind_speed",
}


def tmy3():
    return (files("pvlib") / "data" / "723170TYA.CSV").read_text()


@cache
def year():
    """Greensboro, with each row stamped at the start of its hour."""
    import pandas as pd
    from pvlib.iotools import read_tmy3

    table, _ = read_tmy3(str(files("pvlib") / "data" / "723170TYA.CSV"))
    table.index = pd.date_range("1990-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    return table[list(PVGIS_COLUMNS.values())]


def in_utc():
    table = year().copy()
    table[:] = np.roll(table.to_numpy(), 5, axis=0)
    return table.tz_localize(None)


def epw(table=None, zone=-5, source="Greensboro,NC,USA,TMY3", comment=""):
    header = [f"LOCATION,{source},723170,36.1,-79.95,{zone},273", *["X,0"] * 5]
    header += [f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    rows = [
        f"1990,{t.month},{t.day},{t.hour + 1},0,?,{air},0,0,0,0,0,330,{ghi},{dni},{dhi},"
        f"0,0,0,0,0,{wind}" + ",0" * 13
        for t, air, ghi, dni, dhi, wind in (year() if table is None else table).itertuples()
    ]
    return "\r\n".join(header + rows)


def pvgis_epw(comment="Irradiance Time Offset (h):-0.5"):
    return epw(in_utc(), source="unknown,-,unknown,ECMWF/ERA", comment=comment)


def pvgis_csv(offset="Irradiance Time Offset (h): 0.5\n"):
    head = "Latitude (decimal degrees): 36.1\nLongitude (decimal degrees): -79.95\n"
    head += f"Elevation (m): 273\n{offset}month,year\n" + "1,1990\n" * 12
    table = in_utc().set_axis(list(PVGIS_COLUMNS), axis=1).rename_axis("time(UTC)")
    return head + table.to_csv(date_format="%Y%m%d:%H%M") + "\nPVGIS (c) European Union\n"


def pvgis_json():
    rows = [
        {"time(UTC)": f"{t:%Y%m%d:%H%M}", **dict(zip(PVGIS_COLUMNS, row, strict=True))}
        for t, *row in in_utc().itertuples()
    ]
    place = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": rows}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


def read(text):
    return read_weather(DataFile("year.txt", text.encode()))


@cache
def pvlib_plane():
    import pandas as pd
    from pvlib import irradiance, solarposition

    table = year().shift(freq=pd.Timedelta(minutes=30))
    sun = solarposition.get_solarposition(table.index, 36.1, -79.95)
    return irradiance.get_total_irradiance(
        *(50, 230, sun.zenith, sun.azimuth, table.dni, table.ghi, table.dhi),
        dni_extra=irradiance.get_extra_radiation(table.index),
        albedo=0.2,
        model="haydavies",
    )


@pytest.mark.parametrize("text", [tmy3, epw, pvgis_epw, pvgis_csv, pvgis_json])
def test_every_format_puts_the_sun_at_the_middle_of_the_hour(text):
    """A plane that faces south-west gains some 5 % from a sun that is half an hour late."""
    weather = read(text())
    plane, expected = weather.in_plane(50, 230), pvlib_plane()
    assert plane.beam.sum() == pytest.approx(expected.poa_direct.sum(), rel=0.003)
    assert plane.diffuse.sum() == pytest.approx(expected.poa_diffuse.sum(), rel=0.003)
    january = expected.poa_global[:744].sum() / 1000
    assert weather.monthly(plane.irradiance)[0] == pytest.approx(january, rel=0.01)
    assert np.average(weather.solar_hour, weights=weather.global_horizontal) == pytest.approx(
        12, abs=0.1
    )
    assert weather.wind.mean() == pytest.approx(year().wind_speed.mean())
    assert weather.findings == ()


@pytest.mark.parametrize("text", [pvgis_csv, pvgis_epw])
def test_an_unstated_moment_is_inferred_and_said(text):
    weather = read(text(""))
    assert weather.time[0] % 3600 == pytest.approx(1800, abs=200)
    assert [finding.code for finding in weather.findings] == ["weather-time-inferred"]


def test_a_wrong_time_zone_is_a_finding():
    (finding,) = read(epw(zone=-3)).findings
    assert finding.code == "weather-time-doubtful"
    assert "2 h later" in finding.message


def test_a_code_for_missing_is_refused_with_its_line():
    table = year().copy()
    table.iloc[100, table.columns.get_loc("dni")] = 9999
    with pytest.raises(InputError, match=r"line 109: the direct normal irradiance is missing"):
        read(epw(table))


def test_missing_wind_or_long_wave_is_none():
    assert read(epw(year().assign(wind_speed=999))).wind is None
    assert read(tmy3()).long_wave is None
    assert read(epw()).long_wave.mean() == 330


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "time,t_in\n0,20\n", "no weather year in a known format"),
        (lambda: "", "no weather year in a known format"),
        (lambda: epw(year()[:-24]), "Dec has 720, not 744"),
        (lambda: pvgis_csv()[:9000], "PVGIS format, but cannot be read"),
        (lambda: pvgis_csv().replace("19900101:0100", ""), "hour 2 has no time"),
        (lambda: "LOCATION,a,b\n", "EPW format, but cannot be read"),
        (lambda: tmy3().replace("36.100", "136.1", 1), "no place on Earth"),
    ],
)
def test_refuses(text, message):
    with pytest.raises(InputError, match=message):
        read(text())


@pytest.mark.parametrize(
    "changed",
    [
        lambda row: row.rsplit(",", 3)[0],
        lambda row: f"{row},",
        lambda row: row.removeprefix("19"),
        lambda row: "0" + row.removeprefix("1990"),
    ],
    ids=["32 fields", "comma at the end", "year of two digits", "no year"],
)
def test_the_rows_of_older_epw_files(changed):
    lines = epw().splitlines()
    text = "\n".join([*lines[:8], *map(changed, lines[8:])])
    older, usual = (read_weather(DataFile("year.epw", t.encode())) for t in (text, epw()))
    assert older.direct_normal.tolist() == year().dni.tolist()
    assert np.abs(older.zenith - usual.zenith).max() < 0.4


def resaved(text, delimiter=",", end="\n", quoting=csv.QUOTE_MINIMAL, decimal="."):
    """As a spreadsheet saves it: every row as wide as the widest."""
    rows = list(csv.reader(text.splitlines()))
    width, out = max(map(len, rows)), io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=quoting)
    for row in rows:
        cells = [c.replace(".", decimal) if re.fullmatch(r"[-\d.]+", c) else c for c in row]
        writer.writerow(cells + [""] * (width - len(row)))
    return out.getvalue()


def assert_same_year(text, original):
    found, expected = read(text), read(original)
    for name in ("time", "direct_normal", "global_horizontal", "t_amb", "wind", "longitude"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("text", [tmy3, epw, pvgis_csv])
@pytest.mark.parametrize(
    "how", [{"delimiter": ";", "decimal": ",", "end": "\r"}, {"quoting": csv.QUOTE_ALL}], ids=str
)
def test_a_year_that_was_saved_again_is_the_same(text, how):
    assert_same_year(resaved(text(), **how), text())


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (epw, "-5,273", "-5,273]"),
        (epw, "LOCATION", "Title\n\n[LOCATION"),
        (epw, "\n1990,", "\n1990.0,"),
        (tmy3, "\nDate", "\n,,\n \nDate"),
        (pvgis_epw, ":-0.5", ":-0.5)"),
        (tmy3, "GHI (W/m^2),", "GHI (W/m^2)),"),
        (tmy3, ":00,", ":00:00,"),
        (pvgis_csv, "Gb(n)", "Gb(n"),
        (pvgis_csv, "-79.95", "-79.95]"),
    ],
)
def test_slips_of_an_editor_are_no_obstacle(text, old, new):
    assert old in text()
    assert_same_year(text().replace(old, new), text())


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_a_thousands_mark_is_no_decimal_mark(marks):
    decimal, thousands = marks
    text = re.sub(r";1(\d{3});", rf";1{thousands}\1;", resaved(epw(), ";", decimal=decimal))
    assert f";1{thousands}0" in text
    assert_same_year(text, epw())


def with_direct(hour, value):
    table = year().copy()
    table.iloc[hour, table.columns.get_loc("dni")] = value
    return epw(table)


def test_an_impossible_hour_at_dawn_is_mended_and_said():
    hour = int(np.flatnonzero((read(epw()).zenith > 82) & (year().dni > 100))[0])
    weather = read(with_direct(hour, 1900))
    assert [finding.code for finding in weather.findings] == ["weather-hour-mended"]
    assert weather.direct_normal[hour] == pytest.approx(year().dni.iloc[hour], rel=0.3)
    assert np.delete(weather.direct_normal, hour).tolist() == np.delete(year().dni, hour).tolist()


def test_an_impossible_hour_at_noon_is_refused():
    with pytest.raises(InputError, match="line 21: the direct normal"):
        read(with_direct(12, 1900))
