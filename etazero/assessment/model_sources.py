"""Which entries of results.json make up the corrected model, and how far its tests reach."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from etazero.errors import InputError, suggestion
from etazero.physics.corrected_collector import CorrectedCollector
from etazero.plugin.context import AngleTable
from etazero.plugin.declarations import Need
from etazero.plugin.specimen import Specimen
from etazero.procedures.collectors.given_set import GivenSet
from etazero.procedures.corrections import model
from etazero.procedures.corrections.conditions import REFERENCE_KEYS, USUAL_FLOW
from etazero.procedures.corrections.standard_curve import STANDARD_CURVE, StandardCurve, curve_from
from etazero.uncertainty.quantity import Quantity

Record = Mapping[str, Any]

_NEEDS = (STANDARD_CURVE, *model.CORRECTION_NEEDS)
_CORRECTED_BY = {
    "tilt": model.TILT_FACTOR,
    "wind": model.WIND_FACTOR,
    "incidence": model.BEAM_MODIFIER,
    "specific_flow": model.FLOW_FACTOR,
}


class ModelSources:
    def __init__(self, document: Record, uses: Sequence[str]) -> None:
        tests: Mapping[str, Record] = document["tests"]
        self._declared: Record = document["declared"]
        able = [i for i in tests if any(tests[i]["procedure"] in n.procedures for n in _NEEDS)]
        if unknown := [name for name in uses if name not in (*able, "declared")]:
            raise InputError(
                f"`{unknown[0]}` is no test of the model. {suggestion(unknown[0], able)}"
            )
        self._tests = {need.name: self._test(need, tests, uses) for need in _NEEDS}
        self._parts = {need.name: self._entries(need) for need in _NEEDS}
        if not self._parts[STANDARD_CURVE.name].keys() & {"eta0", "eta0_b"}:
            raise InputError(
                "the model needs the standard curve. Add an `efficiency` test to the campaign, or "
                "give `eta0`, `k0` and `k1` under [declared]."
            )
        self._specimen = Specimen(**document["specimen"])
        self.area = self._specimen.reference_area
        self.quantities = {
            f"{part}.{name}": Quantity.from_dict(entry)
            for part, entries in self._parts.items()
            for name, entry in entries.items()
            if not isinstance(entry, str) and "value" in entry
        }
        self.tested = self._tested()
        values = {name: quantity.value for name, quantity in self.quantities.items()}
        if left_out := self._curve(values, check=True).left_out:
            raise InputError(
                f"the corrected model has no place for `{'`, `'.join(left_out)}`. The test "
                "`rating` gives the power of such a set.",
                key=f"declared.{left_out[0]}",
            )

    def collector(self, values: Mapping[str, float]) -> CorrectedCollector:
        """With these values for the `quantities`."""
        parts = model.Parts(partial(self._numbers, values), self._table)
        return model.assembled(parts, self._curve(values))

    def corrects(self, condition: str) -> bool:
        if condition == "diffuse_share":
            return any(self._parts[need.name] for need in model.OPTICAL_NEEDS)
        return condition not in _CORRECTED_BY or bool(self._parts[_CORRECTED_BY[condition].name])

    def _numbers(self, values: Mapping[str, float], need: Need) -> dict[str, float]:
        keys = {name: f"{need.name}.{name}" for name in self._parts[need.name]}
        return {name: values[key] for name, key in keys.items() if key in values}

    def _curve(self, values: Mapping[str, float], *, check: bool = False) -> StandardCurve:
        words = {name: word for name, word in self._declared.items() if isinstance(word, str)}
        numbers = self._numbers(values, STANDARD_CURVE)
        return curve_from(GivenSet(numbers, words.get, self._specimen, lambda: self.area, check))

    def _test(self, need: Need, tests: Mapping[str, Record], uses: Sequence[str]) -> Record | None:
        able = [name for name, test in tests.items() if test["procedure"] in need.procedures]
        named = [name for name in able if name in uses]
        if len(named) > 1:
            raise InputError(f"`{'` and `'.join(named)}` both give {need.label}. Keep one.")
        if not able or (not named and "declared" in uses and self._declared_entries(need)):
            return None
        chosen = (named or [name for name in able if name in need.procedures] or able)[0]
        if any(finding["severity"] == "no-result" for finding in tests[chosen]["findings"]):
            if need.required or named:
                raise InputError(
                    f"the test `{chosen}` should give {need.label}, but has no result."
                )
            return None
        return tests[chosen]

    def _entries(self, need: Need) -> Mapping[str, Record]:
        test = self._tests[need.name]
        return test["parameters"] if test else self._declared_entries(need)

    def _declared_entries(self, need: Need) -> Mapping[str, Record]:
        if any(not item.optional and item.name not in self._declared for item in need.declared):
            return {}
        return {i.name: self._declared[i.name] for i in need.declared if i.name in self._declared}

    def _table(self, name: str) -> AngleTable | None:
        entry = self._parts[model.BEAM_MODIFIER.name].get(name)
        return (tuple(entry["angles"]), tuple(entry["values"])) if entry else None

    def _tested(self) -> dict[str, tuple[float, float]]:
        """A condition without a correction is covered only at its value in the standard test."""
        test = self._tests[STANDARD_CURVE.name]
        curve = {name: entry["value"] for name, entry in test["parameters"].items()} if test else {}
        standard = {"incidence": 0.0, "diffuse_share": 0.0, "specific_flow": USUAL_FLOW}
        for channel, keys in REFERENCE_KEYS.items():
            for key in set(keys) & set(self._declared):
                standard[channel.name] = self._declared[key]["value"]
        standard |= curve
        tested = {
            name: (standard[name], standard[name])
            for name in (*_CORRECTED_BY, "diffuse_share")
            if name in standard and not self.corrects(name)
        }
        if "min_excess" in curve:
            tested["excess"] = (curve["min_excess"], curve["max_excess"])
        for name, need in _CORRECTED_BY.items():
            if test := self._tests[need.name]:
                low, high = test["details"]["tested_range"]
                tested[name] = (low, high)
        return tested
