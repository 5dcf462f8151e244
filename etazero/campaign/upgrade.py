"""What a results.json of release 0.1.0 leaves unsaid about its tests. These facts are frozen."""

import re
from collections.abc import Mapping
from typing import Any

_PROVIDES = {
    "efficiency": "steady-state-curve",
    "quasi-dynamic": "collector-model",
    "capacity": "thermal-capacity",
    "tilt": "tilt-factor",
    "wind": "wind-factor",
    "incidence": "beam-modifier",
    "diffuse": "diffuse-modifier",
    "flow": "flow-factor",
}
_WITHOUT_AREA = (
    *("packed-bed", "pressure-drop", "empty-rig", "heat-pump", "heat-pump-period", "humid-air"),
    *("store-cooling", "store-balance", "ground-store", "boiler", "conductivity", "moisture"),
    *("cover", "transmittance", "sizing", "solar-wall"),
)
_PER_AREA = re.compile(
    r"eta0(_b|_\d+)?|eta_col|efficiency(_standard)?|k[01]|a[1-8]|(blue|hazy|grey)_sky|yield"
    r"|measured|estimated"
)
_SAME_ON_ANY_AREA = re.compile(r"k_[a-z](_\w+)?|k[sv]_[ab]|b0|exponent|ratio|cop\w*")


def upgraded(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the keys that later releases added. The document itself is not changed."""
    tests = {test_id: _test(test) for test_id, test in document["tests"].items()}
    return {"revision": 1, **document, "tests": tests}


def _test(test: Mapping[str, Any]) -> Mapping[str, Any]:
    if "provides" in test:
        return {"revision": 1, **test}
    procedure, outputs = test["procedure"], dict(test["outputs"])
    for kind in ("parameters", "points"):
        outputs[kind] = {
            name: {"per_area": _per_area(procedure, name, output["unit"]), **output}
            for name, output in outputs[kind].items()
        }
    provides = [_PROVIDES[procedure]] if procedure in _PROVIDES else []
    return {"revision": 1, **test, "outputs": outputs, "provides": provides}


def _per_area(procedure: str, name: str, unit: str) -> bool | None:
    if procedure in _WITHOUT_AREA or _SAME_ON_ANY_AREA.fullmatch(name):
        return False
    if _PER_AREA.fullmatch(name):
        return True
    return False if unit and "m2" not in unit else None
