"""No unit in a header is passed over. Sizes are definitions, or from NIST SP 811, appendix B."""

import random

import numpy as np
import pytest

from etazero import evaluate
from etazero.errors import InputError
from etazero.measurements.channels import Channel
from tests.simulators.logger_files import messages, read
from tests.support import written

# What a reading of 50 is in the channel's unit; None where it must be refused.
UNITS = {
    "Pa": {
        **dict.fromkeys(("mbar abs", "mbar(a)", "hPa", "millibar"), 5000),
        **dict.fromkeys(("psi", "psig", "PSIA"), 50 * 6894.757),
        **dict.fromkeys(("bar", "Bar", "barg", "bar(g)"), 5e6),
        **dict.fromkeys(("Torr", "mmHg", "mm Hg"), 50 * 133.3224),
        **dict.fromkeys(("inHg", "in Hg"), 50 * 3386.389),
        **dict.fromkeys(("inH2O", "in. w.c."), 50 * 249.0889),
        **dict.fromkeys(("kg/cm2", "atü", "mV"), None),
    },
    "W": {
        **dict.fromkeys(("kW", "KW", "kW_th", "kWel", "kW(th)", "kilowatt", "kJ/s"), 5e4),
        **dict.fromkeys(("Btu/h", "BTU/hr", "Btuh"), 50 * 0.2930711),
        **{"MW": 5e7, "kcal/h": 50 * 1.163, "tons": None, "MBtu/h": None, "kWh": None},
    },
    "W/m2": {
        **dict.fromkeys(("Btu/hr-ft2", "Btu/(h ft2)", "Btu/h/ft²"), 50 * 3.154591),
        **dict.fromkeys(("kW/m²", "kW/m\ufffd", "kWm-2", "kW m-2", "kW·m⁻²"), 5e4),
        **{"mW/cm2": 500, "µV": None, "lux": None},
    },
    "m/s": {
        **dict.fromkeys(("knots", "kn", "kts"), 50 * 1852 / 3600),
        **dict.fromkeys(("mph", "miles per hour"), 50 * 0.44704),
        **{"km/h": 50 / 3.6, "ft/min": 0.254, "Bft": None},
    },
    "degC": dict.fromkeys(
        ("°F", "\ufffdF", "?F", "Â°F", "ï¿½F", "øF", "℉", "degF", "deg F", "F", "Fahrenheit"), 10
    ),
    "kg/s": {"kg/h": 50 / 3600, "lbm/hr": 50 * 0.45359237 / 3600, "t/h": 50 / 3.6, "gpm": None},
    "m3/s": {"GPM": 50 * 6.309020e-5, "m\ufffd/h": 50 / 3600, "cfm": 50 * 4.719474e-4},
    "kg": {"g": 0.05, "t": 5e4, "lbs": 50 * 0.45359237, "ton": None, "gr": None},
    "kWh": {"Wh": 0.05, "MJ": 50 / 3.6, "MWh_th": 5e4, "MBtu": None, "blips/h": None},
    "": {"%": 0.5, "percent": 0.5, "%RH": 0.5},
}
FORMS = (
    *("{} [{}]", "{} ({})", "{}({})", "{} {}", "{}_{}", "{}, {}", "{} in {}", "{} / {}", "{}/{}"),
    *("{} {{{}}}", "{} <{}>", "{} (in {})", "{} (avg, {})", "{} ({}) avg", "{}_{}_Avg", "{}: {}"),
    *("{} (FT1) ({})", "{} [{}] (Ch 3)", "{} - {}", "{}.{}", "{} {} (avg)", "{} [ {} ]", "{} ({}"),
)
NAMES = ("Meter", "PT-2/AI1/OUT.CV", "Måler 3", "rig_loop_2", "Sensor (north)", "AI0")


def reading(header, unit, cell=50, **entry):
    """`header` is a name, or a name and the cell below it."""
    name, *below = [header] if isinstance(header, str) else header
    lines = [f"time\t{name}", *(f"s\t{each}" for each in below)]
    lines += [f"2026-06-17 11:0{minute}\t{cell}" for minute in range(2)]
    columns = {"x": {"column": "column 2", **entry}}
    return read(lines, channels={"x": Channel("x", unit, "X")}, columns=columns).channels["x"][0]


@pytest.mark.parametrize("seed", range(3))
def test_no_header_with_a_unit_is_read_as_if_it_had_none(seed):
    choose = random.Random(seed).choice
    understood = readable = 0
    for _ in range(400):
        unit = choose(list(UNITS))
        spelling, expected = choose(list(UNITS[unit].items()))
        name = choose(NAMES)
        header = choose([*(form.format(name, spelling) for form in FORMS), (name, spelling)])
        readable += expected is not None
        try:
            found = reading(header, unit)
        except InputError:
            continue
        assert found == pytest.approx(expected, rel=1e-6), header
        understood += 1
    assert understood > 0.8 * readable


@pytest.mark.parametrize(
    ("names", "unit"),
    [
        (
            "T_K|T_f|T (100 Ohm)|T_bar|T_WH|T (inlet)|"
            "T [Sensor 1]|T [Kollektor]|Temp (Pt100)|T (avg)|T in",
            "degC",
        ),
        ("P_HP|Q_hp|Power (AC)|Power L1|A/C power|Heat (source)|Q_th|Power (3ph)|X10", "W"),
        ("Flow (FT1)|FT_1|Flow [FT101]|Flow (Coriolis)|Flow In/Out|Flow_min|m_dot", "kg/s"),
        ("G_d|G_t|G (POA)|G (CMP11)|Irr_Avg(1)|Gb/G|SlrW_Avg", "W/m2"),
        ("WS_ms_Avg|Wind 10 m|Wind (10 m)|sensor.wind", "m/s"),
    ],
)
def test_tags_and_subscripts_are_no_units(names, unit):
    for name in names.split("|"):
        assert reading(name, unit) == 50, name


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Power [W] x10", "W"),
        ("Power (10^3 W)", "W"),
        ("Power kilo watt", "W"),
        ("Power (1000 W)", "W"),
        ("Heater (8 kW)", "W"),
        ("Sun [kW/xyz]", "W/m2"),
        ("Sun kW/xyz", "W/m2"),
        ("Boiler 10 kW output", "W"),
        ("Temp_F", "degC"),
        ("Wind [Knobs]", "m/s"),
        ("Volume (UK gal)", "m3"),
        (("Flow [kg/h]", "kg/min"), "kg/s"),
    ],
)
def test_what_may_be_a_unit_is_refused_until_the_campaign_says(header, unit):
    with pytest.raises(InputError, match=r"channels\.x\.unit"):
        reading(header, unit)


def test_the_campaign_settles_a_doubt_or_an_ambiguous_unit():
    assert stated("Temp_F", "degC", "degC") == 50
    assert stated("Boiler 10 kW output", "W", "W") == 50
    assert stated("Pellets [ton]", "kg", "t") == 50_000
    with pytest.raises(InputError, match="in psi, but the campaign says bar"):
        stated("p psi", "Pa", "bar")


def stated(header, to, unit):
    columns = {"x": {"column": header, "unit": unit}}
    return read([header, "50"], channels={"x": Channel("x", to, "X")}, columns=columns).channels[
        "x"
    ]


def test_a_unit_that_only_pint_knows_is_not_passed_over():
    with pytest.raises(InputError, match="`fathoms`"):
        reading("Depth (fathoms)", "m")


def test_a_title_over_several_columns_may_hold_their_unit():
    lines = [
        ",Temperatures [°F],,Flow,Sun",
        "time,t_in,t_out,mass_flow,G",
        "11:00:00,104,113,0.04,9",
    ]
    with pytest.raises(InputError, match="`degF` in the header of `t_out`"):
        read(lines)


def test_a_channel_is_found_by_its_name_without_a_rare_unit_and_the_record_says_so():
    log = read(["wind (knots),t_in", "10,40"])
    assert log.channels["wind"] == pytest.approx([18520 / 3600])
    assert log.files[0]["conventions"] == ["unit-mentioned"]
    assert "conventions" not in read(["wind (km/h),t_in", "10,40"]).files[0]


def test_a_row_of_rare_units_is_a_row_of_units():
    log = read(["pressure,wind,t_in", "Torr,knots,Fahrenheit", "760,10,104"])
    assert [each[0] for each in log.channels.values()] == pytest.approx([40, 5.144444, 101325])


@pytest.mark.parametrize(
    ("name", "says"), [("pressure (psig)", "gauge pressure"), ("volume_flow [Nm3/h]", "at 0 °C")]
)
def test_a_unit_that_counts_from_another_state_is_refused(name, says):
    with pytest.raises(InputError, match=says):
        read([name, "20"])


@pytest.mark.parametrize("first", [1, 8])
def test_each_cell_may_have_its_own_unit(first):
    cells = ["850 W"] * first + ["1,25 kW", "900 W", "3 kg"]
    lines = ["time;power;t_in", *(f"11:00:{at:02};{cell};40,5" for at, cell in enumerate(cells))]
    log = read(lines, channels={"power": Channel("power", "W", "Power")})
    np.testing.assert_allclose(log.channels["power"], [850] * first + [1250, 900, np.nan])
    assert list(messages(log)) == ["unreadable-cell"]
    assert log.files[0]["conventions"] == ["cell-units"]


def test_a_bare_cell_has_the_unit_of_the_header():
    log = read(["t_in,irradiance [kW/m2]", *["40,900 W/m2"] * 6, "40,0.8"])
    assert log.channels["irradiance"] == pytest.approx([900] * 6 + [800])


def test_a_point_whose_cells_all_change_their_unit_is_kept():
    log = read(["t_in,t_out", *["20 °C,30 °C"] * 5, "104 °F,122 °F"])
    assert (log.channels["t_in"][-1], log.channels["t_out"][-1]) == pytest.approx((40, 50))


@pytest.mark.parametrize(
    "sensitivity",
    ["10 uV/(W/m2)", "10 µV/W/m²", "10 µV/Wm-2", "10 uV per W/m2", "10 mV/(kW/m2)", "100 W/m2/mV"],
)
def test_a_raw_signal_is_turned_into_its_channel(sensitivity):
    assert reading("Sun [mV]", "W/m2", cell=9, sensitivity=sensitivity) == pytest.approx(900)


def test_a_current_loop_counts_from_its_zero():
    entry = {"sensitivity": "0.16 mA/degC", "zero": "4 mA"}
    assert reading("T [mA]", "degC", cell=12, **entry) == pytest.approx(50)


@pytest.mark.parametrize(
    ("header", "entry", "says"),
    [
        ("Sun [mV]", {}, "give its sensitivity"),
        ("Sun", {"sensitivity": "10 uV/(W/m2)"}, "no unit for its signal"),
        ("Sun [W/m2]", {"sensitivity": "10 uV/(W/m2)"}, "does not turn a signal in W/m2"),
        ("Sun [mA]", {"sensitivity": "0.01 mA/(W/m2)"}, "signal at a reading of zero"),
    ],
)
def test_a_signal_that_is_not_fully_described_is_refused(header, entry, says):
    with pytest.raises(InputError, match=says):
        reading(header, "W/m2", **entry)


@pytest.mark.parametrize("sensitivity", ["0 uV/(W/m2)", "10", "10 uV/K", "much"])
def test_a_wrong_sensitivity_is_refused_before_any_file_is_read(sensitivity, tmp_path):
    campaign = {
        "specimen": {"name": "Plate", "area": 2, "area_basis": "gross"},
        "channels": {"irradiance": {"sensitivity": sensitivity}},
        "tests": {"a": {"procedure": "efficiency-point", "files": ["a.csv"]}},
    }
    with pytest.raises(InputError, match=r"channels\.irradiance\.sensitivity"):
        evaluate(written(tmp_path, campaign, {"a.csv": ""}))


@pytest.mark.parametrize("code", [888.8, -127, 2500])
def test_a_code_that_fills_most_of_a_column_is_an_open_sensor(code):
    log = read(["t_out [°C]", *[str(code)] * 30, "48.02", "47.98"])
    np.testing.assert_array_equal(log.channels["t_out"], [np.nan] * 30 + [48.02, 47.98])
    assert set(messages(log)) <= {"sentinel-value", "impossible-reading"}


def test_a_sensor_that_is_open_throughout_is_left_out():
    assert list(messages(read(["t_in,t_out", *["40,888.8"] * 30]))) == ["empty-channel"]


def test_a_steady_column_in_fahrenheit_is_no_open_sensor():
    with pytest.raises(InputError, match="degF"):
        read(["t_amb", *["68"] * 30, "59", "58"])


def one_column(header, unit, cells, /, **entry):
    lines = [f"2026-06-17 11:{minute:02}\t{cell}" for minute, cell in enumerate(cells)]
    columns = {"x": {"column": header, **entry}}
    return read(
        [f"time\t{header}", *lines], channels={"x": Channel("x", unit, "X")}, columns=columns
    )


@pytest.mark.parametrize(
    ("header", "unit", "expected"),
    [
        *(
            (x, "degC", 10)
            for x in ("Tin (oF)", "t_in oF", "Tin *F", "Tin¡F", "TdegF", "温度(华氏)")
        ),
        *((x, "W", 5e4) for x in ("Q\uff08kW\uff09", "Q【kW】", "Q \u33be", "QkW", "Q1kW")),
        ("V\uff08\u33a5\uff0fh\uff09", "m3/s", 50 / 3600),
    ],
)
def test_a_unit_in_odd_signs_is_read_and_recorded(header, unit, expected):
    log = one_column(header, unit, [50, 50])
    assert log.channels["x"] == pytest.approx(expected)
    assert log.files[0]["conventions"] == ["unit-mentioned"]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((x, "degC") for x in ("TinF", "T1F", "TinøF", "T_Fahr", "TdegF1")),
        *((x, "W") for x in ("Q kW1", "Q kcalh", "Q_MJph", "QKW", "PeakW", "QBtu")),
        *((x, "W") for x in ("Q(千瓦)", "Q千瓦", "Q кВт", "Q (킬로와트)")),
        *(("p1psi", "Pa"), ("Vgpm", "m3/s"), ("m kgph", "kg/s")),
    ],
)
def test_what_may_hold_a_unit_is_refused_until_one_is_stated(header, unit):
    with pytest.raises(InputError, match="may be its unit") as refusal:
        one_column(header, unit, [50, 50])
    assert refusal.value.key == "channels.x.unit"
    assert one_column(header, unit, [50, 50], unit=unit).channels["x"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *(
            (x, "degC")
            for x in ("T_REF", "T roof", "T of tank", "TankWall", "温度(入口)", "Tin oC")
        ),
        *((x, "W") for x in ("TankWater", "Backwash", "Bulbs", "热量", "Мощность", "Q_SinkWest")),
    ],
)
def test_a_name_that_only_resembles_a_unit_is_a_name(header, unit):
    log = one_column(header, unit, [50, 50])
    assert log.channels["x"] == pytest.approx(50)
    assert "conventions" not in log.files[0]


@pytest.mark.parametrize(
    ("header", "cells", "entry", "expected"),
    [
        ("Q [mA]", [12, 0, 3.6, 3.9, 22], {"zero": "4 mA"}, [4000, None, None, -50, None]),
        ("Q [A]", [0.008, 0, 0.02], {"zero": "12 mA"}, [-2000, None, 4000]),
        ("Q [mA]", [12, 0], {"zero": "0 mA"}, [6000, 0]),
        ("Q [mA]", [12, 0], {"zero": "4 mA", "signal_range": ["0 mA", "20 mA"]}, [4000, -2000]),
        (
            "Q [V]",
            [3, 0],
            {"sensitivity": "1 V/kW", "zero": "1 V", "signal_range": ["0.9 V", "5.2 V"]},
            [2000, None],
        ),
    ],
)
def test_a_broken_loop_is_no_reading(header, cells, entry, expected):
    """NAMUR NE 43 keeps 3.6 mA and less, and 21 mA and more, for failures."""
    log = one_column(header, "W", cells, **{"sensitivity": "2 mA/kW", **entry})
    np.testing.assert_allclose(log.channels["x"], np.array(expected, dtype=float), atol=1e-9)
    assert ("working loop" in messages(log).get("impossible-reading", "")) == (None in expected)
