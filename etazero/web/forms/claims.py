"""The form for claims, which read the same in a file of their own and in campaign.toml."""

from collections.abc import Mapping

from etazero.assessment.claims.statement import Claim, Terms
from etazero.web.forms.fields import Group, list_group, model_group
from etazero.web.forms.toml_paths import Document, value_at

_OF_A_RESULT = ("result", "at_least", "at_most", "value", "tolerance")
_AT_A_POINT = {
    "power": "Power at an operating point",
    "efficiency": "Efficiency at an operating point",
}


def claims_group(document: Document, results: Mapping[str, str] | None = None) -> Group:
    """`results` gives the label of each name that is offered for `result`."""
    group = list_group(Claim, document, ("claim",), "Claims", "claim")
    group.adds = {"Add a claim on one result": [{}], "Add a claim on a curve": [{"curve": {}}]}
    for entry in group.groups:
        apart: tuple[str, ...]
        kept: tuple[str, ...]
        [curve], entry.groups = entry.groups, []
        result = entry["result"]
        result.label, result.suggestions = "Result", {**(results or {}), **_AT_A_POINT}
        entry["tolerance"].default = "such as 5 %"
        if value_at(document, curve.path) is None:
            entry.note = "Give a lower or an upper limit, or else a value with its tolerance."
            apart = ("range", "two_sided")
            kept, title = _OF_A_RESULT, "At an operating point, for power and efficiency"
        else:
            entry.note = "Give η0 and the losses, either as k0 and k1 or as a1 and a2."
            apart = ("result", "excess", "at_least", "at_most", "value")
            kept, title = ("tolerance", *(str(one.path[-1]) for one in curve.fields)), "More"
            entry.fields[:0] = curve.fields
        entry.fields = [f for f in entry.fields if f.path[-1] not in apart or f.value is not None]
        entry.fold(title, kept)
    terms = model_group(Terms, document, ("claims",), "Whose claims, on what area, by what rule")
    group.after = [terms]
    return group
