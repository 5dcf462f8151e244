"""The plugin contract, as one check that built-in and outside procedures both pass."""

import copy
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar
from unittest import mock

import numpy as np

from etazero.campaign.results import Results
from etazero.campaign.results_reader import load_results
from etazero.collector.parts import FULL_MODEL, STEADY_CURVE
from etazero.errors import InputError
from etazero.plugin.circuit import PROPERTY_UNITS
from etazero.plugin.contract import class_faults
from etazero.plugin.inputs import Inputs
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.record import TestResult
from etazero.plugin.registry import working_procedures
from etazero.testing.in_memory import Columns, Files, campaign_for, evaluate_campaign
from etazero.uncertainty.quantity import Quantity

T = TypeVar("T")
_PROMISED: dict[str, list[tuple[str, ...]]] = {
    STEADY_CURVE: [("eta0",), ("k0", "a1")],
    FULL_MODEL: [("eta0_b",), ("k_d",)],
}
_GROWTH = 1.02
"""Of the area: enough to be seen, and too little to change which windows and terms are chosen."""


def check_procedure(
    procedure: AnyProcedure,
    data: Columns | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    files: Files | None = None,
    campaign: Mapping[str, Any] | None = None,
    test: str = "own",
    **tables: Any,
) -> None:
    """Raises `AssertionError` with each way in which the procedure breaks the contract.

    The arguments are those of `evaluate_procedure`, for an example that gives a result. Or else
    give a whole `campaign` with its `files`, and as `test` the ID of the one to check.
    """
    faults = list(class_faults(procedure))
    if not faults:
        whole, own = (dict(campaign), {}) if campaign else campaign_for(data, settings, tables)
        example = _Example(procedure, whole, {**(files or {}), **own}, test)
        faults = list(example.faults())
    if faults:
        lines = "".join(f"\n- {fault}" for fault in dict.fromkeys(faults))
        raise AssertionError(f"{type(procedure).__name__} breaks the contract:{lines}")


@dataclass
class _Example:
    procedure: AnyProcedure
    campaign: dict[str, Any]
    files: Files
    test: str

    def faults(self) -> Iterator[str]:
        plain = self._evaluated(self.campaign)
        if stops := _stops(plain, self.test):
            yield from stops
            return
        yield from _record_faults(plain)
        yield from _provision_faults(plain.tests[self.test])
        # Every input gets an error, so that none can be lost unseen.
        campaign = self._with_errors(plain.tests[self.test])
        first = self._evaluated(campaign)
        if stops := _stops(first, self.test):
            yield from stops
            return
        yield from self._area_faults(plain, first)
        with mock.patch.object(Inputs, "once", _every_time):
            again = self._evaluated(campaign)
        for name, before, after in _pairs(first.tests[self.test], again.tests[self.test]):
            if before.value != after.value:
                yield f"`{name}` changes from run to run, so something outlives `compute`"
            elif not np.isclose(before.u, after.u, rtol=1e-3, atol=1e-9 * abs(before.value)):
                yield f"`{name}` loses uncertainty, since `once` keeps what an error moves"

    def _evaluated(self, campaign: Mapping[str, Any]) -> Results:
        # The fault of a procedure is to come back as a finding here.
        with mock.patch.dict("os.environ", {"ETAZERO_DEBUG": ""}):
            name = campaign["tests"][self.test].get("procedure", self.test)
            return evaluate_campaign(campaign, self.files, procedures={name: self.procedure})

    def _with_errors(self, test: TestResult) -> dict[str, Any]:
        circuits = self.procedure.circuits
        names = [*test.channels, "area", *(c.prefix + p for c in circuits for p in PROPERTY_UNITS)]
        names += [name for name in self.procedure.settings_model.units() if name in test.settings]
        source = {"distribution": "rectangular", "limit": "0.01 %", "tests": [self.test]}
        sources = [*self.campaign.get("uncertainty", ())]
        sources += [{"quantity": name, **source} for name in dict.fromkeys(names)]
        return self.campaign | {"uncertainty": sources}

    def _area_faults(self, plain: Results, with_errors: Results) -> Iterator[str]:
        campaign = copy.deepcopy(self.campaign)
        specimen = campaign["specimen"]
        sizes = [key for key in specimen if key == "length" or key.endswith("area")]
        if not sizes or not all(isinstance(specimen[key], int | float) for key in sizes):
            return
        specimen |= {key: specimen[key] * _GROWTH for key in sizes}
        test = plain.tests[self.test]
        erring = with_errors.tests[self.test]
        lines = (line for _, quantity, _ in _pairs(erring, erring) for line in quantity.budget)
        knows_area = any(line.quantity in ("area", "length") for line in lines)
        outputs = {**test.point_outputs, **test.parameter_outputs}
        for name, before, after in _pairs(test, self._evaluated(campaign).tests[self.test]):
            inverse = before.value and np.isclose(after.value * _GROWTH, before.value, rtol=1e-6)
            if inverse and not knows_area:
                yield f"`{name}` goes with 1/area, but not by `inputs.area`, which has its errors"
            elif inverse and outputs[name].per_area is None:
                yield f"`{name}` goes with 1/area, but its `Output` does not say `per_area=True`"


def _every_time(inputs: Inputs[Any], name: str, make: Callable[[], T]) -> T:
    return make()


def _stops(results: Results, test: str) -> list[str]:
    findings = (*results.tests[test].findings, *results.findings)
    stops = (f for f in findings if f.severity == "no-result" or f.code == "procedure-error")
    return [f"the example ends in [{finding.code}] {finding.message}" for finding in stops]


def _pairs(first: TestResult, second: TestResult) -> Iterator[tuple[str, Quantity, Quantity]]:
    tables = [(first.parameters, second.parameters)]
    tables += [
        (a.quantities, b.quantities) for a, b in zip(first.points, second.points, strict=False)
    ]
    return ((name, a[name], b[name]) for a, b in tables for name in a if name in b)


def _record_faults(results: Results) -> Iterator[str]:
    try:
        load_results(json.loads(json.dumps(results.to_dict(), allow_nan=False)))
    except (TypeError, ValueError) as error:
        yield f"its labels, details or findings do not fit into results.json: {error}"


def _provision_faults(test: TestResult) -> Iterator[str]:
    needs = [need for each in working_procedures()[0].values() for need in each.needs]
    kinds = {kind for need in needs for kind in need.provided_as}
    for need in needs:
        try:
            need.check_units(test)
        except InputError as error:
            yield error.message.rstrip(".")
    for kind in test.provides:
        if kind not in kinds and (near := get_close_matches(kind, kinds, 1, 0.85)):
            yield f"it provides `{kind}`, which nothing needs. Is `{near[0]}` meant?"
        for names in _PROMISED.get(kind, ()):
            if not any(name in test.parameters for name in names):
                yield f"it provides `{kind}`, but has no parameter `{'` or `'.join(names)}`"
