"""Against the same sums made with pvlib alone, on the year of Greensboro that it ships."""

from functools import cache
from importlib.resources import files

import numpy as np
import pytest

from etazero.errors import InputError
from tests.measurements.test_weather import epw
from tests.simulators.corrections import COLLECTOR_I as PLATE
from tests.simulators.corrections import campaign_of
from tests.support import codes, evaluated

YEAR = files("pvlib") / "data" / "723170TYA.CSV"
SET = {"eta0_b": 0.78, "b0": 0.14, "k_d": 0.9, "a1": 3.6, "a2": 0.014}


def yearly(declared=SET, text=None, **settings):
    campaign = {
        "format": 1,
        "specimen": {"name": "Flat plate", "area": 2.0, "area_basis": "gross"},
        "declared": declared,
        "tests": {"annual-yield": {"weather": "year.csv", "tilt": 35, "azimuth": 200} | settings},
    }
    return evaluated(campaign, {"year.csv": text or YEAR.read_bytes()}).tests["annual-yield"]


@cache
def hours():
    import pandas as pd
    from pvlib import iotools, irradiance, shading, solarposition

    table, _ = iotools.read_tmy3(str(YEAR), coerce_year=1990)
    table.index -= pd.Timedelta(minutes=30)
    sun = solarposition.get_solarposition(table.index, 36.1, -79.95)
    plane = irradiance.get_total_irradiance(
        *(35, 200, sun.zenith, sun.azimuth, table.dni, table.ghi, table.dhi),
        dni_extra=irradiance.get_extra_radiation(table.index),
        albedo=0.2,
        model="haydavies",
    )
    return table.join(plane).assign(
        angle=irradiance.aoi(35, 200, sun.zenith, sun.azimuth),
        # Seen along tubes that run up the slope, as along the axis of a tilted tracker.
        transversal=shading.projected_solar_zenith_angle(sun.zenith, sun.azimuth, 35, 200),
    )


def power(t_mean, k_b=None, loss_factor=1.0):
    from pvlib import iam

    table = hours()
    k_b = iam.ashrae(table.angle, 0.14) if k_b is None else k_b
    excess = t_mean - table.temp_air
    gain = 0.78 * (k_b * table.poa_direct + 0.9 * table.poa_diffuse)
    return gain - loss_factor * (3.6 * excess + 0.014 * excess**2)


def total(hourly):
    return hourly.clip(lower=0).sum() / 1000


def test_yields_and_months():
    test = yearly()
    expected = [total(power(t_mean)) for t_mean in (25, 50, 75)]
    assert test.values("yield") == pytest.approx(expected, rel=0.002)
    assert test.values("collector_yield") == pytest.approx(2 * test.values("yield"))
    months = power(50).groupby(hours().index.month).apply(total)
    assert test.curves["months_1"].values == pytest.approx(months.to_numpy(), rel=0.005)
    assert test.parameters["irradiation"].value == pytest.approx(
        total(hours().poa_global), rel=0.002
    )
    assert test.conforms


def test_the_corrections_of_1994_apply():
    factors = {"ks_a": 1.18, "ks_b": -0.0026, "kv_a": 0.87, "kv_b": 0.08, "k_m": 0.97}
    test = yearly(SET | factors, mean_temperatures=[60])
    losses = (1.18 - 0.0026 * 35) * (0.87 + 0.08 * np.sqrt(hours().wind_speed / 2))
    assert test.values("yield") == pytest.approx([0.97 * total(power(60, None, losses))], rel=0.002)
    assert test.details["corrections"] == ["tilt", "wind", "flow"]


def test_tubes_take_the_angle_across_them():
    tubes = {name: value for name, value in SET.items() if name != "b0"}
    tubes["k_l"] = {"angles": [89.9], "values": [1]}
    tubes["k_t"] = {"angles": [60], "values": [1.5]}
    k_b = np.interp(hours().transversal.abs(), [0, 60, 90], [1, 1.5, 0])
    test = yearly(tubes, mean_temperatures=[50])
    assert test.values("yield") == pytest.approx([total(power(50, k_b))], rel=0.002)
    assert "tube-axis-assumed" in codes(test)


def test_wind_and_sky_terms():
    unglazed = SET | {"a3": 1.5, "a4": 0.5, "a6": 0.02}
    table = hours()
    wind = table.wind_speed / 2 - 3
    sky = (330 - 5.670374e-8 * (table.temp_air + 273.15) ** 4) * (1 + np.cos(np.radians(35))) / 2
    extra = 0.5 * sky - wind * (1.5 * (25 - table.temp_air) + 0.02 * table.poa_global)
    test = yearly(unglazed, epw(), mean_temperatures=[25])
    assert test.values("yield") == pytest.approx([total(power(25) + extra)], rel=0.002)
    with pytest.raises(InputError, match="net_long_wave"):
        yearly(unglazed)


def test_uncertainty_by_the_hours_of_operation():
    """In closed form, ∂Y/∂a1 is the sum of ΔT over the hours that give power."""
    test = yearly(SET | {"a1": {"value": 3.6, "U": 0.2, "k": 2}}, mean_temperatures=[50])
    degree_hours = (50 - hours().temp_air)[power(50) > 0].sum() / 1000
    assert test.points[0].quantities["yield"].u == pytest.approx(0.1 * degree_hours, rel=0.01)


def test_says_what_it_assumes_or_doubts():
    bare = yearly({"eta0": 0.77, "k0": 3.6, "k1": 0.014}, azimuth=0)
    assert {"no-incidence-modifier", "k-d-assumed", "faces-the-pole"} <= set(codes(bare))
    assert not bare.conforms
    assert "no-flow-correction" in codes(yearly(specific_flow=0.004))
    assert "no-flow-correction" not in codes(yearly(specific_flow=0.02))


def test_a_correction_used_beyond_its_test_is_said():
    campaign, logs = campaign_of(PLATE, {"tilt": PLATE.tilt_points()}, declared=SET | {"tilt": 45})
    for tilt in (5, 30):
        campaign["tests"][str(tilt)] = {"procedure": "annual-yield", "weather": "y", "tilt": tilt}
    tests = evaluated(campaign, logs | {"y": YEAR.read_bytes()}).tests
    assert ["extrapolated" in codes(tests[tilt]) for tilt in ("5", "30")] == [True, False]


def at_locations(*locations, **settings):
    campaign = {
        "specimen": {"name": "Flat plate", "area": 2.0, "area_basis": "gross"},
        "declared": SET,
        "tests": {"annual-yield": {"locations": list(locations), **settings}},
    }
    years = {"g.csv": YEAR, "s.csv": files("pvlib") / "data" / "703165TY.csv"}
    return evaluated(campaign, {name: year.read_bytes() for name, year in years.items()})


GREENSBORO = {"name": "Greensboro", "weather": "g.csv", "tilt": 35, "azimuth": 200}


def test_several_locations_give_one_table_of_what_each_gives_alone():
    results = at_locations({"name": "Sand Point", "weather": "s.csv"}, GREENSBORO, azimuth=170)
    test = results.tests["annual-yield"]
    north = yearly(text=results.inputs[0].read(), tilt=40, azimuth=170)
    expected = [*north.values("yield"), *(total(power(t_mean)) for t_mean in (25, 50, 75))]
    assert test.values("yield") == pytest.approx(expected, rel=1e-3)
    assert test.curves["months_4"].values.sum() == pytest.approx(expected[4], rel=1e-3)
    assert [point.labels["location"] for point in test.points[2:4]] == ["Sand Point", "Greensboro"]
    (table,) = (block for block in test.blocks if block.front)
    assert [(row[0], len(row)) for row in table.rows] == [("Sand Point", 6), ("Greensboro", 6)]
    (assumed,) = (finding for finding in test.findings if finding.code == "tilt-assumed")
    assert assumed.values == {"tilt": 40, "location": "Sand Point"}
    assert [file.name for file in results.inputs] == ["s.csv", "g.csv"]


@pytest.mark.parametrize(
    ("locations", "settings", "words"),
    [
        ([GREENSBORO], {"weather": "g.csv"}, "either `weather`"),
        ([GREENSBORO, GREENSBORO], {}, "same name"),
        ([GREENSBORO, {"name": "B", "weather": "absent"}], {}, "locations.2.weather"),
        ([{"name": "B"}], {}, "locations.1.weather"),
        ([], {}, "locations"),
    ],
)
def test_wrong_locations_are_refused(locations, settings, words):
    with pytest.raises(InputError, match=words):
        at_locations(*locations, **settings)
