"""Ratings on the inlet temperature, into `[declared]` and out of `rating`.

Straight lines are held against the closed form of Duffie and Beckman, FR(τα) = η0/(1 + a1/2c), and
curves against the fluid's energy balance. Unit factors are those of NIST SP 811.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

import etazero
from etazero import InputError
from etazero.measurements.channels import MASS_FLOW
from etazero.plugin import Channels, Outcome, Output, Procedure
from etazero.procedures.collectors.rating import Rating
from etazero.testing import check_procedure
from tests.plugins import standard
from tests.simulators import efficiency as rig
from tests.support import codes, evaluated, message

SPECIMEN = {"name": "Collector", "area": 2.0, "area_basis": "gross"}
LINE = {"fr_ta": 0.70, "fr_ul": 4.0, "test_flow": 0.04}
RATE = 0.02 * 4180


def campaign(declared, specimen=SPECIMEN, **settings):
    return {"specimen": specimen, "declared": declared, "tests": {"rating": settings}}


def rated(declared, specimen=SPECIMEN, **settings):
    return evaluated(campaign(declared, specimen, **settings)).tests["rating"]


def values(test, *names):
    return [test.parameters[name].value for name in names]


def test_a_straight_line_comes_to_the_mean_temperature_with_its_uncertainty():
    test = rated(LINE | {"fr_ta": {"value": 0.7, "U": 0.02, "k": 2}})
    factor = 1 / (1 - 4.0 / (2 * RATE))
    assert values(test, "eta0", "a1") == pytest.approx([0.7 * factor, 4.0 * factor])
    assert pytest.approx(0.02 * factor, rel=1e-4) == test.parameters["eta0"].U
    assert "a2" not in test.parameters and "water" in message(test, "inlet-rating-converted")


def test_us_units_a_glycol_and_a_flow_per_area_are_read():
    american = {"fr_ta": 0.7, "fr_ul": "0.7 Btu/(h ft2 F)", "specific_flow": "14.7 lb/(h ft2)"}
    test = rated(american | {"test_heat_capacity": "0.85 Btu/(lb F)"})
    slope, rate = 0.7 * 5.678263, 14.7 * 0.85 * 5.678263
    assert values(test, "a1") == pytest.approx([slope / (1 - slope / (2 * rate))], rel=1e-5)
    assert "water" not in message(test, "inlet-rating-converted")


def test_a_curve_gives_its_own_power_at_the_mean_temperature_that_follows():
    results = evaluated(campaign(LINE | {"fr_ul2": 0.015}))
    collector, inlet = etazero.Collector(results.to_dict()), np.array([0.0, 20, 50, 80])
    power = 700 - 4 * inlet - 0.015 * inlet**2
    found = collector.power(1000, 20 + inlet + power / (2 * RATE), 20).value
    assert found == pytest.approx(power, abs=0.1)
    assert "declared-unused" not in codes(results)
    assert collector.tested["specific_flow"] == pytest.approx((0.02, 0.02))


def test_a_gross_rating_of_a_specimen_on_aperture_area():
    specimen = {"name": "Collector", "area": 1.6, "area_basis": "aperture", "gross_area": 2.0}
    with pytest.raises(InputError, match="gross area"):
        rated(LINE, specimen)
    gross = LINE | {"area_basis": "gross"}
    peak = values(rated(LINE), "peak_power")
    assert values(rated(gross, specimen), "peak_power") == pytest.approx(peak)
    back = rated(gross, specimen, temperature="inlet", area_basis="gross")
    assert values(back, "fr_ta", "fr_ul") == pytest.approx([0.7, 4.0])


def test_a_flow_per_area_is_per_area_of_the_specimen():
    """0.025 kg/s for each of its 1.6 m² are 0.02 for each of the rating's 2 m²."""
    specimen = {"name": "Collector", "area": 1.6, "area_basis": "aperture", "gross_area": 2.0}
    gross = {"fr_ta": 0.7, "fr_ul": 4.0, "specific_flow": 0.025, "area_basis": "gross"}
    peak = 2.0 * 700 / (1 - 4.0 / (2 * RATE))
    assert values(rated(gross, specimen), "peak_power") == pytest.approx([peak])


@pytest.mark.parametrize(
    ("constants", "at_60"), [({"b0": -0.9}, 1.9), ({"b0": -0.9, "b1": 0.5}, 1.4)]
)
def test_tubes_have_a_negative_b0_up_to_60_degrees(constants, at_60):
    test = rated({"eta0": 0.45, "k0": 1.3} | constants)
    assert test.curves["k_b"].values[5:] == pytest.approx(at_60 * np.array([3, 2, 1, 0]) / 3)
    assert "every plane" in message(test, "modifier-holds-to-60")


def test_the_kind_of_the_specimen_decides_on_a_negative_b0():
    leaky = rated({"eta0": 0.45, "k0": 3.5, "b0": -0.2}, SPECIMEN | {"kind": "tubes"})
    assert leaky.curves["k_b"].values[5] == pytest.approx(1.2)
    with pytest.raises(InputError, match='kind = "tubes"'):
        rated({"eta0": 0.7, "k0": 2.2, "b0": -0.2}, SPECIMEN | {"kind": "flat-plate"})


def test_a_flat_plate_with_b1():
    test, secant = rated(LINE | {"b0": 0.1939, "b1": 0.0055}), 1 / np.cos(np.radians(50)) - 1
    assert test.curves["k_b"].values[4] == pytest.approx(1 - 0.1939 * secant - 0.0055 * secant**2)
    assert "every plane" not in message(test, "modifier-holds-to-60")


def test_a_b0_just_below_zero_is_still_a_flat_plates():
    assert rated({"eta0": 0.45, "k0": 1.3, "b0": -0.01}).curves["k_b"].values[7] == 1


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"fr_ul": -4.0}, "fr_ul"),
        ({"fr_ul2": -0.01}, "fr_ul2"),
        ({"fr_ta": 70}, "fr_ta"),
        ({"fr_ul": None}, "fr_ul"),
        ({"fr_ta": None}, "fr_ta"),
        ({"test_flow": None}, "test_flow"),
        ({"specific_flow": 0.02}, "test_flow"),
        ({"test_flow": 40}, "test_flow"),
        ({"test_flow": 4e-5}, "test_flow"),
        ({"test_flow": 0}, "test_flow"),
        ({"test_heat_capacity": 4.18}, "test_heat_capacity"),
        ({"a2": 0.01}, "a2"),
        ({"b0": -0.19}, "b0"),
        ({"fr_ul": 1.0, "b0": -0.19, "b1": -0.01}, "b0"),
        ({"b0": 19, "b1": 0}, "b0"),
        ({"b1": 0.1}, "b1"),
    ],
)
def test_slips_in_a_rating_are_refused(change, key):
    with pytest.raises(InputError) as refusal:
        rated({name: x for name, x in (LINE | change).items() if x is not None})
    assert refusal.value.key == f"declared.{key}"


def test_the_rating_on_the_inlet_temperature_keeps_the_energy_balance():
    keymark = {"eta0_b": 0.739, "k_d": 0.91, "a1": 3.51, "a2": 0.017}
    test = rated(keymark, temperature="inlet", excess_temperatures=[0, 50])

    def surplus(power, gain, inlet):
        excess = inlet + power / (2 * RATE)
        return gain - 3.51 * excess - 0.017 * excess**2 - power

    for sky, gain in (("blue_sky", 729.0235), ("grey_sky", 0.739 * 0.91 * 400)):
        expected = [brentq(surplus, -500, 1000, args=(gain, inlet)) for inlet in (0, 50)]
        assert test.values(f"{sky}_inlet") == pytest.approx(expected)
    eta0, a1, a2 = values(test, "inlet_eta0", "inlet_a1", "inlet_a2")
    assert 1000 * eta0 - 50 * a1 - 2500 * a2 == pytest.approx(
        test.values("blue_sky_inlet")[1], abs=0.1
    )
    assert test.values("blue_sky") == pytest.approx([729.0235, 511.0235])
    assert "test-flow-assumed" in codes(test)


def test_a_measured_line_is_rated_at_the_flow_of_its_test_or_at_another():
    own = rig.campaign([standard("irradiance", "1 %")])
    own["tests"] |= {
        "rating": {"temperature": "inlet"},
        "slow": {"procedure": "rating", "temperature": "inlet", "inlet_flow": 0.005},
    }
    own["tests"]["efficiency"]["order"] = 1
    tests = evaluated(own, {"log.csv": rig.points(truth=rig.TRUTH | {"k1": 0})}).tests
    (tested,) = values(tests["efficiency"], "specific_flow")
    for name, flow in (("rating", tested), ("slow", 0.005)):
        factor = 1 / (1 + 3.6 / (2 * flow * 4180))
        assert values(tests[name], "fr_ta", "fr_ul") == pytest.approx([0.78 * factor, 3.6 * factor])
        assert tests[name].parameters["fr_ta"].u == pytest.approx(0.0078 * factor, rel=1e-3)
        assert "test-flow-assumed" not in codes(tests[name])


def test_a_plugins_line_is_rated_at_the_mass_flow_of_its_points():
    class Line(Procedure):
        title, provides, channels = "Line", ("steady-state-curve",), Channels((MASS_FLOW,))

        def compute(self, inputs):
            line = {Output("eta0", "", "Peak"): 0.78, Output("k0", "W/(m2 K)", "Loss"): 3.6}
            return Outcome({Output("mass_flow", "kg/s", "Flow"): inputs[MASS_FLOW]}, line)

    tests = {"own": {"files": ["points.csv"]}, "rating": {"temperature": "inlet"}}
    files = {"points.csv": {"mass_flow": [0.039, 0.041]}}
    results = evaluated({"specimen": SPECIMEN, "tests": tests}, files, procedures={"own": Line()})
    (fr_ta,) = values(results.tests["rating"], "fr_ta")
    assert fr_ta == pytest.approx(0.78 / (1 + 3.6 / (2 * RATE)))


def test_an_uncertainty_is_printed_in_us_units_too():
    declared = {"eta0": 0.75, "a1": {"value": 4.0, "U": 0.5678263, "k": 2}}
    test = rated(declared, unit_system="US")
    (table,) = (block for block in test.blocks if block.title == "Parameters in US units")
    (loss,) = (us for _, si, us in table.rows if si.unit == "W/(m2 K)")
    assert pytest.approx(0.1) == loss.U


def test_us_units_are_printed_and_the_results_stay_si():
    declared = LINE | {"fr_ul2": 0.015, "a5": 20441.75}
    test = rated(declared, temperature="inlet", unit_system="US", excess_temperatures=[50])
    tables = {block.title: block.rows for block in test.blocks if hasattr(block, "rows")}
    terms = [row[2].value for row in tables["Efficiency on the inlet temperature"][2:]]
    assert terms == pytest.approx([0.7, 4 / 5.678263, 0.015 / 5.678263 / 1.8], rel=5e-3)
    peak, *_, capacity = tables["Parameters in US units"]
    assert (peak[2].value, capacity[2].value) == pytest.approx((peak[1].value / 0.2930711, 1))
    (row,) = tables["Power against the inlet temperature in US units"]
    assert row[:2] == pytest.approx([90, (700 - 200 - 37.5) / 3.154591], rel=1e-3)
    assert test.parameters["fr_ul"].unit == "W/(m2 K)"


def test_it_keeps_the_contract_of_a_procedure():
    declared = LINE | {"fr_ul2": 0.015, "b0": 0.2, "b1": 0.01, "test_heat_capacity": 3800}
    settings = {"temperature": "inlet", "unit_system": "US"}
    check_procedure(Rating(), None, settings, declared=declared, specimen=SPECIMEN)
