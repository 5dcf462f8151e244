"""Which terms of the quasi-dynamic model the data support."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.collector.iso_terms import is_tabulated
from etazero.plugin import SCRUTINY, Finding, Fit, Inputs, NoResult, significant

LEAST_T_RATIO = 3.0

# Of terms that fail together, those of an earlier group go first: a wind term that mimics a1 may
# spoil a1's T-ratio as much as its own.
_GROUPS = (("a3", "a4", "a6", "a7", "a8"), ("a2",), ("b0", "k_d", "a5"), ("a1",))
_CORE = ("k_d", "a1", "a5")
_SINGULAR = 1e8


class Choice(NamedTuple):
    kept: list[str]
    dropped: list[dict[str, str | float | None]]
    findings: list[Finding]
    core: tuple[str, ...]
    """The terms that such a collector cannot be without."""


def supported_terms(
    inputs: Inputs[Any], power: Floats, regressors: Mapping[str, Floats], use: Mask
) -> Choice:
    """Drop one term at a time, and refit, until each is positive with a T-ratio of at least 3."""
    concentrates = inputs.specimen.kind == "concentrating"
    choice = Choice(list(regressors), [], [], ("a5",) if concentrates else _CORE)
    for term in _undetermined({name: values[use] for name, values in regressors.items()}):
        _drop(choice, term, None, "the test did not vary its condition apart from the others")
    while True:
        fit = inputs.trial_fit(power, {t: regressors[t] for t in choice.kept}, use=use, serial=True)
        ratios = _t_ratios(fit)
        failing = [[t for t in group if ratios.get(t, np.inf) < LEAST_T_RATIO] for group in _GROUPS]
        if not any(failing):
            break
        term = min(next(filter(None, failing)), key=ratios.__getitem__)
        why = "it came out negative" if ratios[term] < 0 else "it is too uncertain"
        why += f" (T-ratio {significant(ratios[term], 2)}; 3 is needed)"
        wrong = ratios[term] < -LEAST_T_RATIO and inputs.follows(SCRUTINY)
        _drop(choice, term, ratios[term], why, wrong=wrong and _matters(fit, term, regressors, use))
    if ratios["eta0_b"] < LEAST_T_RATIO or not fit["eta0_b"] > 0:
        raise NoResult(
            "terms-undetermined",
            "The power does not rise with the beam irradiance (T-ratio of `eta0_b`: "
            f"{ratios['eta0_b']:.1f}).",
            remedy="Check that inlet and outlet are not swapped, and add a clear day.",
            values={"t_ratio": ratios["eta0_b"]},
        )
    return choice


def _matters(fit: Fit, term: str, regressors: Mapping[str, Floats], use: Mask) -> bool:
    """Exact readings make any trifle significant."""
    return bool(abs(fit[term]) * np.ptp(regressors[term][use]) > 0.01 * np.ptp(fit.fitted[use]))


def _drop(choice: Choice, term: str, t_ratio: float | None, why: str, wrong: bool = False) -> None:
    choice.kept.remove(term)
    choice.dropped.append({"term": term, "t_ratio": t_ratio})
    message = f"`{term}` was set to 0 and the rest refitted: {why}."
    if term in choice.core:
        message += " Every such collector has it."
    remedy = "Add days that vary more." * (term in choice.core)
    if wrong:
        message += " Scatter does not explain that, so the model does not suit these readings."
        message += " A modifier that rises with the angle is that of tubes." * (term == "b0")
        remedy = "Check the `kind` under [specimen], the terms, and the sensors."
    choice.findings.append(
        Finding(
            "term-dropped",
            message,
            "departure" if term in choice.core or wrong else "note",
            remedy=remedy,
            values={"term": term, "t_ratio": t_ratio},
        )
    )


def _undetermined(regressors: Mapping[str, Floats]) -> list[str]:
    """Terms whose regressor is 0, or follows from those of more basic terms."""
    fixed = [name for name in regressors if name == "eta0_b" or is_tabulated(name)]
    if len(regressors["eta0_b"]) < 2 * len(regressors):
        raise NoResult(
            "too-few-points",
            f"{len(regressors['eta0_b'])} intervals cannot determine {len(regressors)} terms.",
            remedy="Add days, or shorten `interval_minutes`.",
        )
    columns, left = [regressors[name] for name in fixed], []
    for term in (term for group in reversed(_GROUPS) for term in group if term in regressors):
        design = np.column_stack([*columns, regressors[term]])
        lengths = np.linalg.norm(design, axis=0)
        if lengths[-1] > 1e-9 and lengths.all() and np.linalg.cond(design / lengths) < _SINGULAR:
            columns.append(regressors[term])
        else:
            left.append(term)
    return left


def _t_ratios(fit: Fit) -> dict[str, float]:
    ratios = fit.summary.t_ratios
    return {
        term: float(np.copysign(np.inf, fit[term])) if ratio is None else ratio
        for term, ratio in ratios.items()
    }
