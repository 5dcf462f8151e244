"""The whole corrected equation, with the factors that a campaign found, for page one."""

from collections.abc import Iterable, Iterator, Mapping

from etazero.plugin import Block, Equation, Procedure, TestResult
from etazero.plugin.context import S
from etazero.procedures.corrections.model import CORRECTION_NEEDS, flow_levels
from etazero.procedures.corrections.standard_curve import STANDARD_CURVE
from etazero.uncertainty.quantity import Quantity, rounded, significant

_FACTORS = {"tilt": "K_S", "wind": "K_V", "incidence": "K_i", "diffuse": "K_d", "flow": "K_M"}


class Correction(Procedure[S]):
    """A test that gives one factor of the corrected equation."""

    def overview(self, tests: Mapping[str, TestResult]) -> Iterable[Block]:
        procedures = [need.procedures[0] for need in (STANDARD_CURVE, *CORRECTION_NEEDS)]
        chosen = {name: test for name in procedures if (test := _standing_for(name, tests))}
        factors = {name: test for name, test in chosen.items() if name in _FACTORS}
        lines = [
            "η = K_M·[η_0·K_G − K_S·K_V·(k_0·ΔT + k_1·ΔT^2)/G]",
            *_curve_line(chosen),
            *(line for test in factors.values() for line in factor_lines(test)),
        ]
        note = (
            "ΔT is the mean fluid temperature less the air's in K, G the irradiance in W/m², S the "
            "tilt and i the angle of incidence in degrees, and V the wind in m/s."
        )
        if missing := [name for name in _FACTORS if name not in factors]:
            note += f" Not measured here: {', '.join(missing)}. Such a factor is 1 unless declared."
        yield Equation("Corrected efficiency", lines, note, front=True)


def factor_equation(result: TestResult, note: str) -> Equation:
    """A correction's own lines, for its part of the sheet."""
    return Equation(result.title, list(factor_lines(result)), note)


def factor_lines(test: TestResult) -> Iterator[str]:
    found = test.parameters
    match test.procedure:
        case "tilt":
            yield f"K_S = {_straight_line(found['ks_a'], found['ks_b'])}·S"
        case "wind":
            yield f"K_V = {_straight_line(found['kv_a'], found['kv_b'])}·√V"
        case "incidence":
            tubes = "k_t_10" in found
            symbol, angle = ("K_L", "θ_L") if tubes else ("K_i", "i")
            if tubes:
                yield "K_i = K_L(θ_L)·K_T(θ_T), with K_T as tabulated"
            if "k_i_10" in found:
                yield f"{symbol} as tabulated"
            else:
                yield f"{symbol} = 1 − tan^{{{_value(found['exponent'])}}}({angle}/2)"
        case "diffuse":
            yield f"K_G = (1 − P_d)·K_i + {_value(found['k_d'])}·P_d, for a diffuse share P_d"
        case "flow":
            factors = {
                found[f"flow_{n}"].value: f"{found[f'k_m_{n}'].value:.3f}"
                for n in flow_levels(found)
            }
            factors[found["standard_flow"].value] = "1"
            pairs = (f"{factors[flow]} at {significant(flow, 2)}" for flow in sorted(factors))
            yield f"K_M = {'; '.join(pairs)} kg/(s m^2)"


def _standing_for(procedure: str, tests: Mapping[str, TestResult]) -> TestResult | None:
    """The test that later tests take unless told otherwise."""
    able = [test for test in tests.values() if test.procedure == procedure]
    first = next((test for test in able if test.id == procedure), able[0] if able else None)
    return first if first and first.complete else None


def _curve_line(chosen: Mapping[str, TestResult]) -> Iterator[str]:
    if "efficiency" in chosen:
        found = chosen["efficiency"].parameters
        eta0, k0, k1 = (_value(found[name]) for name in ("eta0", "k0", "k1"))
        share, origin = found["diffuse_share"].value if "diffuse_share" in found else 0, ""
    elif curves := [test.details["curve"] for test in chosen.values() if "curve" in test.details]:
        eta0, k0, k1 = (significant(curves[0][name]) for name in ("eta0", "k0", "k1"))
        share, origin = curves[0]["diffuse_share"], ", as declared"
    else:
        return
    if share and chosen.keys() & {"incidence", "diffuse"}:
        eta0 += f"/K_G(0°, P_d = {share:.2f})"
    yield f"η_0 = {eta0}, k_0 = {k0} W/(m^2 K), k_1 = {k1} W/(m^2 K^2){origin}"


def _value(quantity: Quantity) -> str:
    return rounded(quantity.value, quantity.U)[0]


def _straight_line(intercept: Quantity, slope: Quantity) -> str:
    # Rounded by their uncertainties, the two would no longer give 1 at the reference.
    sign = "−" if slope.value < 0 else "+"
    return f"{intercept.value:.4f} {sign} {significant(abs(slope.value))}"
