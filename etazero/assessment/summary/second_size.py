"""A family with two tested sizes, of which the poorer curve stands for all."""

import json
from dataclasses import replace

import numpy as np

from etazero.assessment.summary.family import Size, checked_areas
from etazero.assessment.summary.figures import Record, collector_figures
from etazero.campaign.results import Results
from etazero.campaign.results_reader import load_results
from etazero.collector.iso_terms import model_from
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.physics.iso9806 import SKIES
from etazero.procedures.collectors.rating import USUAL_EXCESSES

_INCOMPLETE = "no-uncertainty-source"


def with_second_size(own: Record, results: Results, size: Size, key: str) -> Record:
    """The poorer size's figures, with the findings that the other report brings."""
    other, theirs = _read(results, size, key)
    if own["area_basis"] is None or theirs["area_basis"] != own["area_basis"]:
        message = (
            "both sizes need results on the same, stated area basis. Give each a `rating` on it."
        )
        raise InputError(message, key=f"{key}.results")
    if other.simulated and not results.simulated:
        message = "these results are simulated, so this report must say `simulated` too."
        raise InputError(message, key=f"{key}.results")
    areas = checked_areas(size.model_dump(exclude_none=True), other.specimen, key)
    ends = [each["tested"]["excess"][1] for each in (own, theirs) if "excess" in each["tested"]]
    excess = np.linspace(0, min(ends, default=USUAL_EXCESSES[-1]), 29)
    ours, others = (
        model_from({n: q.value for n, q in each["parameters"].items()}, each["edition"]).rated(
            SKIES["blue_sky"], excess
        )
        for each in (own, theirs)
    )
    theirs_is_poorer = bool(others.mean() < ours.mean())
    lead = (ours - others) * (1 if theirs_is_poorer else -1)
    chosen, report = (theirs, other.id) if theirs_is_poorer else (own, results.id)
    note = (
        f"Two sizes were tested, in the reports {results.id} and {other.id}. All figures are from "
        f"{report}, whose curve is the poorer: by {lead.mean():.1f} W/m² on average under a blue "
        f"sky, from 0 to {excess[-1]:.0f} K."
    )
    if lead.min() < 0:
        note += f" The curves cross, and the other is up to {-lead.min():.1f} W/m² lower."
    if own["yields"] and not chosen["yields"]:
        note += " That report has no annual yield."
    found = [*other.findings, *(f for test in other.tests.values() for f in test.findings)]
    carried: list[Finding] = [
        replace(finding, message=f"Report {other.id}: {finding.message}")
        for finding in {f.message: f for f in (*found, *theirs["findings"])}.values()
        if finding.severity != "note"
        or (theirs_is_poorer and (finding in theirs["findings"] or finding.code == _INCOMPLETE))
    ]
    kept = [f for f in own["findings"] if f.severity != "note" or not theirs_is_poorer]
    family = {"report": other.id, "is_poorer": theirs_is_poorer, "note": note, "areas": areas}
    about = {"fluid": other.fluids.get("fluid"), "setting": other.site.setting}
    return chosen | {"second_size": family | about, "findings": (*kept, *carried)}


def _read(results: Results, size: Size, key: str) -> tuple[Results, Record]:
    name = str(size.results).replace("\\", "/")
    data = next(file for file in results.inputs if file.name == name).read()
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        document = None
    try:
        # Anything but a mapping would be taken for a path.
        other = load_results(document if isinstance(document, dict) else {})
    except InputError as error:
        raise InputError(error.message, name, key=f"{key}.results") from None
    if (figures := collector_figures(other)) is None:
        raise InputError("these results have no collector's curve.", name, key=f"{key}.results")
    return other, figures
