"""The plugin interface. A procedure needs nothing else but channels, criteria and physics."""

from etazero.errors import InputError, NoResult
from etazero.findings import Finding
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
    Declarable,
    Need,
    OneOf,
    Outcome,
    Output,
    Settings,
    file_setting,
    setting,
)
from etazero.plugin.inputs import Earlier, Inputs
from etazero.plugin.procedure import Procedure
from etazero.plugin.record import TestResult
from etazero.plugin.rejections import numbered
from etazero.plugin.selection import Selection
from etazero.plugin.survey import Survey

__all__ = [
    "MAIN", "Axis", "Bars", "Block", "Cell", "Channels", "Circuit", "Curve", "Declarable",
    "Earlier", "Equation", "Fact", "Facts", "Finding", "Fit", "Heading", "InputError", "Inputs",
    "Line", "Markers", "Need", "NoResult", "OneOf", "Outcome", "Output", "Plot", "Procedure",
    "Selection", "Settings", "Survey", "Table", "TestResult", "file_setting", "numbered",
    "setting",
]  # fmt: skip
