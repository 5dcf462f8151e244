"""Duer's corrected equation and its factors, as lines for the sheet."""

from collections.abc import Iterator, Mapping

from etazero.collector.assembly import flow_levels
from etazero.collector.model import CollectorModel
from etazero.collector.parts import (
    BEAM_MODIFIER,
    DIFFUSE_MODIFIER,
    FACTORS,
    FLOW_FACTOR,
    FULL_MODEL,
    TILT_FACTOR,
    WIND_FACTOR,
    Parts,
    origin_text,
)
from etazero.plugin import DECLARED, Equation, Need, Quantity, TestResult, rounded, significant


def corrected_equation(parts: Parts, model: CollectorModel | None) -> Equation:
    """The whole equation, with the factors that were measured for this collector."""
    measured = {need: test for need in FACTORS if (test := parts[need].test)}
    if model is not None and parts.curve.test and FULL_MODEL in parts.curve.test.provides:
        return _full_equation(parts, {n: t for n, t in measured.items() if n.name in model.origins})
    lines = ["η = K_M·[η_0·K_G − K_S·K_V·(k_0·ΔT + k_1·ΔT^2)/G]"]
    if model is not None:
        eta0, k0, k1 = (significant(x, 3) for x in (model.eta0_b, model.a1, model.a2))
        origin = ", as declared" * (parts.curve.origin == DECLARED)
        lines.append(f"η_0 = {eta0}, k_0 = {k0} W/(m^2 K), k_1 = {k1} W/(m^2 K^2){origin}")
    lines += [line for need, test in measured.items() for line in _lines(need, test.parameters)]
    notes = [
        "ΔT is the mean fluid temperature less the air's in K, G the irradiance in W/m², S the "
        "tilt and i the angle of incidence in degrees, and V the wind in m/s. η_{0} is a beam's."
    ]
    notes += [finding.message for finding in parts.left_out()]
    if missing := [need.name for need in FACTORS if not parts.earlier(need).test]:
        notes.append(
            f"Not measured here: {', '.join(missing)}. Such a factor is 1 unless declared."
        )
    return Equation("Corrected efficiency", lines, " ".join(notes), front=True)


def _full_equation(parts: Parts, measured: Mapping[Need, TestResult]) -> Equation:
    """A full model prints its own equation, so only the factors on it remain."""
    lines = [line for need, test in measured.items() for line in _lines(need, test.parameters)]
    notes = [
        f"These act on the model of {origin_text(parts.curve.origin)}: K_{{S}} and K_{{V}} on its "
        "terms a_{1} to a_{3}, and K_{M} on its whole power. S is the tilt in degrees."
    ]
    if unused := [n.name for n in FACTORS if parts[n].test and n not in measured]:
        notes.append(f"That model has its own terms for: {', '.join(unused)}.")
    notes += [finding.message for finding in parts.left_out()]
    return Equation(
        "Correction factors", lines or ["No factor applies"], " ".join(notes), front=True
    )


def factor_equation(result: TestResult, factor: Need, note: str) -> Equation:
    """A correction's own lines, for its part of the sheet."""
    return Equation(result.title, list(_lines(factor, result.parameters)), note)


def _lines(factor: Need, found: Mapping[str, Quantity]) -> Iterator[str]:
    if factor is TILT_FACTOR:
        yield f"K_S = {_straight_line(found['ks_a'], found['ks_b'])}·S"
    elif factor is WIND_FACTOR:
        yield f"K_V = {_straight_line(found['kv_a'], found['kv_b'])}·√V"
    elif factor is BEAM_MODIFIER:
        tubes = any(name.startswith("k_t_") for name in found)
        symbol, angle = ("K_L", "θ_L") if tubes else ("K_i", "i")
        if tubes:
            yield "K_i = K_L(θ_L)·K_T(θ_T), with K_T as tabulated"
        if any(name.startswith("k_i_") for name in found):
            yield f"{symbol} as tabulated"
        elif "exponent" in found:
            yield f"{symbol} = 1 − tan^{{{_value(found['exponent'])}}}({angle}/2)"
        elif "b0" in found:
            yield f"{symbol} = 1 − {_value(found['b0'])}·(1/cos {angle} − 1)"
    elif factor is DIFFUSE_MODIFIER:
        yield f"K_G = (1 − P_d)·K_i + {_value(found['k_d'])}·P_d, for a diffuse share P_d"
    elif factor is FLOW_FACTOR and "standard_flow" in found:
        factors = {
            found[f"flow_{n}"].value: f"{found[f'k_m_{n}'].value:.3f}" for n in flow_levels(found)
        }
        factors[found["standard_flow"].value] = "1"
        pairs = (f"{factors[flow]} at {significant(flow, 2)}" for flow in sorted(factors))
        yield f"K_M = {'; '.join(pairs)} kg/(s m^2)"


def _value(quantity: Quantity) -> str:
    return rounded(quantity.value, quantity.U)[0]


def _straight_line(intercept: Quantity, slope: Quantity) -> str:
    # Rounded by their uncertainties, the two would no longer give 1 at the reference.
    sign = "−" if slope.value < 0 else "+"
    return f"{intercept.value:.4f} {sign} {significant(abs(slope.value))}"
