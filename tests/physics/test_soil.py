"""Against Hansen (1982), Meddelelse 118, chapters 7 and 8, unless a test names another source."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from etazero.physics.ground.decay import (
    covered_layer_half_life,
    covered_layer_share,
    remaining_share,
)
from etazero.physics.ground.soil import (
    YEAR,
    SoilSample,
    johansen_conductivity,
    undisturbed_temperature,
    volumetric_heat_capacity,
)

DAY = 86400


@pytest.mark.parametrize(("tau", "printed"), [(1.5, 0.415), (3, 0.308)])
def test_two_entries_of_table_4_are_cut_off_instead_of_rounded(tau, printed):
    assert printed < remaining_share(tau) < printed + 0.001


@pytest.mark.parametrize("tau", [0.003, 0.4, 30.0])
def test_the_share_is_the_mean_of_the_profile_in_equation_8_5(tau):
    def profile(x):
        return (math.erf((0.5 - x) / tau**0.5) + math.erf((0.5 + x) / tau**0.5)) / 2

    assert remaining_share(tau) == pytest.approx(quad(profile, -0.5, 0.5)[0], rel=1e-9)


def test_half_is_left_after_the_half_life():
    half_life = covered_layer_half_life(2.0, 1e-6)
    assert covered_layer_share(half_life, 2.0, 1e-6) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("days", "printed", "rounding"),
    [(1, 0.30, 0.005), (7, 0.79, 0.005), (30, 1.6, 0.05), (91, 2.8, 0.05), (182, 4.0, 0.05)],
)
def test_thicknesses_of_table_5(days, printed, rounding):
    thinnest, thickest = (
        covered_layer_half_life(printed + sign * rounding, 0.95e-6) for sign in (-1, 1)
    )
    assert thinnest < days * DAY < thickest


def test_the_test_house_of_section_8_2_keeps_a_little_more_than_printed():
    # The report reads 0.40 at τ = 1.55, where its own table has 0.415 at 1.5 and 0.369 at 2.
    between = 0.415 + (0.369 - 0.415) * 0.1
    assert covered_layer_share(25 * DAY, 1.15, 0.95e-6) == pytest.approx(between, abs=0.002)


def test_decay_outside_its_range():
    assert math.isnan(remaining_share(math.nan))
    with pytest.raises(ValueError, match="negative"):
        remaining_share(-1)
    with pytest.raises(ValueError, match="positive"):
        covered_layer_half_life(0, 1e-6)


@pytest.mark.parametrize(
    ("void_ratio", "water", "weight", "saturation", "conductivity", "capacity", "diffusivity"),
    [(0.58, 0.035, 16.8, 0.16, 1.45, 0.43, 30.6), (0.68, 0.07, 15.8, 0.27, 1.7, 0.47, 31.7)],
)
def test_the_boring_of_section_7_5(
    void_ratio, water, weight, saturation, conductivity, capacity, diffusivity
):
    sand = SoilSample(void_ratio, water, quartz=1.0, coarse=True)
    assert sand.dry_density / 100 == pytest.approx(weight, abs=0.05)
    assert sand.saturation == pytest.approx(saturation, abs=0.005)
    # The report reads these from charts, which can be done to about 5 %.
    found = johansen_conductivity(sand), volumetric_heat_capacity(sand)
    assert found[0] == pytest.approx(conductivity, rel=0.05)
    assert found[1] / 3.6e6 == pytest.approx(capacity, rel=0.05)
    assert found[0] / found[1] * YEAR == pytest.approx(diffusivity, rel=0.05)


def test_saturated_clay_is_the_geometric_mean_of_grains_and_water():
    clay = SoilSample(void_ratio=1.0, water_content=1000 / 2650, quartz=0.0, coarse=False)
    assert johansen_conductivity(clay) == pytest.approx(math.sqrt(2.0 * 0.57))


@pytest.mark.parametrize(("water", "coarse"), [(0.005, True), (0.015, False), (0.4, True)])
def test_johansen_refuses_soil_that_is_too_dry_or_wetter_than_its_pores_allow(water, coarse):
    with pytest.raises(ValueError, match="of the pores"):
        johansen_conductivity(SoilSample(0.58, water, 1.0, coarse))


def test_a_sample_with_nan_is_refused():
    with pytest.raises(ValueError, match="positive"):
        SoilSample(math.nan, 0.1, 1.0, coarse=True)


def test_the_yearly_wave_obeys_the_heat_equation():
    def wave(depth, time):
        return undisturbed_temperature(depth, time, 7.1, 9.2, 1e-6)

    depths, time = np.array([0.5, 2.0, 6.0]), 40 * DAY
    rise = (wave(depths, time + 600) - wave(depths, time - 600)) / 1200
    bend = (wave(depths + 0.01, time) - 2 * wave(depths, time) + wave(depths - 0.01, time)) / 1e-4
    assert rise == pytest.approx(1e-6 * bend, rel=1e-4)
    assert wave(0.0, 0.0) == pytest.approx(7.1 + 9.2)
