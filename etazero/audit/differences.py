"""Recorded results against fresh ones, which a later version or other libraries may have made."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

_Path: TypeAlias = tuple[str | int, ...]

OF_VALUE, OF_UNCERTAINTY = 1e-6, 1e-4
TOLERANCE = "a millionth of a value plus a ten-thousandth of its standard uncertainty"

# Other texts are wording, which a later version may improve.
_FIXED_TABLES = {"specimen", "site", "laboratory", "customer", "report", "declared", "settings"}
_FIXED_TEXTS = {"id", "name", "sha256", "procedure", "unit", "verdict", "status", "start", "end"}
# What a sheet always had cannot have been added later.
_OF_EVERY_TEST = {"procedure", "conforms", "verdict", "findings", "parameters", "points"}
_OF_EVERY_QUANTITY = {"value", "u", "U", "k", "unit", "budget"}


def path_text(path: Sequence[str | int]) -> str:
    """
    >>> path_text(["tests", "a", "points", 0, "power"])
    'tests.a.points[0].power'
    """
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


@dataclass
class Differences:
    differences: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What differs only as two versions may: wording, notes, and results added since."""
    numbers: int = 0
    draws: int = 1
    tests: set[str] = field(default_factory=set)
    """Those that have a difference."""

    def differ(self, path: _Path, recorded: Any, fresh: Any, *, remark: bool = False) -> None:
        line = f"{path_text(path)}: recorded {_shown(recorded)}, recomputed {_shown(fresh)}"
        (self.remarks if remark else self.differences).append(line)
        if path[:1] == ("tests",) and not remark:
            self.tests.update(map(str, path[1:2]))


def compare(recorded: Mapping[str, Any], fresh: Mapping[str, Any]) -> Differences:
    """Parameters come first among the differences, being what a reader looks for."""
    found = Differences(draws=(fresh.get("monte_carlo") or {}).get("draws") or 1)
    old, new = ({**document, "versions": None, "format": None} for document in (recorded, fresh))
    _compare(found, (), old, new, 1e-9)
    found.differences.sort(key=lambda line: (".value:" not in line, ".parameters." not in line))
    return found


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.9g}"
    return "nothing" if value is None else json.dumps(value, ensure_ascii=False)[:150]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _compare(found: Differences, path: _Path, old: Any, new: Any, slack: float) -> None:
    if isinstance(old, dict) and isinstance(new, dict):
        _compare_tables(found, path, old, new, slack)
    elif isinstance(old, list) and isinstance(new, list):
        _compare_lists(found, path, old, new, slack)
    elif _is_number(old) and _is_number(new):
        found.numbers += 1
        if not abs(old - new) <= slack + OF_VALUE * abs(new):
            found.differ(path, old, new)
    elif new is None and (size := _size_of_term(path, old)) is not None:
        if size > slack:  # below that it is rounding noise, of a source that has no effect
            found.differ(path, old, new)
    elif old != new or type(old) is not type(new):
        fixed = path[-1] in _FIXED_TEXTS or (_FIXED_TABLES & set(path) and path[-1] != "source")
        wording = isinstance(old, str) and isinstance(new, str) and not fixed
        by_chance = "monte_carlo" in path and path[-1] == "validated"
        found.differ(path, old, new, remark=wording or by_chance or slack == math.inf)


def _size_of_term(path: _Path, entry: Any) -> float | None:
    """What a component or a line of a budget contributes."""
    size = entry.get("contribution") if isinstance(entry, dict) else entry
    return (
        abs(size or 0.0)
        if path[-2:-1] in (("components",), ("budget",)) and _is_number(size)
        else None
    )


def _compare_tables(
    found: Differences, path: _Path, old: dict[str, Any], new: dict[str, Any], slack: float
) -> None:
    slacks = _slacks(found, path, new, slack)
    for key, value in old.items():
        if key == "revision" and (not path or (path[0] == "tests" and len(path) == 2)):
            continue  # it decides how the rest is recomputed
        if key == "dof" and "u" in new and _is_number(value or 0):
            # Thousands of degrees of freedom are as good as infinitely many, and as ill-defined.
            if abs(1 / (value or math.inf) - 1 / (new[key] or math.inf)) > slacks["k"]:
                found.differ((*path, key), value, new[key])
        else:
            _compare(found, (*path, key), value, new.get(key), slacks.get(key, slack))
    always = _OF_EVERY_TEST if "procedure" in new else _OF_EVERY_QUANTITY if "budget" in new else ()
    for key in (key for key in new if key not in old and new[key] is not None):
        if key in always or path == ("tests",) or (*path, key) == ("tests",):
            found.differ((*path, key), None, new[key])
        elif path[-1:] == ("parameters",):
            found.differ((*path, key), None, new[key].get("value"), remark=True)


def _slacks(found: Differences, path: _Path, new: dict[str, Any], slack: float) -> dict[str, float]:
    """How far each entry may be off. Uncertainties come from numerical derivatives."""
    if _is_number(new.get("u")) and _is_number(new.get("value")):
        noise = 1e-9 * abs(new["value"]) + 1e-14
        slack = OF_UNCERTAINTY * new["u"] + noise
        ratio = 10 * OF_UNCERTAINTY if new["u"] > 1000 * noise else math.inf
        return {
            **dict.fromkeys(("value", "u", "components"), slack),
            "U": 3 * slack,
            "k": ratio,
            "budget": slack if ratio < math.inf else math.inf,
            # Another NumPy may draw other random numbers from the same seed.
            "monte_carlo": slack + 15 * new["u"] / math.sqrt(found.draws),
        }
    if "share" in new and "contribution" in new and slack < math.inf:
        contribution, sensitivity = new["contribution"] or 0, abs(new["sensitivity"] or 0)
        negligible = contribution <= 100 * slack
        return {
            **dict.fromkeys(("limit", "divisor"), 0.0),
            "share": OF_UNCERTAINTY,
            "sensitivity": math.inf if negligible else sensitivity * slack / contribution,
            "dof": math.inf if negligible else 1e-3 * (new["dof"] or 0),
        }
    if len(path) == 2:
        return {"correlations": OF_UNCERTAINTY}
    if "rms_residual" in new:  # the diagnostics of an exact fit are rounding noise
        ratios = [abs(ratio or math.inf) for ratio in new.get("t_ratios", {}).values()]
        exact = max(ratios, default=0) > 1e7
        sizes = {key: abs(value) for key, value in new.items() if isinstance(value, float)}
        spread = {key: OF_UNCERTAINTY * size + slack for key, size in sizes.items()}
        return spread | {"t_ratios": 1e-2} | dict.fromkeys(new if exact else (), math.inf)
    return {}


def _compare_lists(
    found: Differences, path: _Path, old: list[Any], new: list[Any], slack: float
) -> None:
    if path[-1] == "findings":
        _compare_findings(found, path, old, new)
    elif (key := _identity(old, new)) is not None:
        recorded, fresh = ({entry[key]: entry for entry in entries} for entries in (old, new))
        for name, entry in recorded.items():
            _compare(found, (*path, name), entry, fresh.get(name), slack)
        for name, entry in fresh.items():
            if name not in recorded:
                matters = path[-1] == "budget" and abs(entry["share"]) > OF_UNCERTAINTY
                found.differ((*path, name), None, entry, remark=not matters)
    elif len(old) != len(new):
        found.differ(path, f"{len(old)} entries", f"{len(new)} entries", remark=slack == math.inf)
    else:
        largest = max((abs(value) for value in new if _is_number(value)), default=0)
        slack += largest * (OF_UNCERTAINTY if path[-1] in ("u", "U", "k") else OF_VALUE)
        for index, (recorded_item, fresh_item) in enumerate(zip(old, new, strict=True)):
            _compare(found, (*path, index), recorded_item, fresh_item, slack)


def _identity(*lists: list[Any]) -> str | None:
    """The key that tells the entries of a list apart, where their order means nothing."""
    for key in ("id", "key", "name"):
        names = [[isinstance(e, dict) and e.get(key) for e in entries] for entries in lists]
        if all(isinstance(name, str) for own in names for name in own) and all(
            len(set(own)) == len(own) for own in names
        ):
            return key
    return None


def _compare_findings(found: Differences, path: _Path, old: list[Any], new: list[Any]) -> None:
    def messages(findings: list[Any]) -> dict[tuple[str, str], list[str]]:
        by_kind: dict[tuple[str, str], list[str]] = {}
        for finding in findings:
            kind = (finding["code"], finding.get("severity", "note"))
            by_kind.setdefault(kind, []).append(finding["message"])
        return by_kind

    recorded, fresh = messages(old), messages(new)
    for code, severity in recorded | fresh:
        before, now = (side.get((code, severity), []) for side in (recorded, fresh))
        if before != now:
            harmless = severity == "note" or len(before) == len(now)
            texts = (" ".join(side) or None for side in (before, now))
            found.differ((*path, code), *texts, remark=harmless)
