"""What a procedure is written against. `etazero.procedures` has the same names."""

from etazero.errors import InputError, NoResult, suggestion
from etazero.findings import Finding
from etazero.fitting.reference import FurtherTerm, ReferenceModel
from etazero.fitting.regression import Fit
from etazero.plugin.blocks import (
    Axis,
    Bars,
    Block,
    Cell,
    Equation,
    Fact,
    Facts,
    Heading,
    Line,
    Markers,
    Plot,
    Table,
)
from etazero.plugin.circuit import MAIN, Circuit
from etazero.plugin.declarations import (
    Channels,
    Curve,
    OneOf,
    Outcome,
    Output,
    S,
    Settings,
    file_setting,
    setting,
)
from etazero.plugin.inputs import Inputs
from etazero.plugin.needs import DECLARED, Declarable, Earlier, Need
from etazero.plugin.procedure import Procedure
from etazero.plugin.record import Evaluation, LogView, TestResult
from etazero.plugin.rejections import numbered
from etazero.plugin.revisions import SCRUTINY, Allowance, Revision
from etazero.plugin.selection import Selection
from etazero.plugin.site import Site
from etazero.plugin.specimen import AreaBasis, Specimen
from etazero.plugin.standard_criteria import STANDARD_CRITERIA, criteria_with
from etazero.plugin.survey import Survey
from etazero.uncertainty.quantity import Quantity, rounded, significant

__all__ = [
    "DECLARED",
    "MAIN",
    "SCRUTINY",
    "STANDARD_CRITERIA",
    "Allowance",
    "AreaBasis",
    "Axis",
    "Bars",
    "Block",
    "Cell",
    "Channels",
    "Circuit",
    "Curve",
    "Declarable",
    "Earlier",
    "Equation",
    "Evaluation",
    "Fact",
    "Facts",
    "Finding",
    "Fit",
    "FurtherTerm",
    "Heading",
    "InputError",
    "Inputs",
    "Line",
    "LogView",
    "Markers",
    "Need",
    "NoResult",
    "OneOf",
    "Outcome",
    "Output",
    "Plot",
    "Procedure",
    "Quantity",
    "ReferenceModel",
    "Revision",
    "S",
    "Selection",
    "Settings",
    "Site",
    "Specimen",
    "Survey",
    "Table",
    "TestResult",
    "criteria_with",
    "file_setting",
    "numbered",
    "rounded",
    "setting",
    "significant",
    "suggestion",
]  # fmt: skip
