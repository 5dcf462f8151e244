"""The form for claims, which read the same in a file of their own and in campaign.toml."""

from collections.abc import Mapping

from etazero.assessment.claims.published_sheet import (
    FIGURE_LABELS,
    SHEET_KEYS,
    PowerRow,
    PrintedFigures,
)
from etazero.assessment.claims.statement import AT_A_POINT, Claim, Terms
from etazero.web.forms.fields import Group, list_group, model_group
from etazero.web.forms.parameters import modifier_group, parameter_field, without_synonyms
from etazero.web.forms.toml_paths import Document, KeyPath, table_at, value_at
from etazero.web.forms.wording import menu_of

_OF_A_RESULT = ("result", "at_least", "at_most", "value", "tolerance")
_OF_A_SHEET = ("label", "source", "tolerance", "range", "test", "two_sided")
_USUALLY_PRINTED = ("eta0_b", "k_d", "a1", "a2", "eta_col")
_USUAL_RESULTS = {
    key: FIGURE_LABELS[key] for key in ("eta0", "eta0_b", "k_d", "a1", "a2", "a5", "b0")
}


def claims_group(document: Document, results: Mapping[str, str] | None = None) -> Group:
    """`results` gives the label of each name that is offered for `result`, if they are known."""
    group = list_group(Claim, document, ("claim",), "Claims", "claim")
    group.adds = {
        "Add a claim on one result": [{}],
        "Add a claim on a curve": [{"curve": {}}],
        "Add a published sheet": [{"sheet": {}}],
    }
    for entry in group.groups:
        apart: tuple[str, ...]
        kept: tuple[str, ...]
        sheet = entry["sheet"]
        entry.fields.remove(sheet)
        [curve], entry.groups = entry.groups, []
        result = entry["result"]
        result.label, result.open, result.wide = "Result", True, True
        result.choices = menu_of({**(results or _USUAL_RESULTS), **AT_A_POINT})
        entry["tolerance"].default = "such as 5 %"
        if sheet.value is not None:
            entry.note = (
                "A published sheet. Type its figures as printed, and its area further down."
            )
            apart = tuple(key for key in Claim.model_fields if key not in _OF_A_SHEET)
            kept, title = ("source", "tolerance"), "Name, range and test"
            entry["source"].wide = True
            entry.groups = _sheet(document, sheet.path)
        elif value_at(document, curve.path) is None:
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


def _sheet(document: Document, path: KeyPath) -> list[Group]:
    group = model_group(PrintedFigures, document, path, "Parameters")
    offered = without_synonyms(SHEET_KEYS.values(), table_at(document, path))
    numbers = (item for item in offered if item.kind != "table")
    group.fields[:0] = [parameter_field(document, path, item) for item in numbers]
    group.groups = []  # the power table follows
    given = (str(field.path[-1]) for field in group.fields if field.value is not None)
    group.fold("Other parameters", keep=(*_USUALLY_PRINTED, *given))
    beam, *planes = (
        modifier_group(document, path, item) for item in SHEET_KEYS.values() if item.kind == "table"
    )
    tubes = Group((*path, "+planes"), "In two planes, as for tubes", groups=planes, folded=True)
    tubes.opened = bool(tubes.filled)
    modifier = Group((*path, "+modifier"), "Incidence angle modifier", groups=[beam, tubes])
    power = list_group(PowerRow, document, (*path, "power"), "Power table", "row")
    for row in power.groups:
        row.fields = [row[key] for key in ("excess", "values", "unit", "sky")]
        row["excess"].hint, row["values"].hint = (
            "As in `0, 10, 30, 50`",
            "As in `729, 692, 608, 511`",
        )
        row["values"].wide = True
        row["unit"].label, row["unit"].choices = "Unit", {"W/m2": "W/m²", "W": "W per collector"}
    return [group, modifier, power]
