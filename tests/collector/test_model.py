import math
from dataclasses import replace

import numpy as np
import pytest

from etazero.collector.model import CollectorModel
from etazero.physics.iso9806 import SKIES, net_long_wave

KEYMARK = CollectorModel(eta0_b=0.739, k_d=0.91, a1=3.51, a2=0.017, a5=10620, area_basis="gross")
UNGLAZED = CollectorModel(0.5, 0.9, a1=12, a2=0.02, a3=2, a4=0.4, a5=4e4, a6=0.01, a8=1e-6)


def test_reproduces_the_keymark_sheet_of_cener_report_30_4062_0():
    powers = KEYMARK.rated(SKIES["blue_sky"], np.array([0, 10, 30, 50, 70, 83.0]))
    assert powers.round().tolist() == [729, 692, 608, 511, 400, 321]
    assert KEYMARK.stagnation(SKIES["blue_sky"]) == pytest.approx(189.4, abs=0.5)


def test_every_term_by_hand():
    full = replace(UNGLAZED, a7=0.05)
    power = full.power(600, 200, 10, k_b=0.9, wind=5, long_wave=-80, rate=0.001)
    assert power == pytest.approx(360 - 120 - 2 - 40 - 32 - 40 - 16 + 8 - 0.01)


def test_hemispherical_and_beam_efficiency_convert_both_ways():
    assert KEYMARK.eta0 == pytest.approx(0.739 * 0.9865)
    assert KEYMARK.with_eta0(0.9865 * 0.8).eta0_b == pytest.approx(0.8)


def test_another_area_leaves_the_power_of_the_collector():
    other = UNGLAZED.on_area("aperture", 2.0, 1.8)
    conditions = {"k_b": 0.8, "wind": 1.0, "long_wave": -60, "rate": 0.002}
    assert 1.8 * other.power(700, 100, 20, **conditions) == pytest.approx(
        2.0 * UNGLAZED.power(700, 100, 20, **conditions)
    )
    assert (other.area_basis, other.k_d) == ("aperture", 0.9)


@pytest.mark.parametrize("edition", ["2013", "2025"])
def test_another_edition_leaves_the_power_in_any_wind(edition):
    wind = np.linspace(0, 6, 7)
    other = UNGLAZED.in_edition(edition)
    assert (other.a1, other.eta0_b) == pytest.approx((12 - 3 * 2, 0.5 + 3 * 0.01))
    assert other.power(500, 300, 15, wind=wind, long_wave=-70) == pytest.approx(
        UNGLAZED.power(500, 300, 15, wind=wind, long_wave=-70)
    )
    assert other.in_edition("2017").k_d == pytest.approx(0.9)


def test_refuses_what_has_no_equal():
    with pytest.raises(ValueError, match="no a7"):
        replace(UNGLAZED, a7=0.1).in_edition("2025")
    with pytest.raises(ValueError, match="2013, 2017 or 2025"):
        UNGLAZED.in_edition("1994")
    with pytest.raises(ValueError, match="above 0"):
        UNGLAZED.on_area("gross", 0, 2)


def test_stagnation_of_a_straight_line_and_of_no_loss():
    assert CollectorModel(0.8, a1=8).stagnation(SKIES["blue_sky"]) == pytest.approx(1.2 * 130)
    assert math.isnan(CollectorModel(0.8).stagnation(SKIES["blue_sky"]))


def test_nan_spreads_only_through_terms_in_use():
    assert np.isfinite(KEYMARK.power(800, 100, 30, wind=np.nan, long_wave=np.nan))
    assert np.isnan(UNGLAZED.power(800, 100, 30, wind=np.nan))
    assert np.isnan(KEYMARK.power(800, 100, np.nan))


def test_a_black_body_at_air_temperature_gives_no_net_long_wave():
    assert net_long_wave(459.30, 26.85) == pytest.approx(0, abs=0.01)  # σ · 300⁴
