"""The names, units and wording of ISO 9806's parameters, for every procedure that gives them."""

from collections.abc import Mapping
from typing import Any

from etazero.collector.model import CollectorModel
from etazero.physics.iso9806 import COEFFICIENTS, REFERENCE_WIND, Edition
from etazero.plugin import Equation, Output, Quantity

TERMS = {
    output.name: output
    for output in (
        Output(
            "eta0_b", "", "Peak efficiency, beam", "η_{0,b}", per_area=True, plausible=(0.2, 1.2)
        ),
        Output("eta0", "", "Peak efficiency, hemispherical", "η_{0,hem}", per_area=True),
        Output("b0", "", "Beam modifier's constant", "b_0", per_area=False),
        Output(
            "k_d", "", "Modifier for diffuse irradiance", "K_d", per_area=False, plausible=(0, 2.5)
        ),
        Output("a1", "W/(m2 K)", "Heat loss coefficient", "a_1", per_area=True, plausible=(0, 90)),
        Output("a2", "W/(m2 K2)", "Rise of the loss with temperature", "a_2", per_area=True),
        Output("a3", "J/(m3 K)", "Rise of the loss with wind", "a_3", per_area=True),
        Output("a4", "", "Gain from long-wave irradiance", "a_4", per_area=True),
        Output("a5", "J/(m2 K)", "Effective thermal capacity", "a_5", per_area=True),
        Output("a6", "s/m", "Fall of the peak efficiency with wind", "a_6", per_area=True),
        Output("a7", "s/m", "Fall of the long-wave gain with wind", "a_7", per_area=True),
        Output("a8", "W/(m2 K4)", "Radiation loss coefficient", "a_8", per_area=True),
    )
}

ANGLE = Output("angle", "deg", "Angle of incidence", "θ")
BEAM_MODIFIER = Output("k_b", "", "Beam modifier", "K_b", per_area=False)

STAGNATION = Output("stagnation", "degC", "Standard stagnation temperature", "T_{stg}", "headline")

WIND_TERMS = ("a3", "a6", "a7")
SKY_TERMS = ("a4", "a7")

_SYMBOLS = {
    "a1": "− a_1 ΔT",
    "a2": "− a_2 ΔT^2",
    "a3": "− a_3 u ΔT",
    "a4": "+ a_4 L",
    "a5": "− a_5 dT_m/dt",
    "a6": "− a_6 u G",
    "a7": "− a_7 u L",
    "a8": "− a_8 ΔT^4",
}


TABLES = {"k_b": ("Beam", "K_b"), "k_l": ("Longitudinal", "K_L"), "k_t": ("Transversal", "K_T")}


def is_tabulated(term: str) -> bool:
    """Whether it is a value of a modifier's table, such as `k_t_50`."""
    return term.rpartition("_")[0] in TABLES


def table_output(angle: int, table: str = "k_b", remark: str = "") -> Output:
    name, symbol = TABLES[table]
    label = f"{name} modifier at {angle}°{remark}"
    return Output(f"{table}_{angle}", "", label, f"{symbol}({angle}°)", per_area=False)


def term_values(model: CollectorModel) -> dict[Output, float]:
    """A model's terms as results. Those that are 0 are left out."""
    names = ["eta0_b", "eta0", "k_d", *(name for name in COEFFICIENTS if getattr(model, name))]
    return {TERMS[name]: getattr(model, name) for name in names}


def model_from(values: Mapping[str, float], edition: Edition) -> CollectorModel:
    """The inverse of `term_values`."""
    known: dict[str, Any] = {n: values[n] for n in ("eta0_b", "k_d", *COEFFICIENTS) if n in values}
    return CollectorModel(**known, edition=edition)


def edition_text(given: Any) -> Any:
    """An edition may be written as a number."""
    return str(given) if isinstance(given, int) else given


def label_with_symbol(name: str) -> str:
    """In a table's cell, only a subscript in braces is lowered."""
    letter, _, subscript = TERMS[name].symbol.partition("_")
    return f"{TERMS[name].label}, {letter}_{{{subscript.strip('{}')}}}"


def cell(quantity: Quantity) -> Quantity | float:
    """Without an uncertainty to round it by, a value takes its column's decimals."""
    return quantity if quantity.u else quantity.value


def basis_text(basis: str | None) -> str:
    return f"{basis} area" if basis else "reference area (basis not stated)"


def model_equation(title: str, terms: Mapping[str, object], details: Mapping[str, str]) -> Equation:
    """The model with the terms at hand, and the edition and area that `details` name."""
    edition = details["edition"]
    losses = " ".join(symbol for name, symbol in _SYMBOLS.items() if name in terms)
    lines = [f"q = η_{{0,b}} (K_b G_b + K_d G_d) {losses}"]
    if "b0" in terms:
        lines.append("K_b = 1 − b_0 (1/cos θ − 1)")
    if any(name in terms for name in SKY_TERMS):
        lines.append("L = E_L − σ T_a^4")
    reference = next(speed for name, speed in REFERENCE_WIND.items() if name == edition)
    if reference and any(name in terms for name in WIND_TERMS):
        lines[0] = lines[0].replace(" u ", " u′ ")
        lines.append(f"u′ = u − {reference:g} m/s")
    note = f"In the form of ISO 9806:{edition}, per m² of {basis_text(details['area_basis'])}."
    return Equation(title, lines, note)
