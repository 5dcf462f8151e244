"""What counts as the same results, between versions and machines."""

import copy

import pytest

from etazero.audit.differences import compare
from tests.reports import laboratory as lab


def compared(change):
    """After `change` has altered the recorded test."""
    fresh = lab.results().to_dict()
    recorded = copy.deepcopy(fresh)
    change(recorded["tests"]["efficiency"])
    return compare(recorded, fresh)


def scaled(node, factor):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, float):
            node[key] = value * factor
        elif isinstance(value, dict | list):
            scaled(value, factor)


@pytest.mark.parametrize(
    "change",
    [
        lambda test: scaled(test, 1 + 3e-7),
        lambda test: test.pop("curves"),
        lambda test: test["fits"].clear(),
        lambda test: test["parameters"]["k0"].pop("components"),
        lambda test: test["parameters"]["k0"]["budget"].reverse(),
        lambda test: test["criteria"].pop(),
        lambda test: test.update(method="Worded otherwise."),
        lambda test: test["findings"].append({"code": "old", "message": "", "severity": "note"}),
    ],
)
def test_rounding_keys_added_later_and_wording_are_no_difference(change):
    assert compared(change).differences == []


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (
            lambda test: test["parameters"]["eta0"].update(
                value=test["parameters"]["eta0"]["value"] + 1e-5
            ),
            "eta0.value",
        ),
        (
            lambda test: test["parameters"]["k0"].update(U=test["parameters"]["k0"]["U"] * 0.99),
            "k0.U",
        ),
        (lambda test: test["parameters"]["k0"].update(unit="W"), "k0.unit"),
        (lambda test: test["parameters"]["k0"].update(value=float("nan")), "k0.value"),
        (lambda test: test["parameters"]["k0"].pop("U"), "k0.U"),
        (lambda test: test["parameters"]["eta0"]["budget"].pop(0), "eta0.budget"),
        (lambda test: test["parameters"].update(extra=test["parameters"]["k0"]), "extra"),
        (lambda test: test["points"].pop(), "points"),
        (lambda test: test["points"][2].update(start="2026-01-01T00:00:00"), "points[2].start"),
        (lambda test: test.update(conforms=not test["conforms"]), "conforms"),
        (lambda test: test.update(verdict="pass"), "verdict"),
        (
            lambda test: test["findings"].append(
                {"code": "old", "message": "", "severity": "departure"}
            ),
            "findings.old",
        ),
    ],
)
def test_a_difference_is_named(change, place):
    (difference,) = compared(change).differences
    assert place in difference.partition(":")[0]


def test_a_test_cannot_be_left_out_of_the_record():
    fresh = lab.results().to_dict()
    assert compare(fresh | {"tests": {}}, fresh).differences[0].startswith("tests.efficiency:")
