"""The worked examples of the GUM and its first supplement, through the whole engine."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from etazero.arrays import Floats
from etazero.plugin import Inputs
from etazero.validation.arithmetic import run, source, standard
from etazero.validation.reference import Figure, Reference, figure, printed

ENDS = {"9.2.2": 4.0, "9.2.3": 3.9504, "9.2.4": 17.1572}
"""Section 9.2 prints 95 % intervals. These are the 95.45 % ones of the same distributions."""


def end_gauge() -> Iterator[Figure]:
    def length(_: Inputs[Any], **x: float) -> dict[str, float]:
        expansion = x["d_alpha"] * x["theta"] + x["alpha_s"] * x["d_theta"]
        return {"l": x["l_s"] + x["d"] - x["l_s"] * expansion}

    values = {"l_s": 50_000_623, "d": 215, "alpha_s": 11.5e-6, "theta": -0.1}
    sources = [
        standard("l_s", 75, k=3, dof=18),
        standard("d", 5.8, dof=24, label="repeated"),
        standard("d", 3.9, dof=5, label="random"),
        standard("d", 20, k=3, dof=8, label="systematic"),
        source("alpha_s", 2e-6),
        standard("theta", 0.2),
        source("theta", 0.5, "u-shaped", label="cyclic"),
        source("d_alpha", 1e-6, dof=50),
        source("d_theta", 0.05, dof=2),
    ]
    result = run(length, sources, settings=values | {"d_alpha": 0, "d_theta": 0}).parameters["l"]
    yield figure("Length, nm", result.value, 50_000_838, 0)
    yield printed("u, nm", result.u, "32")
    yield figure("Degrees of freedom", result.dof or np.inf, 16.7, 0.1)
    yield figure("k, between 17 and 16 degrees in table G.2", result.k, 2.165, 0.005)
    found = {line.source: line.contribution or 0.0 for line in result.budget}
    expected = {"l_s": 25, "d_theta": 16.6, "d_alpha": 2.9, "alpha_s": 0, "theta": 0}
    for name, size in expected.items():
        yield figure(f"Contribution of {name}, nm", found[name], size, 0.05)


def impedance() -> Iterator[Figure]:
    def parts(_: Inputs[Any], v: float, i: float, phi: float) -> dict[str, float]:
        return {"R": v / i * np.cos(phi), "X": v / i * np.sin(phi), "Z": v / i}

    observed = {
        "v": np.array([5.007, 4.994, 5.005, 4.990, 4.999]),
        "i": np.array([19.663, 19.639, 19.640, 19.685, 19.678]) / 1000,
        "phi": np.array([1.0456, 1.0438, 1.0468, 1.0428, 1.0433]),
    }
    sources = [standard(k, float(np.std(v, ddof=1) / 5**0.5)) for k, v in observed.items()]
    pairs = [
        {"between": [a, b], "r": float(np.corrcoef(observed[a], observed[b])[0, 1])}
        for a, b in (("v", "i"), ("v", "phi"), ("i", "phi"))
    ]
    means = {name: float(np.mean(values)) for name, values in observed.items()}
    test = run(parts, sources, settings=means, campaign={"correlation": pairs})
    for name, value, u in (
        ("R", "127.732", 0.071),
        ("X", "219.847", 0.295),
        ("Z", "254.260", 0.236),
    ):
        yield printed(f"{name}, Ω", test.parameters[name].value, value)
        yield figure(f"u of {name}, Ω", test.parameters[name].u, u, 6e-4)
    for a, b, r in (("R", "X", "-0.588"), ("R", "Z", "-0.485"), ("X", "Z", "0.993")):
        yield printed(f"Correlation of {a} and {b}", test.correlations[a][b], r)
    shares = sum(line.share for line in test.parameters["R"].budget)
    yield figure("Sum of the shares of R's budget", shares, 1, 1e-6)


def thermometer() -> Iterator[Figure]:
    def calibration(inputs: Inputs[Any], t: Floats, b: Floats) -> dict[str, float]:
        fit = inputs.fit("line", b, {"y1": 1.0, "y2": t - 20})
        return {**fit, "at_30": fit["y1"] + 10 * fit["y2"]}

    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000
    test = run(calibration, table={"t": t, "b": b})
    for name, label, value, u in (
        ("y1", "Intercept, K", "-0.1712", "0.0029"),
        ("y2", "Slope", "0.00218", "0.00067"),
        ("at_30", "Correction at 30 °C, K", "-0.1494", "0.0041"),
    ):
        yield printed(label, test.parameters[name].value, value)
        yield printed("Its u", test.parameters[name].u, u)
    yield figure("Its degrees of freedom", test.parameters["at_30"].dof or np.inf, 9, 9e-6)
    yield printed("Its k, in table G.2", test.parameters["at_30"].k, "2.32")
    yield printed("Correlation of intercept and slope", test.correlations["y1"]["y2"], "-0.930")


def additive(section: str, u: float, of_u: float, of_ends: float) -> Iterator[Figure]:
    """The last two are the tolerances, for the noise of 40,000 draws."""
    widths = dict.fromkeys("abc", 1) | {"d": 10 if section == "9.2.4" else 1}
    sources = [
        standard(name, width) if section == "9.2.2" else source(name, width * 3**0.5)
        for name, width in widths.items()
    ]
    zeros = dict.fromkeys(widths, 0)
    test = run(lambda _, **x: {"y": sum(x.values())}, sources, settings=zeros, monte_carlo=40_000)
    y = test.parameters["y"]
    yield figure("u, by the law of propagation", y.u, np.hypot.reduce([*widths.values()]), 2e-6)
    if (drawn := y.monte_carlo) is None:
        raise ValueError("nothing was drawn")
    yield figure("u, drawn", drawn.u, u, of_u)
    yield figure("Lower end", drawn.low, -ENDS[section], of_ends)
    yield figure("Upper end", drawn.high, ENDS[section], of_ends)
    if section != "9.2.3":
        label = "Linear interval validated (1) or not (0)"
        yield figure(label, bool(drawn.validated), section == "9.2.2", 0)


_SUPPLEMENT = "JCGM 101:2008, section {}. The ends are those of its distribution at 95.45 %."
REFERENCES = (
    Reference("An end gauge", "JCGM 100:2008 (GUM), annex H.1", end_gauge),
    Reference("Correlated inputs", "JCGM 100:2008 (GUM), annex H.2", impedance),
    Reference("A fitted line", "JCGM 100:2008 (GUM), annex H.3", thermometer),
    *(
        Reference(
            f"Monte Carlo, {title}", _SUPPLEMENT.format(section), partial(additive, section, *more)
        )
        for title, section, more in (
            ("normal inputs", "9.2.2", (2.0, 0.025, 0.09)),
            ("equal rectangles", "9.2.3", (2.0, 0.025, 0.08)),
            ("one wide rectangle", "9.2.4", (10.15, 0.08, 0.15)),
        )
    ),
)
