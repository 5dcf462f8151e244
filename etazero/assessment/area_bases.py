"""Results on one area, in terms of another. The collector's power stays the same."""

import re

from etazero.campaign.results_reader import StoredResults
from etazero.errors import InputError
from etazero.uncertainty.quantity import Quantity

_PER_AREA = re.compile(
    r"eta0(_b|_\d+)?|eta_col|efficiency(_standard)?|k[01]|a[1-8]|(blue|hazy|grey)_sky|yield"
    r"|measured|estimated"
)
_SAME_ON_ANY_AREA = re.compile(r"k_[a-z](_\w+)?|k[sv]_[ab]|b0|exponent|ratio|cop\w*")


def on_any_area(name: str, unit: str) -> bool:
    """Whether a result is the same whichever area it is referred to."""
    if _PER_AREA.fullmatch(name):
        return False
    return bool(_SAME_ON_ANY_AREA.fullmatch(name)) or (bool(unit) and "m2" not in unit)


def convertible(name: str) -> bool:
    return bool(_PER_AREA.fullmatch(name))


def area_factor(
    results: StoredResults, test: str, basis: str | None, area: float | None, remedy: str = ""
) -> float:
    """What a test's results per m2 are multiplied by, to refer to `area` on `basis`."""
    own_basis = results.area_basis(test)
    own_area = results.area(own_basis)
    if own_basis is None:
        raise InputError(
            "the results do not say which area they refer to. Evaluate them again with "
            "`area_basis` under [specimen].",
            results.name,
        )
    if basis == own_basis and (area is None or own_area is None):
        return 1.0
    area = area or results.area(basis)
    if area is None or own_area is None:
        lacking = basis if area is None else own_basis
        raise InputError(
            f"the results refer to the {area_text(own_basis, own_area)}, and cannot be "
            f"converted to {basis} area while the {lacking} area is unknown. Give "
            f"`{lacking}_area` under [specimen] and evaluate again{remedy}."
        )
    return own_area / area


def area_text(basis: str | None, area: float | None) -> str:
    return f"{basis} area" + (f" of {area:.4g} m²" if area else "")


def scaled(quantity: Quantity, factor: float) -> Quantity:
    """Without its budget. The ratio of the areas is taken as exact."""
    return Quantity(
        factor * quantity.value, factor * quantity.u, quantity.k, quantity.unit, quantity.dof
    )
