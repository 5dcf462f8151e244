"""What a plugin gets wrong must end as its own fault, and never as a pass."""

import tomllib

import pytest
from pydantic import create_model

import etazero
from etazero.plugin.registry import load_procedure, procedure_names
from etazero.procedures import (
    MAIN,
    Channels,
    Finding,
    InputError,
    Outcome,
    Output,
    Procedure,
    Settings,
    setting,
)
from etazero.testing import check_procedure, evaluate_procedure
from tests.plugins import run, standard
from tests.support import FIXTURES, evaluated, message, source


@pytest.mark.parametrize(
    ("method", "returns", "said"),
    [
        ("verdict", lambda: "FAIL", "'FAIL'"),
        ("verdict", lambda: False, "False"),
        ("review", lambda: [Finding("odd", "Odd.", "warning")], "'warning'"),
    ],
)
def test_an_unknown_verdict_or_severity_is_a_procedure_error(method, returns, said, monkeypatch):
    monkeypatch.delenv("ETAZERO_DEBUG")
    attributes = {method: lambda self, result: returns()}
    test = run(lambda inputs, x: {"y": x}, settings={"x": 1.0}, attributes=attributes)
    assert said in message(test, "procedure-error")
    assert not test.complete


HEAT = Output("heat", "W", "Heat")
TABLE = {"t_in": [40.0, 50.0], "delta_t": [5.0, 4.0], "mass_flow": 0.05}
TABLES = {
    "specimen": {"name": "Specimen", "area": 2.0},
    "fluid": {"name": "Plain", "heat_capacity": 4000},
}


def plugin(compute, **members):
    channels = Channels((MAIN.t_in, MAIN.any_rise, MAIN.any_flow))
    members = {"title": "Own", "channels": channels, "compute": compute} | members
    return type("Own", (Procedure,), members)()


def sound(self, inputs):
    return Outcome({HEAT: inputs.heat()})


def reads_in_once(self, inputs):
    return Outcome({HEAT: inputs.once("heat", inputs.heat)})


def reads_before_once(self, inputs):
    heat = inputs.heat()
    return Outcome({HEAT: inputs.once("heat", lambda: heat)})


def named_twice(self, inputs):
    return Outcome({HEAT: inputs.heat(), Output("heat", "kW", "Heat"): inputs.heat() / 1000})


def named_start(self, inputs):
    return Outcome({Output("start", "W", "Heat"): inputs.heat()})


def per_area_unsaid(self, inputs):
    return Outcome({Output("flux", "W/m2", "Flux"): inputs.heat() / inputs.area})


def area_without_errors(self, inputs):
    return Outcome({Output("flux", "W/m2", "Flux"): inputs.heat() / inputs.specimen.area})


def details_of_any_kind(self, inputs):
    return Outcome({HEAT: inputs.heat()}, details={"kinds": {1, 2}})


def no_overview(self, tests):
    raise KeyError("other test")


@pytest.mark.parametrize(
    ("compute", "said"),
    [(reads_in_once, "reads `mass_flow`"), (named_twice, "named `heat`"), (named_start, "`start`")],
)
def test_the_engine_itself_refuses_what_would_give_a_wrong_record(compute, said, monkeypatch):
    monkeypatch.delenv("ETAZERO_DEBUG")
    sources = [source("mass_flow", "1 %")]
    test = evaluate_procedure(plugin(compute), TABLE, uncertainty=sources, **TABLES)
    assert said in message(test, "procedure-error") and not test.complete


def test_once_may_read_what_has_no_error():
    sources = [source("area", "1 %")]
    test = evaluate_procedure(plugin(reads_in_once), TABLE, uncertainty=sources, **TABLES)
    assert test.values("heat").tolist() == [1000, 800]


@pytest.mark.parametrize(
    ("procedure", "said"),
    [
        (plugin(reads_in_once), "whose uncertainty would be lost"),
        (plugin(reads_before_once), "`heat` loses uncertainty"),
        (plugin(named_twice), "named `heat`"),
        (plugin(named_start), "`start` is a key"),
        (plugin(per_area_unsaid), "per_area=True"),
        (plugin(area_without_errors), "not by `inputs.area`"),
        (plugin(details_of_any_kind), "do not fit into results.json"),
        (plugin(sound, overview=no_overview), "KeyError"),
        (plugin(sound, provides=("steady-state-curve",)), "no parameter `eta0`"),
        (plugin(sound, provides="steady-state-curve"), "no tuple"),
        (plugin(sound, title=None), "no `title`"),
    ],
)
def test_check_procedure_catches_each_slip(procedure, said):
    with pytest.raises(AssertionError, match=said):
        check_procedure(procedure, TABLE, **TABLES)


def test_a_fault_in_an_overview_costs_no_result(monkeypatch):
    monkeypatch.delenv("ETAZERO_DEBUG")
    campaign = TABLES | {"tests": {"own": {"files": ["t.csv"]}}}
    own = plugin(sound, overview=no_overview)
    results = evaluated(campaign, {"t.csv": TABLE}, procedures={"own": own})
    assert results.succeeded and "KeyError" in message(results, "procedure-error")


def _with_capacity(unit):
    fields = {"capacity": (float, setting("Capacity", unit=unit))}

    def compute(self, inputs):
        return Outcome(parameters={Output("found", unit, "Found"): inputs.settings.capacity})

    model = create_model("Own", __base__=Settings, **fields)
    return plugin(compute, channels=Channels(), settings_model=model)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"limit": "2 kWh"}, [2, 0]),
        ({"limit": "0.3 kJ/(m2 K)"}, [0, 300]),
        ({"limit": 5, "tests": ["store"]}, [5, 0]),
        ({"limit": 5}, None),
    ],
)
def test_a_setting_belongs_to_its_test(entry, expected):
    procedures = {"store": _with_capacity("kWh"), "plate": _with_capacity("J/(m2 K)")}
    campaign = TABLES | {
        "tests": {name: {"capacity": 7000} for name in procedures},
        "uncertainty": [standard("capacity", 0) | entry],
    }
    if expected is None:
        with pytest.raises(InputError, match="Say which"):
            evaluated(campaign, procedures=procedures)
        return
    tests = evaluated(campaign, procedures=procedures).tests.values()
    assert [test.parameters["found"].u for test in tests] == pytest.approx(expected)


def _examples():
    """For each built-in procedure, the first test of it among the examples."""
    found = {}
    for path in sorted(FIXTURES.glob("*/campaign.toml"), key=lambda path: path.parent.name):
        for test_id, table in tomllib.loads(path.read_text(encoding="utf-8"))["tests"].items():
            found.setdefault(table.get("procedure", test_id), (path, test_id))
    return found


@pytest.mark.parametrize("name", procedure_names())
def test_every_built_in_keeps_the_contract(name):
    path, test_id = _examples()[name]
    campaign = tomllib.loads(path.read_text(encoding="utf-8"))
    files = {file.name: file.read() for file in etazero.evaluate(path).inputs}
    if name == "ground-store":  # each of its many settings costs a grid of its own
        campaign["tests"][test_id]["refinement"] = 0.5
    check_procedure(load_procedure(name), files=files, campaign=campaign, test=test_id)
