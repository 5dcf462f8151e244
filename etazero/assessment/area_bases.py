"""Results on one area, in terms of another. The collector's power stays the same."""

from etazero.errors import InputError
from etazero.plugin.record import Evaluation
from etazero.plugin.specimen import Specimen
from etazero.uncertainty.ledger import linear
from etazero.uncertainty.quantity import Quantity


def area_factor(
    specimen: Specimen, own: str | None, basis: str | None, area: float | None, remedy: str = ""
) -> float:
    """What results per m2 on their `own` basis are multiplied by, to refer to `area` on `basis`."""
    if own is None:
        raise InputError(
            "the results do not say which area they refer to. Evaluate them again with "
            "`area_basis` under [specimen]."
        )
    own_area = specimen.area_on(own)
    if basis == own and (area is None or own_area is None):
        return 1.0
    area = area or specimen.area_on(str(basis))
    if area is None or own_area is None:
        lacking = basis if area is None else own
        raise InputError(
            f"the results refer to the {area_text(own, own_area)}, and cannot be converted to "
            f"{basis} area while the {lacking} area is unknown. Give `{lacking}_area` under "
            f"[specimen] and evaluate again{remedy}."
        )
    return own_area / area


def area_text(basis: str | None, area: float | None) -> str:
    return f"{basis} area" + (f" of {area:.4g} m²" if area else "")


def scaled(quantity: Quantity, factor: float) -> Quantity:
    """Without its budget. The ratio of the areas is taken as exact."""
    value, u = factor * quantity.value, factor * quantity.u
    return Quantity(value, u, quantity.k, quantity.unit, quantity.dof)


def measured_area(evaluation: Evaluation) -> Quantity | None:
    """The reference area, with the errors that the results share with it."""
    specimen, ledger = evaluation.specimen, evaluation.ledger
    if (area := specimen.reference_area) is None:
        return None
    sizes = {"area": area, "length": specimen.length, "width": specimen.width}
    sources = [(s, size) for s in ledger.sources.values() if (size := sizes.get(s.quantity))]
    for source, size in sources:
        if fix := source.correction:
            area *= 1 + fix.value / (1 if fix.relative else size)
    slopes = [area * source.u / (1 if source.relative else size) for source, size in sources]
    number = linear(area, slopes, [ledger.error(source.id) for source, _ in sources])
    return ledger.parameters([number], ["m2"])[0]
