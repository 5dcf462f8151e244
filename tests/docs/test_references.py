"""The reference pages name all that there is, and nothing that is gone."""

import importlib
import inspect
import json
import re
import tomllib

import pytest

import etazero
import etazero.procedures
from etazero.assessment.claims import statement as claims
from etazero.campaign import fluid_tables, report_details, schema
from etazero.measurements import channels, columns, criteria, units
from etazero.measurements.channels import COMMON
from etazero.measurements.limits import limit_text
from etazero.plugin.registry import load_procedure
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from tests.docs import generated
from tests.docs.codes import codes_in
from tests.docs.pages import PAGES, ROOT, code_words, prose, section, text
from tests.support import FIXTURES

CAMPAIGN, PYTHON, RESULTS = "docs/campaign.md", "docs/python.md", "docs/results.md"


def first_cells(markdown):
    return " ".join(re.findall(r"^\|([^|]*)\|", markdown, re.MULTILINE))


def test_the_readme_has_every_procedure_and_every_page():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    listed = code_words(first_cells(section("README.md", "Procedures")))
    assert listed == set(project["entry-points"]["etazero.procedures"])
    linked = set(re.findall(r"\]\(([^)#]+)", text("README.md")))
    assert set(PAGES) - linked == {"README.md"}


@pytest.mark.parametrize(
    ("model", "page", "heading"),
    [
        (schema.Campaign, CAMPAIGN, "campaign.toml"),
        (Specimen, CAMPAIGN, "Specimen"),
        (Site, CAMPAIGN, "Site"),
        (schema.FluidTable, CAMPAIGN, "Fluid"),
        (fluid_tables.PropertyEntry, CAMPAIGN, "Fluid"),
        (columns.Column, CAMPAIGN, "Channels"),
        (schema.TestEntry, CAMPAIGN, "Tests"),
        (schema.Exclusion, CAMPAIGN, "Exclusions"),
        (schema.SourceEntry, CAMPAIGN, "Sources of uncertainty"),
        (schema.CorrelationEntry, CAMPAIGN, "Correlations"),
        (report_details.Laboratory, CAMPAIGN, "Laboratory, customer and report"),
        (report_details.Customer, CAMPAIGN, "Laboratory, customer and report"),
        (report_details.Report, CAMPAIGN, "Laboratory, customer and report"),
        (claims.Terms, "docs/manufacturer.md", "Claims"),
        (claims.ClaimedCurve, "docs/manufacturer.md", "A whole curve"),
        (claims.Claim, "docs/manufacturer.md", "Claims"),
    ],
)
def test_every_key_of_a_campaign_is_described(model, page, heading):
    assert model.model_fields.keys() - code_words(section(page, heading)) == set()


def test_every_key_for_reading_files_is_described():
    keys = columns.TimeColumn.model_fields.keys() | columns.FileOptions.model_fields.keys()
    assert keys - set(re.findall(r"(\w+)(?:`| = )", text("docs/logger-files.md"))) == set()


def test_the_common_channels_and_the_default_criteria():
    assert code_words(first_cells(section(CAMPAIGN, "Channels"))) >= set(COMMON)
    rows = re.findall(r"^\| (`.*?) \| (.*?) \|", section(CAMPAIGN, "Criteria"), re.MULTILINE)
    printed = {
        key.strip("`"): default
        for keys, defaults in rows
        for key, default in zip(keys.split(", "), defaults.split(", "), strict=True)
    }
    assert printed == {
        criterion.key: re.sub("±|at least |at most | min", "", limit_text(criterion))
        for criterion in load_procedure("efficiency").criteria
    }


def test_the_results_page_has_the_schemas_keys():
    described = json.loads(text("etazero/results.schema.json"))
    parts = described["$defs"]
    for heading, objects in {
        "The document": [described],
        "A test": [parts["test"]],
        "A quantity": [parts["quantity"], parts["budget_line"]],
    }.items():
        keys = {key for each in objects for key in each["properties"]}
        assert code_words(first_cells(section(RESULTS, heading))) - {"Key"} == keys


def test_the_catalogue_has_every_finding_and_no_other():
    package = ROOT / "etazero"
    assert codes_in(package) - generated.CODES == set()
    everywhere = "".join(file.read_text(encoding="utf-8") for file in package.rglob("*.py"))
    assert {code for code in generated.CODES if f'"{code}"' not in everywhere} == set()


@pytest.mark.parametrize("page", generated.PAGES)
def test_a_page_that_is_made_from_a_table_is_up_to_date(page):
    assert text(page) == generated.PAGES[page](), "run `python -m tests.docs.generated`"


def test_the_python_page_lists_the_public_names_with_their_signatures():
    cells = first_cells(section(PYTHON, "`etazero`"))
    listed = dict(re.findall(r"`(\w+)(\(.*?\))?`", cells))
    assert set(listed) == set(etazero.__all__)
    for name, printed in listed.items():
        if inspect.isfunction(function := getattr(etazero, name)):
            own = inspect.signature(function).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in own])
            assert printed == str(bare)


def test_the_python_page_lists_the_plugin_interface():
    rows = re.findall(r"^\| (?:`([\w.]+)` )?\| (.*) \|$", section(PYTHON, "For procedures"), re.M)
    names, module = {}, None
    for own_module, cell in rows:
        module = own_module or module
        names.setdefault(module, set()).update(code_words(cell))
    assert names["etazero.procedures"] == set(etazero.procedures.__all__)
    for module, listed in names.items():
        assert listed - set(dir(importlib.import_module(module))) == set()


def test_the_attributes_that_the_python_page_promises_exist():
    results = etazero.evaluate(FIXTURES / "efficiency")
    test = results.tests["efficiency"]
    check = etazero.check_claims(results, FIXTURES / "efficiency" / "claims.toml")
    comparison, model = etazero.compare([results, results]), etazero.CorrectedModel(results)
    records = {
        "`Results`": [results, results.inputs[0]],
        "A test": [test],
        "A point": [test.points[0]],
        "A curve": [test.curves["efficiency"]],
        "`Quantity`": [test.parameters["eta0"]],
        "`Collector`": [model],
        "`Prediction`": [model.power(900, 50, 22)],
        "A check": [check, check.claims[0]],
        "A comparison": [comparison, comparison.entries[0]],
    }
    rows = dict(re.findall(r"^\| (.*?) \| (.*) \|$", prose(PYTHON), re.MULTILINE))
    for label, objects in records.items():
        promised = set(re.findall(r"`(\w+)[`(]", rows[label])) - {"run", "str"}
        assert {n for n in promised if not any(hasattr(each, n) for each in objects)} == set()


def test_the_constructors_have_the_arguments_that_the_guide_gives():
    table = first_cells(section("docs/writing-a-procedure.md", "Constructors"))
    offered = {
        k: v for m in (etazero.procedures, channels, criteria, units) for k, v in vars(m).items()
    }
    described = dict(re.findall(r"`(\w+)\((.*?)\)`", table))
    assert {"Channel", "Output", "Plot", "Need"} <= described.keys()
    assert described == {
        name: ", ".join(inspect.signature(offered[name]).parameters) for name in described
    }
