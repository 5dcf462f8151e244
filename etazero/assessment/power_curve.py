"""A collector's power against temperature, from the results of any test that gives a curve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from etazero.arrays import Floats, Numbers
from etazero.campaign.results_reader import StoredResults
from etazero.errors import InputError, suggestion
from etazero.physics.iso9806 import ParameterSet
from etazero.uncertainty.quantity import Quantity

CONDITIONS = "at normal incidence, in steady state, with a wind of 3 m/s where the model has one"

_TERMS = {"k0": "a1", "k1": "a2", **{name: name for name in ("a1", "a2", "a3", "a6", "a8")}}
_LIQUID_COLLECTOR_TESTS = ("efficiency", "quasi-dynamic", "rating")


@dataclass(frozen=True)
class PowerCurve:
    test: str
    parameters: Mapping[str, Quantity]
    edition: Any
    area_basis: str | None
    tested: tuple[float, float] | None
    """The least and greatest ΔT of the test, in K."""

    def power(self, values: Mapping[str, float], irradiance: float, excess: Numbers) -> Floats:
        """In W/m2, for these values of the parameters."""
        terms: dict[str, Any] = {_TERMS[k]: value for k, value in values.items() if k in _TERMS}
        model = ParameterSet(values["eta0"], edition=self.edition, **terms)
        return model.power(irradiance, 0.0, excess)


def power_curve(results: StoredResults, test: str | None = None) -> PowerCurve:
    """Of the test that is named, or else of the only one that measured a curve."""
    able = {
        test_id: record
        for test_id, record in results.tests.items()
        if "eta0" in record["parameters"] and {"k0", "a1"} & record["parameters"].keys()
        if test_id == test or record["procedure"] in _LIQUID_COLLECTOR_TESTS
    }
    if not able:
        raise InputError("the results hold no efficiency curve.", results.name)
    if test is not None and test not in able:
        raise InputError(f"no test `{test}` gives a curve. {suggestion(test, able)}", results.name)
    measured = [test_id for test_id, record in able.items() if record["procedure"] != "rating"]
    chosen, *others = [test] if test else measured or list(able)
    if others:
        names = "`, `".join([chosen, *others])
        raise InputError(f"several tests give a curve: `{names}`. Name one.", results.name)
    parameters = results.parameters(chosen)
    origins = [chosen, *(origin for origin in able[chosen]["uses"].values() if origin in able)]
    ranges = [results.tests[origin]["parameters"] for origin in origins]
    tested = next(
        ((r["min_excess"]["value"], r["max_excess"]["value"]) for r in ranges if "min_excess" in r),
        None,
    )
    return PowerCurve(
        chosen,
        {name: q for name, q in parameters.items() if name == "eta0" or name in _TERMS},
        able[chosen]["details"].get("edition", "2017"),
        results.area_basis(chosen),
        tested,
    )
