"""Expected values are the units' definitions."""

import pytest

from etazero.measurements import units
from etazero.measurements.units import Limit, UnitError, amount


@pytest.mark.parametrize(("given", "wanted"), units._FACTORS)
def test_the_short_table_agrees_with_pint(given, wanted):
    assert units._FACTORS[given, wanted] == pytest.approx(units._factor_from_pint(given, wanted))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("68 °F", "degC", 20),
        ("293.15 K", "degC", 20),
        ("9 degF", "K", 5),
        ("5 °C", "K", 5),
        ("72 kg/(h m²)", "kg/(s m2)", 0.02),
        ("3.5 W/m2K", "W/(m2 K)", 3.5),
        ("4.18 kJ/kgK", "J/(kg K)", 4180),
        ("4.18 kJ/(kg·°C)", "J/(kg K)", 4180),
        ("1 Btu/(lb degF)", "J/(kg K)", 4186.8),
        ("1 gpm", "m3/s", 3.785411784e-3 / 60),
        ("1 gph", "m3/s", 3.785411784e-3 / 3600),
        ("0.9 kW m-2", "W/m2", 900),
        ("36 km/h", "m/s", 10),
        ("1 rad", "deg", 57.29578),
        ("30 %", "", 0.3),
        ("1 mmH2O", "Pa", 9.80665),
        ("2 mm WS", "Pa", 19.6133),
        ("1 inH2O", "Pa", 249.08891),
        ("1 mmHg", "Pa", 133.322387),
        ("3.6 MJ", "kWh", 1),
        ("2 mbar", "Pa", 200),
    ],
)
def test_amounts(text, unit, value):
    assert amount(text, unit) == pytest.approx(value, rel=1e-6)


def test_a_limit_is_a_difference_and_per_cent_is_of_the_reading():
    assert Limit.parse("0.18 degF", "degC").value == pytest.approx(0.1)
    assert Limit.parse("20 mK", "degC").value == pytest.approx(0.02)
    assert Limit.parse("0.1 K", "degC") == Limit.parse("±0.1 °C", "degC") == Limit(0.1)
    assert Limit.parse("2 %", "") == Limit(0.02, relative=True)


@pytest.mark.parametrize(
    "given", ["1,5 K", "K", "5 kg", "5 blips", "1 9**9**9", "5 %", True, [1], "1e999 K", "2 deg"]
)
def test_refusals(given):
    with pytest.raises(UnitError):
        amount(given, "degC")


@pytest.mark.parametrize(
    ("spellings", "unit", "size"),
    [
        ("W/mK, W/(mK), W/m°C, W/m-K, W/m.K, Wm-1K-1, W/m/K", "W/(m K)", 1),
        ("mK", "K", 1e-3),
        ("mK/W", "m K/W", 1),
        ("Wm-2, Wm⁻², W/sqm, W/m\ufffd, w/m2", "W/m2", 1),
        ("ms-1, mps, M/S", "m/s", 1),
        ("kJ/kg°C, kJ/kgC, KJ/KgK, kJkg-1K-1", "J/(kg K)", 1e3),
        ("mPas, mPa.s, mPa·s, cP", "Pa s", 1e-3),
        ("Pas, kg/ms", "Pa s", 1),
        ("Nm3, Nm³, m3(n), cbm", "m3", 1),
        ("Bar, BAR, bar(a), barg, bar abs", "Pa", 1e5),
        ("Mbar, mb, mbar abs", "Pa", 100),
        ("KW, kw, kW_th, kWel, kW(th), kWe", "W", 1e3),
        ("Kg, KG, kgs", "kg", 1),
        ("t, tonne, mt", "kg", 1e3),
        ("Torr", "Pa", 101325 / 760),
        ("psig, PSI, psia, lbf/in2", "Pa", 6894.757),
        ("inHg, in Hg", "Pa", 3386.389),
        ("knots, kn, kts", "m/s", 1852 / 3600),
        ("Btu/hr-ft2, BTU/hr/sq ft, Btu/(h·ft²)", "W/m2", 3.154591),
        ("MMBtu", "J", 1.055056e9),
        ("kcal/h", "W", 1.163),
        ("grad", "deg", 1),
    ],
)
def test_units_mean_what_they_mean_in_this_field(spellings, unit, size):
    """The sizes that are no definitions are from NIST SP 811, appendix B."""
    for spelling in spellings.split(", "):
        assert units.conversion(spelling, unit)[0] == pytest.approx(size, rel=1e-6), spelling


@pytest.mark.parametrize(
    ("text", "unit", "both"),
    [
        ("1 ton", "kg", "1000 kg.*907 kg"),
        ("1 kWh/Tons", "J/kg", "1000 kg.*907 kg"),
        ("1 gr", "kg", "gram.*grain"),
        ("1 MBtu/h", "W", "thousand.*million"),
        ("1 mwh", "kWh", "milliwatt.*megawatt"),
    ],
)
def test_a_unit_with_two_sizes_is_refused_with_both(text, unit, both):
    with pytest.raises(UnitError, match=both):
        amount(text, unit)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("1 W/mK", "W/K"), ("1 degRe", "K"), ("1 dB", ""), ("1 K2/K", "degC")],
)
def test_what_only_pint_would_accept_is_refused(text, unit):
    with pytest.raises(UnitError):
        amount(text, unit)


@pytest.mark.parametrize(("text", "unit"), [("2 barg", "Pa"), ("100 Nm3/h", "m3/s")])
def test_an_amount_that_counts_from_another_state_is_refused(text, unit):
    with pytest.raises(UnitError, match=r"gauge|at the meter"):
        amount(text, unit)
