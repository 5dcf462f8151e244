"""Expected values are Hansen's (1982), or come from heat balances that are solved here."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve

from etazero.physics.air_collectors import (
    Coefficients,
    Design,
    Fins,
    duct_convection,
    factors,
    flow_factor,
    flow_factor_from_slope,
    predict,
)
from etazero.physics.glazing import Outdoors, effective_tau_alpha

SIGMA = 5.670374419e-8


def test_type_i_is_equations_1_27_to_1_29():
    top, back, h, r = 17.0, 0.6, 23.0, 5.0
    c = h * h + h * top + r * 2 * h
    f_prime = c / (h * (h + back) + h * top + r * (2 * h + back + top) + back * top)
    loss = (h * (h * back + h * top + back * top) + h * back * top + 2 * r * h * (back + top)) / c
    assert factors("I", Coefficients(top, back, h, r, 99.0))[:2] == pytest.approx((loss, f_prime))


def test_type_ii_solves_equations_1_30_to_1_33():
    top, back, h, up, down = 17.0, 0.6, 23.0, 5.0, 3.0
    sun, air = 640.0, 35.0
    cover, plate, wall = np.linalg.solve(
        [[top + h + up, -up, 0], [-up, up + down + 2 * h, -down], [0, -down, back + h + down]],
        [h * air, sun + 2 * h * air, h * air],
    )
    assert plate > wall > air
    found = factors("II", Coefficients(top, back, h, up, down))
    assert found.f_prime * (sun - found.loss * air) == pytest.approx(
        sun - top * cover - back * wall
    )


def test_perfect_fins_act_as_added_surface():
    given = Coefficients(top=8.0, back=0.0, convection=20.0, cover_radiation=0, back_radiation=0)
    tripled = Fins(spacing=0.03, height=0.03, thickness=0.01, conductivity=1e9)
    assert factors("IV", given, tripled).f_prime == pytest.approx(60 / 68)
    plastic = Fins(spacing=0.03, height=0.03, thickness=0.001, conductivity=0.2)
    assert 20 / 28 < factors("IV", given, plastic).f_prime < 21 / 28


@pytest.mark.parametrize("kind", ["IV", "V"])
def test_a_type_without_its_own_data_is_refused(kind):
    with pytest.raises(ValueError, match=f"type {kind} needs"):
        factors(kind, Coefficients(8, 1.7, 14.2, 7.95, 6.25))


@pytest.mark.parametrize("kind", ["I", "III"])
def test_the_prediction_solves_the_balances_with_fourth_powers(kind):
    h, back, sun, t_air, t_amb, tilt = 20.0, 0.4, 700.0, 323.15, 293.15, 45
    t_sky = 273.15 + 1.15 * 20 - 9 * math.cos(math.radians(tilt)) - 5

    def outwards(cover):
        return (5.7 + 3.8 * 3) * (cover - t_amb) + 0.88 * SIGMA * (cover**4 - t_sky**4)

    def balances(temperatures):
        cover, plate, wall = temperatures
        up = SIGMA * (plate**4 - cover**4) / (1 / 0.95 + 1 / 0.88 - 1)
        if kind == "I":
            lost = h * (plate - t_air) + back * (plate - t_amb)
            return up + h * (t_air - cover) - outwards(cover), sun - up - lost, wall - plate
        up += 6.57 * (0.24 - 0.045) * (plate - cover) ** 1.25
        down = SIGMA * (plate**4 - wall**4) / (2 / 0.9 - 1)
        from_wall = h * (wall - t_air) + back * (wall - t_amb)
        return up - outwards(cover), sun - up - down - h * (plate - t_air), down - from_wall

    cover, _, wall = fsolve(balances, [305, 340, 325])
    _, found = predict(Design(kind, back, h, 0.95, 0.88, 0.9), Outdoors(20, 3, tilt), sun, 50)
    expected = sun - outwards(cover) - back * (wall - t_amb)
    assert found.f_prime * (sun - 30 * found.loss) == pytest.approx(expected, 0.01)


def test_a_collector_colder_than_the_air_has_no_top_loss():
    with pytest.raises(ValueError, match="no warmer"):
        predict(Design("III", 1, 20, 0.95, 0.88, 0.9), Outdoors(20, 3, 45), 0, 5)


def test_figure_1_reads_0_84_up_to_30_degrees():
    for angle in (0, 15, 30):
        assert effective_tau_alpha(angle, 0.95, 0.06, 1.526) == pytest.approx(0.84, abs=0.005)


def test_at_brewsters_angle_only_one_polarisation_is_reflected():
    n = 1.5
    reflectance = ((n**2 - 1) / (n**2 + 1)) ** 2 / 2
    found = effective_tau_alpha(math.degrees(math.atan(n)), 1.0, 0.0, n)
    assert found == pytest.approx((1 - reflectance) / (1 + reflectance))


def test_optics_past_90_degrees_and_at_nan():
    assert effective_tau_alpha(90, 0.95, 0.06, 1.526) == 0
    assert math.isnan(effective_tau_alpha(math.nan, 0.95, 0.06, 1.526))


def test_the_flow_factor_of_section_2_1():
    # F″ = 0.86 and F_R = 0.74 with U_L = 8 at 0.023 kg/(s m2).
    assert flow_factor(8 * 0.74 / 0.86, 0.023 * 1006) == pytest.approx(0.86, abs=0.005)
    assert flow_factor_from_slope(8 * 0.74, 0.023 * 1006) == pytest.approx(0.86, abs=0.01)
    assert flow_factor(0, 20) == flow_factor_from_slope(0, 20) == 1
    with pytest.raises(ValueError, match="slope"):
        flow_factor_from_slope(25, 23)


def test_duct_convection_with_the_air_of_coolprop():
    conductivity, prandtl = 0.028083, 0.7044  # CoolProp's, at 50 degC
    expected = 0.022 * 20_000**0.8 * prandtl**0.6 * conductivity / 0.026
    assert duct_convection(20_000, 0.026, 50) == pytest.approx(expected, 0.01)
