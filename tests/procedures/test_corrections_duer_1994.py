"""The figures of Duer (1994), Meddelelse 268, that can be recomputed from what it prints.

The report gives readings only in tables 3 and 4. Elsewhere its fitted lines are turned back into
readings by the simulator, and the figures that it derives from those lines are checked.
"""

import csv

import numpy as np
import pytest

import etazero
from etazero.collector.model import CollectorModel
from tests.simulators.corrections import COLLECTOR_I, COLLECTOR_II, campaign_of
from tests.support import FIXTURES, evaluated

COLLECTORS = {"I": COLLECTOR_I, "II": COLLECTOR_II}
PRINTED = {
    "efficiency.eta0": ("0.759", "0.813"),  # equations 5 and 6
    "efficiency.k0": ("3.51", "3.98"),
    "efficiency.k1": ("0.008", "0.010"),
    "tilt.a": ("4.03", "4.89"),  # 9 and 11
    "tilt.b": ("-0.009", "-0.009"),
    "tilt.ks_a": ("1.18", "1.14"),  # 14 and 15
    "tilt.ks_b": ("-0.003", "-0.002"),
    "wind.a": ("2.96", "3.45"),  # 22 and 23
    "wind.b": ("0.28", "0.52"),
    "wind.kv_a": ("0.87", "0.81"),  # 25 and 26
    "wind.kv_b": ("0.08", "0.12"),
    "incidence.exponent": ("3.15", "2.76"),  # 38 and 39
    "diffuse.k_d": ("0.82", "0.78"),  # 42 and 43 print 1 − K_d: 0.18 and 0.22
}


@pytest.fixture(scope="module")
def results():
    return {
        name: evaluated(*campaign_of(collector, collector.all_points())).tests
        for name, collector in COLLECTORS.items()
    }


@pytest.mark.parametrize("figure", PRINTED)
@pytest.mark.parametrize("collector", COLLECTORS)
def test_a_printed_figure_comes_out_to_its_last_digit(results, collector, figure):
    test, name = figure.split(".")
    printed = PRINTED[figure][list(COLLECTORS).index(collector)]
    decimals = len(printed.split(".")[1])
    assert f"{results[collector][test].parameters[name].value:.{decimals}f}" == printed


def test_equation_37_k0_of_the_upright_collector(results):
    # The report prints 3.31. Its own lines give 3.51 × 3.22/3.4225 = 3.302.
    found = results["I"]["tilt"].parameters
    upright = 3.51 * (found["ks_a"].value + 90 * found["ks_b"].value)
    assert upright == pytest.approx(3.51 * 3.22 / 3.4225, abs=1e-4)


@pytest.mark.parametrize(("name", "line"), [("I", (4.03, -0.008)), ("II", (4.93, -0.008))])
def test_equations_10_and_12_low_flow_raises_the_upright_loss_by_3_percent(name, line):
    collector = COLLECTORS[name]
    low = [
        collector.in_the_dark(line[0] + line[1] * tilt, tilt=tilt, flow=0.0025, t_in=80.0)
        for tilt in (15, 45, 90)
    ]
    points = {"tilt": collector.tilt_points(), "tilt.low": low}
    tests = evaluated(*campaign_of(collector, points, declared={"tilt": 67.5})).tests
    standard, slow = ([test.parameters[c].value for c in "ab"] for test in tests.values())
    assert slow == pytest.approx(line, rel=1e-3)
    assert round(100 * (np.dot(slow, [1, 90]) / np.dot(standard, [1, 90]) - 1)) == 3


@pytest.mark.parametrize(
    ("danish", "swiss"),
    [((0.759, 3.51, 0.008), (0.758, 3.36, 0.008)), ((0.813, 3.98, 0.010), (0.823, 4.15, 0.010))],
)
def test_section_4_1_1_the_two_laboratories_agree_within_their_uncertainties(danish, swiss):
    excess = np.linspace(0, 80, 9)
    here, there = (
        CollectorModel(eta0, a1=k0, a2=k1).power(800, 0, excess) / 800
        for eta0, k0, k1 in (danish, swiss)
    )
    assert np.abs(here - there).max() < np.hypot(0.015, 0.01)


@pytest.fixture(scope="module")
def flow():
    return etazero.evaluate(FIXTURES / "low-flow-1994" / "campaign.toml").tests["flow"]


@pytest.fixture(scope="module")
def printed():
    with (FIXTURES / "low-flow-1994" / "points.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def test_tables_3_and_4_mean_temperatures_agree_as_far_as_the_rounded_flows_allow(flow, printed):
    # Half a unit in the flow's last digit moves T_m − T_in by the same share.
    rise = printed["printed_t_mean"] - printed["t_in"]
    allowed = rise * 0.00005 / printed["specific_flow"] + 0.1
    assert (np.abs(flow.values("t_mean") - printed["printed_t_mean"]) < allowed).all()


def test_low_flow_costs_less_than_the_6_percent_of_the_summary(flow):
    assert ((flow.values("k_m") > 0.94) & (flow.values("k_m") < 1)).all()


def test_the_five_points_near_0_0026_make_one_level(flow):
    flows = [flow.parameters[f"flow_{n}"].value for n in (1, 2, 3, 4)]
    assert flows == pytest.approx([0.0017, 0.00258, 0.0049, 0.01])
    assert "flow_5" not in flow.parameters
