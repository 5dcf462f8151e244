"""Against Jensen (1989), Meddelelse 204."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_bvp

from etazero.physics.covers import aerogel_conductance, edge_transmittance
from etazero.physics.leaks import leaked_mass, pressure_at
from etazero.validation.published import EVACUATED


def test_jensen_table_1_as_its_program_computed_it():
    # The program has the exponent 2.7, and takes an arctangent in degrees, which makes ε′ = 1.
    for warm, cold, printed in EVACUATED:
        found = aerogel_conductance(
            0.02, warm, cold, evacuated=True, emittance=1, extinction_exponent=2.7
        )
        assert found.resistance == pytest.approx(printed, abs=0.0055), (warm, cold)


@pytest.mark.parametrize(("warm", "cold", "printed"), [(20, -10, 1.08), (80, 20, 0.87)])
def test_jensen_section_3_3_filled_with_air(warm, cold, printed):
    # The program takes 0.0178 W/(m K) for the text's 0.018: 0.01 W/(m2 K) less through 20 mm.
    found = aerogel_conductance(0.02, warm, cold, evacuated=False)
    assert 1 / (1 / found.resistance - 0.01) == pytest.approx(printed, abs=0.005)


def test_thin_aerogel_radiates_like_two_grey_plates():
    found = aerogel_conductance(1e-9, 40, 10, evacuated=True, emittance=0.2).radiation
    plates = 5.6704e-8 * (313.15**4 - 283.15**4) / 30 / (2 / 0.2 - 1)
    assert found == pytest.approx(1.02205**2 * plates, rel=1e-4)


def u_value(edge_conductance, length):
    edge = edge_transmittance(edge_conductance, 2.16, (0.13, 0.04), 0.8 * 0.004, 1.0)
    return 1 / 2.33 + edge * 2 * (length + 1) / length


@pytest.mark.parametrize(
    ("conductivity", "thickness", "printed"),
    [(200, 5e-3, 0.72), (200, 1e-3, 0.71), (15, 1e-3, 0.68), (15, 1e-4, 0.55), (15, 1e-5, 0.45)],
)
def test_jensen_table_2_edges_of_aluminium_and_steel(conductivity, thickness, printed):
    # The report works with fin constants of two digits, so its last digit is not sure.
    assert u_value(conductivity * thickness / 0.02, 2) == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize(
    ("conductance", "length", "printed"),
    [(0, 1, 0.43), (2, 1, 0.79), (2, 2, 0.70), (30, 1, 0.81), (0.75, 1, 0.76), (0.062, 2, 0.53)],
)
def test_jensen_sections_4_4_and_5_3_3(conductance, length, printed):
    assert u_value(conductance, length) == pytest.approx(printed, abs=0.015)


@pytest.mark.parametrize("width", [0.05, 1.0])
def test_edge_agrees_with_a_numerical_solution_of_the_two_fins(width):
    glass, edge, to_middle = 0.0032, 0.75, 2 / 2.16
    middle = (0.04 + 1.08) / 2.33  # between air at 1 inside and 0 outside

    def slopes(_, y):
        inner = ((y[0] - 1) / 0.13 + to_middle * (y[0] - middle)) / glass
        outer = (y[2] / 0.04 + to_middle * (y[2] - middle)) / glass
        return np.vstack([y[1], inner, y[3], outer])

    def ends(at_edge, at_centre):
        flow = edge * (at_edge[0] - at_edge[2])
        return [glass * at_edge[1] - flow, glass * at_edge[3] + flow, at_centre[1], at_centre[3]]

    grid = np.linspace(0, width / 2, 200)
    solution = solve_bvp(slopes, ends, grid, np.zeros((4, grid.size)), tol=1e-6)
    found = edge_transmittance(edge, 2.16, (0.13, 0.04), glass, width)
    assert found == pytest.approx(glass * solution.y[1, 0], rel=1e-5)


@pytest.mark.parametrize(("years", "printed"), [(15, 380), (20, 285), (25, 228), (30, 190)])
def test_jensen_section_5_2_3_allowed_leak(years, printed):
    allowed = 1e9 * leaked_mass(9900, 0.95 * 0.02, 20) / (365 * years)
    # The report's 4.06 mol per m3 of pores, at 28.96 g/mol.
    assert allowed == pytest.approx(4.06 * 28.96e6 * 0.019 / (365 * years), rel=2e-3)
    # It turns moles into litres at 0 degC, and those into grams with the density at 20 degC.
    assert allowed * 22.41 * 1.2 / 28.96 == pytest.approx(printed, rel=3e-3)


def test_pressure_follows_the_absolute_temperature():
    assert pressure_at(0.0, np.array([200.0]), np.array([273.15])) == pytest.approx([100.0])


def test_nan_gives_nan():
    assert math.isnan(aerogel_conductance(0.02, math.nan, 10, evacuated=True).resistance)
    assert math.isnan(edge_transmittance(math.nan, 2.16, (0.13, 0.04), 0.0032, 1))
    assert math.isnan(pressure_at(20, 100, math.nan))
    assert math.isnan(leaked_mass(math.nan, 1, 20))


@pytest.mark.parametrize(
    "call",
    [
        lambda: aerogel_conductance(0, 40, 10, evacuated=True),
        lambda: aerogel_conductance(0.02, 10, 10, evacuated=True),
        lambda: edge_transmittance(-1, 2.16, (0.13, 0.04), 0.0032, 1),
        lambda: edge_transmittance(1, 2.16, (0, 0.04), 0.0032, 1),
        lambda: pressure_at(20, 100, -300),
        lambda: leaked_mass(1, 0, 20),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(ValueError, match="must be"):
        call()
