"""An American rating under `[declared]`, as the parts of the one collector.

η = FR(τα) − FR·UL (Tin − Ta)/G − fr_ul2 (Tin − Ta)²/G,        K = 1 − b0 S − b1 S²
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from etazero.physics import inlet_temperature
from etazero.physics.incidence import Modifier
from etazero.physics.inlet_temperature import LAST_RATED_ANGLE
from etazero.plugin import Declarable, Earlier, Finding, InputError, Quantity, Specimen
from etazero.plugin.needs import Supply

CURVE_KEYS = tuple(
    Declarable(name, unit, label, optional=True)
    for name, unit, label in (
        ("fr_ta", "", "Intercept FR(τα) on the inlet temperature"),
        ("fr_ul", "W/(m2 K)", "Slope FR·UL on the inlet temperature"),
        ("fr_ul2", "W/(m2 K2)", "Second-order loss on the inlet temperature"),
        ("test_flow", "kg/s", "Flow through the collector in its test"),
        ("test_heat_capacity", "J/(kg K)", "Heat capacity of the fluid in the test"),
    )
)
B1 = Declarable("b1", "", "Second constant of the beam modifier", optional=True)

WATER = 4180.0
"""Its heat capacity in J/(kg K), within 0.5 % from 10 to 85 °C."""
POSSIBLE_HEAT_CAPACITY = (1000.0, 5000.0)
POSSIBLE_FLOW = (0.001, 0.3)
"""In kg/(s m²). Pool collectors are tested at 0.07."""

_RATING = ("fr_ta", "fr_ul", "fr_ul2")
_ON_THE_MEAN = ("eta0_b", "eta0", "a1", "k0", "a2", "k1", "a3", "a4", "a6", "a7", "a8")
_IRRADIANCE, _HOTTEST = 1000.0, 80.0
_LEAST_FALLING_B0 = -0.02
"""Down to here, a `b0` alone is a flat plate's 0 with its error."""
_MOST_LOSS_OF_TUBES = 3.0
"""In W/(m² K). It tells them from flat plates where no `kind` is given, as on a claimed sheet."""


def on_mean_temperature(
    curve: Earlier, conditions: Earlier, specimen: Specimen, nominal: bool
) -> Earlier:
    """The curve with `eta0`, `a1` and `a2` in place of a rating. Any other comes back as it is."""
    if curve.test or not any(name in curve for name in _RATING):
        return curve
    if nominal:
        _check_keys(curve, conditions, specimen)
    flow, area_ratio = _flow(curve, conditions, specimen)
    rate = flow * curve.get("test_heat_capacity", WATER)
    fr_ta, fr_ul, fr_ul2 = (curve.get(name, 0.0) for name in _RATING)
    if nominal:
        _check_values(curve, flow, rate)
    # As far as the SRCC's hottest category, or as the collector gains heat.
    recorded = {name: quantity.value for name, quantity in curve.quantities.items()}
    stagnant = _IRRADIANCE * recorded["fr_ta"] / recorded["fr_ul"]
    inlet = np.linspace(0, min(_HOTTEST, stagnant), 17)
    power = fr_ta * _IRRADIANCE - fr_ul * inlet - fr_ul2 * inlet**2
    excess = inlet + inlet_temperature.mean_over_inlet(power, rate)
    bend = curve.quantities.get("fr_ul2")
    order = 2 if bend and (bend.value or bend.u) else 1
    terms = inlet_temperature.fitted_curve(excess, power, _IRRADIANCE, order)
    numbers = dict(zip(("eta0", "a1", "a2"), terms, strict=False))
    if numbers.get("a2", 0) < 0 and nominal:
        numbers["a2"] = 0.0  # the rounding noise of a declared 0
    numbers["specific_flow"] = flow * area_ratio
    numbers |= {name: curve[name] for name in ("a5",) if name in curve}
    quantities = {name: Quantity(value, 0.0, 2.0, "") for name, value in numbers.items()}
    words = {name: word for name in ("edition", "area_basis") if (word := curve.word(name))}
    return Earlier(Supply(quantities, words=words))


def modifier(part: Earlier, curve: Earlier, specimen: Specimen, nominal: bool) -> Modifier | None:
    """Where a declared `b0` rises with the angle, or has a `b1` beside it."""
    if not _is_american(part):
        return None
    if nominal:
        _check_modifier(part, curve, specimen)
    return partial(inlet_temperature.secant_modifier, b0=part["b0"], b1=part.get("b1", 0.0))


def curve_findings(given: Earlier, converted: Earlier) -> Iterator[Finding]:
    if not given.test and "fr_ta" in given:
        fluid = "" if "test_heat_capacity" in given else ", taken to be of water"
        yield Finding(
            "inlet-rating-converted",
            "The declared rating is on the inlet temperature. It was converted to the mean "
            f"temperature for a flow of {converted['specific_flow']:.3g} kg/(s m²){fluid}.",
            remedy="For another fluid, give `test_heat_capacity`." * bool(fluid),
            key="declared.test_heat_capacity",
            values={name: converted[name] for name in converted},
        )


def modifier_findings(beam: Modifier | None) -> Iterator[Finding]:
    if isinstance(beam, partial) and beam.func is inlet_temperature.secant_modifier:
        k, rises = float(beam(LAST_RATED_ANGLE)), beam.keywords["b0"] < _LEAST_FALLING_B0
        yield Finding(
            "modifier-holds-to-60",
            f"The declared modifier holds up to {LAST_RATED_ANGLE:g}°, where it is {k:.2f}. From "
            "there it is taken to fall in a straight line to 0."
            + " It rises with the angle, as across tubes, and is applied in every plane. That "
            "overstates the gain along the tubes, and a Kd that is taken from it." * rises,
            remedy="For tubes, give the tables `k_l` and `k_t`." * rises,
            key="declared.b0",
            values={"k_60": k},
        )


def _is_american(part: Earlier) -> bool:
    if part.test or "b1" in part:
        return not part.test
    rivals = "exponent" in part or any(map(part.table, ("k_b", "k_l", "k_t")))
    return not rivals and "b0" in part and part.quantities["b0"].value < _LEAST_FALLING_B0


def _flow(curve: Earlier, conditions: Earlier, specimen: Specimen) -> tuple[float, float]:
    """Per m² of the rating's area, and that area over the specimen's reference area."""
    basis = curve.word("area_basis") or specimen.area_basis
    own = specimen.reference_area
    area = own if basis == specimen.area_basis else specimen.area_on(str(basis))
    ratio = area / own if area and own else 1.0
    if "test_flow" not in curve:
        return conditions["specific_flow"] / ratio, ratio
    if not area:
        raise _refusal("test_flow", "the area is not known. Give it, or give `specific_flow`.")
    return curve["test_flow"] / area, ratio


def _check_keys(curve: Earlier, conditions: Earlier, specimen: Specimen) -> None:
    if rival := next((name for name in _ON_THE_MEAN if name in curve), None):
        raise _refusal(
            rival, "it is on the mean temperature, and `fr_ta` on the inlet's. Give one set."
        )
    for name in ("fr_ta", "fr_ul"):
        if name not in curve:
            raise _refusal(name, "it is missing. A rating has both `fr_ta` and `fr_ul`.")
    if ("test_flow" in curve) == ("specific_flow" in conditions):
        raise _refusal(
            "test_flow",
            "a rating on the inlet temperature holds at the flow of its test. Give either "
            "`test_flow` in kg/s, or `specific_flow` in kg/(s m2).",
        )
    if not curve.word("area_basis") and specimen.area_basis not in (None, "gross"):
        raise _refusal(
            "area_basis",
            f"American ratings are on gross area, and the specimen is on {specimen.area_basis} "
            "area. Say which the rating is on.",
        )


def _check_values(curve: Earlier, flow: float, rate: float) -> None:
    if not 0 < curve["fr_ta"] <= 1:
        raise _refusal("fr_ta", f"found {curve['fr_ta']:g}. Give a fraction, such as 0.72.")
    if curve["fr_ul"] <= 0 or curve.get("fr_ul2", 0.0) < 0:
        name = "fr_ul" if curve["fr_ul"] <= 0 else "fr_ul2"
        raise _refusal(name, f"found {curve[name]:g}. Give it without the equation's minus sign.")
    low, high = POSSIBLE_HEAT_CAPACITY
    if not low <= (capacity := curve.get("test_heat_capacity", WATER)) <= high:
        raise _refusal("test_heat_capacity", f"found {capacity:g} J/(kg K). Check its unit.")
    slope = curve["fr_ul"] + 2 * _HOTTEST * curve.get("fr_ul2", 0.0)
    if not POSSIBLE_FLOW[0] <= flow <= POSSIBLE_FLOW[1] or slope >= rate:
        raise _refusal(
            "test_flow" if "test_flow" in curve else "specific_flow",
            f"it comes to {flow:.3g} kg/(s m2), at which no collector has this rating. Check its "
            "unit, and the losses.",
        )


def _check_modifier(part: Earlier, curve: Earlier, specimen: Specimen) -> None:
    if "b0" not in part or "exponent" in part or any(map(part.table, ("k_b", "k_l", "k_t"))):
        raise _refusal("b1", "it goes with `b0`, and with no other modifier.")
    b0, b1 = part["b0"], part.get("b1", 0.0)
    loss = next((curve[name] for name in ("a1", "k0") if name in curve), 0.0)
    tubes = specimen.kind == "tubes" if specimen.kind else loss <= _MOST_LOSS_OF_TUBES
    if b0 < _LEAST_FALLING_B0 and (b1 < 0 or not tubes):
        raise _refusal(
            "b0",
            f"found {b0:g}, so the modifier would rise with the angle. It counts as positive for "
            'one that falls: K = 1 − b0 S − b1 S². Only a specimen with `kind = "tubes"` has a '
            "negative b0, with a b1 that is not negative. For others that rise, give the tables "
            "`k_l` and `k_t`.",
        )
    if not (abs(b0) <= 2 and 0 <= 1 - b0 - b1 <= 2.5):
        raise _refusal("b0", f"the modifier would be {1 - b0 - b1:.3g} at 60°. Check b0 and b1.")


def _refusal(key: str, message: str) -> InputError:
    return InputError(message, key=f"declared.{key}")
