"""The form for a report: its particulars, the laboratory's own content, and a family's sizes."""

from collections.abc import Sequence

from etazero.assessment.summary.family import Size
from etazero.campaign.report_details import (
    Customer,
    Laboratory,
    OtherTest,
    Photograph,
    Report,
    Section,
)
from etazero.plugin.specimen import Specimen
from etazero.reports.annexes import TITLES
from etazero.web.forms.fields import Field, Group, list_group, model_group
from etazero.web.forms.toml_paths import Document, value_at

PICTURES = (".png", ".jpg", ".jpeg")
PHOTOGRAPHS = ("report", "photographs")


def report_groups(document: Document, files: Sequence[str]) -> list[Group]:
    laboratory = model_group(Laboratory, document, ("laboratory",), "Laboratory")
    _offer(laboratory["logo"], files, PICTURES)
    report = model_group(Report, document, ("report",), "Report")
    report.groups = []  # each of its lists has a card
    usual = ("id", "place", "received", "sampling", "authorised_by")
    amending = ("replaces", "amendment") if value_at(document, ("report", "replaces")) else ()
    simulated = report["simulated"]
    simulated.checkbox, simulated.default = True, ""
    simulated.label = "Simulated data"
    report["annexes"].choices = {str(annex): title for annex, title in TITLES.items()}
    report.fold("Dates, remarks, annexes and amendment", keep=(*usual, *amending, "simulated"))
    specimen = model_group(Specimen, document, ("specimen",), "Specimen")
    specimen.fields = [specimen["condition"], specimen["serial_number"]]
    return [
        laboratory,
        model_group(Customer, document, ("customer",), "Customer"),
        specimen,
        report,
        *_own_content(document, files),
        _family(document, files),
    ]


def _offer(field: Field, files: Sequence[str], endings: tuple[str, ...]) -> None:
    field.choices = {name: name for name in files if name.lower().endswith(endings)}
    field.hint = "" if field.choices else "Add it under Files first"


def _own_content(document: Document, files: Sequence[str]) -> list[Group]:
    photographs = list_group(Photograph, document, PHOTOGRAPHS, "Photographs", "photograph")
    photographs.adds = {}  # uploading one adds it
    for entry in photographs.groups:
        _offer(entry["file"], files, PICTURES)
        entry["caption"].wide = True
    sections = list_group(Section, document, ("report", "sections"), "Sections of text", "section")
    for entry in sections.groups:
        entry["text"].lines, entry["text"].hint = True, "An empty line begins a paragraph."
    tests = list_group(OtherTest, document, ("report", "other_tests"), "Other tests", "test")
    tests.note = "Such as rain, hail or load. The sheet marks them as entered by hand."
    return [photographs, sections, tests]


def _family(document: Document, files: Sequence[str]) -> Group:
    sizes = list_group(Size, document, ("family", "sizes"), "Family of sizes", "size")
    sizes.bare = True
    for size in sizes.groups:
        size["tested"].checkbox = True
        _offer(size["results"], files, (".json",))
        size.fold("Other areas, outline and its own test", keep=("gross_area", "tested"))
    note = "A collector’s summary scales power and yield to each. List the tested size too."
    return Group(("family",), sizes.title, groups=[sizes], note=note)
