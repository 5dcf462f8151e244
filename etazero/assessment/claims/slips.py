"""Claims that are almost surely mistyped, and would be judged as they stand."""

from collections.abc import Iterator
from typing import Any

from etazero.assessment.claims.outcome import Judgement
from etazero.assessment.claims.statement import Claim
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import Limit, amount, pretty, split_amount
from etazero.plugin import Revision

SLIPS_REFUSED = Revision(
    "A claim with an evident slip is refused, such as a tolerance of 5 or a limit of 78 on η0. It "
    "was judged as it stood, and could then not fail."
)

_STEEPEST_A2 = 1.0
"""In W/(m2 K2). Collectors have a few hundredths."""
_WIDE = 0.2
_FAR_OFF = 5.0
_FAR_OFF_CURVE = 0.3


def refuse_slips(claim: Claim, judgement: Judgement) -> None:
    """Those with which a claim could not fail, or could not pass."""
    if claim.curve:
        refuse_swapped_losses(claim.curve.model.a2, "curve")
        refuse_whole_tolerance(claim.tolerance)
        return
    measured = judgement.decisive.measured
    is_fraction = not measured.unit and 0 < measured.value < 1.5 and measured.value != 1
    for key in ("at_least", "at_most", "value"):
        given = _bare(getattr(claim, key))
        if is_fraction and given and given >= 5 and 50 <= given / measured.value <= 200:
            raise InputError(
                f"found `{key} = {given:g}` for a plain ratio. If that is per cent, write "
                f'{given / 100:g} or "{given:g} %".'
            )
    tolerance, size = _bare(claim.tolerance), abs(judgement.decisive.claimed)
    # The zero of a temperature is arbitrary, so its size says nothing.
    if tolerance and size and measured.unit != "degC" and tolerance >= max(0.5, size / 2):
        own = f', or "{tolerance:g} {measured.unit}" if that is meant' if measured.unit else ""
        raise InputError(
            f"found `tolerance = {tolerance:g}`, which is {100 * tolerance / size:.0f} % of the "
            f'claimed value. Write "{tolerance:g} %" for per cent{own}.'
        )


def refuse_swapped_losses(a2: float, what: str) -> None:
    if abs(a2) > _STEEPEST_A2:
        raise InputError(
            f"the {what} has a2 = {a2:g} W/(m2 K2), where collectors have a few hundredths. Check "
            "whether a1 and a2 are swapped."
        )


def refuse_whole_tolerance(tolerance: Any) -> None:
    limit = Limit.parse(tolerance or 0, "W/m2")
    if limit.relative and limit.value >= 1:
        raise InputError(f'with the tolerance "{tolerance}", any power would pass. Correct it.')


def doubts(claim: Claim, judgement: Judgement) -> Iterator[Finding]:
    """What may be a slip, or may be meant."""
    label, point, tolerance = judgement.label, judgement.decisive, _bare(claim.tolerance)
    unit = point.measured.unit
    if tolerance and (
        claim.curve or (unit != "degC" and tolerance > _WIDE * abs(point.claimed) > 0)
    ):
        yield Finding(
            "tolerance-without-unit",
            f"{label}: the tolerance has no unit, and is taken as "
            f"{f'{tolerance:g} {pretty(unit)}'.strip()}, not as per cent.",
            remedy="Write it in quotes, with its unit or with %.",
        )
    if curve := claim.curve:
        if curve.k1 is None and curve.a2 is None:
            yield missing_a2(label)
        elif curve.model.a2 < 0:
            yield Finding(
                "claimed-a2-negative",
                f"{label}: a2 is negative, so the claimed curve bends upwards.",
                remedy="The model has the minus signs. Give a1 and a2 without them.",
            )
    yield from far_off(judgement)


def far_off(judgement: Judgement) -> Iterator[Finding]:
    if _is_far_off(judgement):
        yield Finding(
            "claim-far-off",
            f"{judgement.label}: the claim is of another size or sign than the result.",
            remedy="Check its unit, its sign and its decimal point.",
        )


def missing_a2(label: str) -> Finding:
    return Finding(
        "claimed-a2-missing",
        f"{label}: no a2 is given, so the claim is judged as a straight line. If its source has "
        "an a2, this overstates the claimed power at high temperatures.",
        remedy="Give `a2`, as 0 for a straight line.",
    )


def _is_far_off(judgement: Judgement) -> bool:
    if judgement.along:
        peak = max(abs(point.measured.value) for point in judgement.along)
        return max(abs(point.difference) for point in judgement.along) > _FAR_OFF_CURVE * peak
    measured, claimed = judgement.decisive.measured, judgement.decisive.claimed
    if measured.unit == "degC" or not claimed or abs(measured.value) <= measured.U:
        return False
    return not 1 / _FAR_OFF <= claimed / measured.value <= _FAR_OFF


def _bare(given: Any) -> float | None:
    """The number, if it was written without a unit."""
    if given is None or (isinstance(given, str) and split_amount(given)[1]):
        return None
    return amount(given, "")
