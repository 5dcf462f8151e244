"""Every shipped example runs, and its results.json is what the schema says."""

import copy
import json
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

import etazero
from etazero.audit.differences import compare
from tests.public_api import kept_results, result_lines
from tests.support import FIXTURES, command, evaluated, source

SCHEMA = json.loads((files("etazero") / "results.schema.json").read_bytes())
CAMPAIGNS = sorted(
    path.relative_to(FIXTURES).as_posix()
    for path in FIXTURES.glob("*/*.toml")
    if "[specimen]" in path.read_text(encoding="utf-8")
)


def closed(schema):
    """The schema with no room for other keys, so that one which it does not describe is found."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    shut = {"additionalProperties": False} if "properties" in schema else {}
    return shut | {key: closed(value) for key, value in schema.items()}


PUBLISHED, CLOSED = Draft202012Validator(SCHEMA), Draft202012Validator(closed(SCHEMA))


def faults(document, validator=CLOSED):
    return [
        f"{error.json_path}: {error.message[:200]}" for error in validator.iter_errors(document)
    ]


def shape(item):
    if isinstance(item, dict):
        return tuple((key, shape(value)) for key, value in item.items())
    return frozenset(map(shape, item)) if isinstance(item, list) else type(item)


def thinned(document):
    """One point of each shape, since the validator takes seconds for a few hundred."""
    for test in document["tests"].values():
        test["points"] = list({shape(point): point for point in test["points"]}.values())
    return document


def strict_json(data):
    return json.loads(data.decode("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize("campaign", CAMPAIGNS)
def test_an_example_runs_and_meets_the_schema(campaign, tmp_path):
    code, output = command("run", FIXTURES / campaign, "-o", tmp_path, "--no-pdf", "--no-tables")
    assert code == 0, output
    document = strict_json((tmp_path / "results.json").read_bytes())
    released = {line for line in kept_results() if line.startswith(f"{campaign} ")}
    assert released - result_lines(campaign, document) == set()
    assert compare(document, etazero.load_results(document).to_dict()).differences == []
    assert faults(thinned(document)) == []
    first_line = (FIXTURES / campaign).read_text(encoding="utf-8").partition("\n")[0]
    kind = first_line.removeprefix("# ").partition(":")[0]
    assert kind in ("Measured", "Calculated", "Simulated")
    assert bool(document["report"]["simulated"]) == (kind == "Simulated")


def test_what_no_example_has_meets_the_schema():
    calibrated = {"correction": "0.1 %", "certificate": "C-1", "expires": "2020-01-01", "dof": 9}
    table = {"mass_flow": [0.04, 0.041], "delta_t": 8, "irradiance": 900}
    campaign = {
        "specimen": {"name": "x", "area": 2, "area_basis": "gross"},
        "fluid": {"name": "liquid", "heat_capacity": 4000},
        "uncertainty": [
            source("mass_flow", "1 %", "u-shaped", **calibrated),
            source("irradiance", 9),
        ],
        "correlation": [{"between": ["mass_flow", "irradiance"], "r": 0.5}],
        "declared": {"area_basis": "gross", "k_b": {"angles": [0, 60], "values": [1, 0.9]}},
        "claim": [{"result": "points.0.power", "at_least": 1280}],
        "tests": {"efficiency-point": {"files": ["t.csv"]}},
    }
    document = evaluated(campaign, {"t.csv": table}, monte_carlo=1000).to_dict()
    assert document["tests"]["claims"]["verdict"] == "conditional pass"
    assert faults(document) == []

    campaign["tests"]["efficiency-point"]["files"] = ["dark.csv"]
    without_result = evaluated(campaign, {"dark.csv": table | {"irradiance": 0}})
    assert not without_result.succeeded
    assert faults(without_result.to_dict()) == []


@pytest.fixture(scope="module")
def sound():
    return thinned(etazero.evaluate(FIXTURES / "efficiency").to_dict())


_GONE = object()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("format", 2),
        ("tests", _GONE),
        ("campaign.sha256", "abc"),
        ("sources.0.limit", 0.02),
        ("tests.efficiency.conforms", "yes"),
        ("tests.efficiency.verdict", "passed"),
        ("tests.efficiency.findings", [{"code": "outlier"}]),
        ("tests.efficiency.parameters.eta0", 0.78),
        ("tests.efficiency.parameters.eta0.value", None),
        ("tests.efficiency.parameters.eta0.u", -0.01),
        ("tests.efficiency.parameters.eta0.budget.0.share", _GONE),
        ("tests.efficiency.correlations.k0.k1", 1.2),
        ("tests.efficiency.points.0.power", 1500.0),
        ("tests.efficiency.points.0.power.U", _GONE),
        ("tests.efficiency.points.0.end", _GONE),
        ("tests.efficiency.curves.efficiency.y.U", _GONE),
    ],
)
def test_a_broken_document_is_rejected(sound, path, value):
    inner = document = copy.deepcopy(sound)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        inner = inner[step]
    if value is _GONE:
        del inner[last]
    else:
        inner[last] = value
    assert not PUBLISHED.is_valid(document)


def test_keys_of_a_later_version_are_allowed(sound):
    document = copy.deepcopy(sound)
    test = document["tests"]["efficiency"]
    eta0 = test["parameters"]["eta0"]
    places = (document, document["sources"][0], test, eta0, eta0["budget"][0])
    for place in places:
        place["added_later"] = {"a": 1}
    assert faults(document, PUBLISHED) == []
    assert len(faults(document)) == len(places)


def test_the_schema_is_one_and_describes_each_key():
    Draft202012Validator.check_schema(SCHEMA)
    objects = [SCHEMA, *SCHEMA["$defs"].values()]
    keys = [item for each in objects for item in each.get("properties", {}).items()]
    assert [key for key, entry in keys if "description" not in entry] == []
