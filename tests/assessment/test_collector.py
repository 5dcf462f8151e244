"""Expected values are the simulator's truth, or closed forms."""

import json

import numpy as np
import pytest

from etazero.assessment.collector import CorrectedModel, ExtrapolationWarning
from etazero.errors import InputError
from tests.simulators.corrections import COLLECTOR_I as PLATE
from tests.simulators.corrections import campaign_of
from tests.support import evaluated, source

pytestmark = pytest.mark.filterwarnings("error::etazero.assessment.collector.ExtrapolationWarning")

WEATHER = {"incidence": 55.0, "diffuse_share": 0.25, "tilt": 30.0, "wind": 4.5}


def truth(flow):
    at = PLATE.conditions(flow, irradiance=600, diffuse=150, t_amb=10, **WEATHER)
    return PLATE.net_power(at, 50)


def model_of(points, uses=(), **tables):
    return CorrectedModel(evaluated(*campaign_of(PLATE, points, **tables)), uses)


@pytest.fixture(scope="module")
def results():
    sources = [source("mass_flow", "2 %", "normal", k=2)]
    return evaluated(*campaign_of(PLATE, PLATE.all_points(), uncertainty=sources))


@pytest.fixture(scope="module")
def model(results):
    return CorrectedModel(results)


def test_all_five_corrections_at_once(model):
    found = model.power(600, 50, 10, specific_flow=0.0035, **WEATHER)
    assert found.value == pytest.approx(truth(0.0035), rel=1e-3)
    assert (found.unit, found.extrapolated, found.findings) == ("W/m2", False, ())
    assert model.efficiency(600, 50, 10, specific_flow=0.0035, **WEATHER).value == pytest.approx(
        found.value / 600
    )


def test_a_flow_meters_error_scales_the_power_as_a_whole(model):
    # Taken as independent, the errors of η0, k0 and k1 would give about twice as much.
    weather = WEATHER | {"diffuse_share": 0.0}  # K_d has the error of its 60° rule
    found = model.power(600, 70, 10, **weather)
    assert pytest.approx(0.02 * found.value, rel=0.01) == found.U


def test_results_json_gives_the_same_model(results, model, tmp_path):
    (tmp_path / "results.json").write_text(json.dumps(results.to_dict()), encoding="utf-8")
    loaded, direct = (
        m.power(600, 50, 10, **WEATHER) for m in (CorrectedModel.load(tmp_path), model)
    )
    assert (loaded.value, loaded.U) == pytest.approx((direct.value, direct.U))


def test_arrays_broadcast_and_nan_stays_nan(model):
    found = model.efficiency([[600], [0]], [50, np.nan, 50], 10, **WEATHER)
    assert found.value.shape == found.U.shape == found.extrapolated.shape == (2, 3)
    assert np.isnan(found.value).tolist() == [[False, True, False], [True] * 3]
    assert np.isnan(found.U).tolist() == np.isnan(found.value).tolist()
    assert found.value[0, 0] == pytest.approx(truth(0.02) / 600, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("t_mean", 60, 120),
        ("tilt", 20, 5),
        ("wind", 5, 9),
        ("incidence", -70, 85),
        ("specific_flow", 0.002, 0.001),
        ("specific_flow", 0.02, 0.04),
    ],
)
def test_it_says_where_it_is_asked_beyond_its_tests(model, name, inside, outside):
    with pytest.warns(ExtrapolationWarning, match=name):
        found = model.power(
            **{"irradiance": 800, "t_mean": 50, "t_amb": 20, name: [inside, outside]}
        )
    assert found.extrapolated.tolist() == [False, True]
    assert [finding.code for finding in found.findings] == ["extrapolated"]


def test_without_a_correction_only_the_standard_condition_is_covered():
    bare = model_of({"efficiency": PLATE.efficiency_points()})
    assert not bare.power(800, 50, 20, tilt=67.5, wind=2.6, incidence=0).extrapolated
    for name, value in WEATHER.items():
        with pytest.warns(ExtrapolationWarning, match="no correction"):
            assert bare.power(800, 50, 20, **{name: value}).extrapolated


def test_declared_parameters_make_a_model_with_their_uncertainty():
    declared = PLATE.curve() | PLATE.factors() | {"eta0": {"value": 0.759, "U": 0.015, "k": 2}}
    found = model_of({"diffuse": None}, declared=declared)
    assert found.power(600, 50, 10, **WEATHER).value == pytest.approx(truth(0.02))
    assert found.efficiency(800, 50, 20).u == pytest.approx(0.0075)


@pytest.mark.parametrize("peak", ["eta0_b", "eta0"])
def test_a_data_sheets_parameters_on_another_area_make_the_same_model(peak):
    k_d = PLATE.k_i(60)
    eta0 = PLATE.eta0 * (1 if peak == "eta0_b" else 0.85 + 0.15 * k_d)
    sheet = {peak: 0.8 * eta0, "k_d": k_d, "a1": 0.8 * PLATE.k0, "a2": 0.8 * PLATE.k1}
    declared = sheet | PLATE.factors() | {"area_basis": "gross", "diffuse_share": 0.15}
    specimen = {"name": "I", "area_basis": "aperture", "area": 2.0, "gross_area": 2.5}
    found = model_of({"diffuse": None}, declared=declared, specimen=specimen)
    assert found.power(600, 50, 10, **WEATHER).value == pytest.approx(truth(0.02))


def test_an_outdoor_curve_does_not_count_its_diffuse_light_twice():
    outdoors = model_of(
        {"efficiency": PLATE.efficiency_points(diffuse=170.0), "diffuse": None},
        declared=PLATE.factors(),
    )
    assert outdoors.power(600, 50, 10, **WEATHER).value == pytest.approx(truth(0.02), rel=1e-3)


def test_uses_chooses_among_tests_of_one_kind():
    level = [PLATE.in_the_dark(4.0, tilt=tilt) for tilt in (15, 45, 90)]
    points = {"tilt.level": level, "tilt": PLATE.tilt_points()}
    declared = PLATE.curve() | {"tilt": PLATE.tilt}
    slopes = [
        model_of(points, uses, declared=declared).parameters["tilt.ks_b"].value
        for uses in ((), ["tilt-level"])
    ]
    assert slopes == pytest.approx([PLATE.factors()["ks_b"], 0], abs=1e-6)
    with pytest.raises(InputError, match="Did you mean `tilt-level`"):
        model_of(points, ["tilt-levl"], declared=declared)


def test_impossible_conditions_are_refused(model):
    with pytest.raises(ValueError, match="`diffuse_share` is 25"):
        model.power(800, 50, 20, diffuse_share=25)
    with pytest.raises(ValueError, match="`t_amb` is 293"):
        model.power(800, 323, 293)
    with pytest.raises(TypeError, match="`slope` is not a condition"):
        model.power(800, 50, 20, slope=30)


@pytest.mark.parametrize("text", [None, "not JSON", "[]", '{"format": 1}', '{"format": 99}'])
def test_another_file_is_refused_by_name(tmp_path, text):
    if text is not None:
        (tmp_path / "other.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"other\.json"):
        CorrectedModel.load(tmp_path / "other.json")


def test_results_without_a_curve_say_what_to_add():
    with pytest.raises(InputError, match="Add an `efficiency` test"):
        model_of({"diffuse": None}, declared={"exponent": 3})
