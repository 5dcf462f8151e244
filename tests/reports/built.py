"""Results built by hand, for layouts that no small campaign would give."""

import hashlib
from dataclasses import replace

import numpy as np

from etazero.campaign.report_details import Customer, Laboratory, Report
from etazero.campaign.results import InputFile, Results
from etazero.measurements.channels import IRRADIANCE, MASS_FLOW, T_IN, T_OUT
from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Axis, Line, Markers, Plot
from etazero.plugin.declarations import Output
from etazero.plugin.record import CriterionResult, LogView, Point, Rejection, TestResult
from etazero.plugin.site import Site
from etazero.plugin.specimen import Specimen
from etazero.uncertainty.ledger import Ledger
from etazero.uncertainty.quantity import BudgetLine, Quantity

MARCH_2026 = 1_772_409_600.0


def quantity(value, u, unit=""):
    """With a budget of two sources, 3-4-5."""
    lines = (
        BudgetLine(
            "Flow meter", "flow", "mass_flow", 1.0, "%", "normal", 2.0, 1.6 * u, 0.8 * u, 0.64, None
        ),
        BudgetLine("Scatter", "scatter", "", None, "", "type A", None, None, 0.6 * u, 0.36, 12.0),
    )
    return Quantity(value, u, 2.0, unit, budget=lines)


def curve_plot(title="Curve", **options):
    x = np.linspace(0, 80, 20)
    series = [
        Line("Fit", x, 0.8 - x / 200, np.full(20, 0.02)),
        Markers("Points", x[::4], 0.8 - x[::4] / 199),
    ]
    return Plot(title, Axis("Excess temperature", "K"), Axis("Efficiency"), series, **options)


def a_test(id="trial", headlines=2, **fields):
    outputs = {
        f"p{n}": Output(
            f"p{n}", "W/(m2 K)", f"Coefficient {n}", f"k_{{{n}}}", "headline", f"a_{{{n + 1}}}"
        )
        for n in range(headlines)
    }
    test = TestResult(
        id,
        "trial",
        f"Trial {id}",
        "A method in one sentence.",
        parameters={
            name: quantity(3.14159 + n, 0.0612, "W/(m2 K)") for n, name in enumerate(outputs)
        },
        parameter_outputs=outputs,
        criteria=(
            CriterionResult(
                "t_in", "Inlet temperature steady", "±0.1 K", "±0.1 K", "applied", 0.25
            ),
        ),
    )
    return replace(test, **fields)


def logged_test(rows, points):
    """A noisy log at 1 Hz with one spike, and so many windows."""
    noise = np.random.default_rng(1).normal(size=rows)
    time = MARCH_2026 + np.arange(rows, dtype=float)
    t_in = 20 + 20 * (4 * np.arange(rows) // rows) + 0.05 * noise
    t_in[rows // 3] = 199.0
    readings = {
        "t_in": t_in,
        "t_out": t_in + 8,
        "irradiance": 900 + 9 * noise,
        "mass_flow": 0.04 + 1e-4 * noise,
    }
    starts = np.linspace(time[0], time[-1], points + 1)[:-1]
    step = (time[-1] - time[0]) / points
    power = Output("power", "W", "Power")
    return a_test(
        log=LogView(time, Clock("wall"), readings, [(at, at + 0.6 * step) for at in starts]),
        channels={channel.name: channel for channel in (T_IN, T_OUT, IRRADIANCE, MASS_FLOW)},
        rejections=(
            Rejection(
                "t_in",
                "Inlet temperature not steady",
                0.4,
                [(at + 0.6 * step, at + step) for at in starts],
            ),
        ),
        points=tuple(
            Point(
                {"power": quantity(1000.0 + n, 12.0, "W")},
                {"t_in": 20 + n / 7},
                start=Clock("wall").stamp(round(at)),
            )
            for n, at in enumerate(starts)
        ),
        point_outputs={"power": power},
    )


def input_file(name, data=b"1,2\n"):
    return InputFile(name, hashlib.sha256(data).hexdigest(), len(data), lambda: data)


def results_of(*tests, **fields):
    results = Results(
        id="EX-1",
        specimen=Specimen(name="Example specimen", area=2.5, area_basis="gross"),
        site=Site(),
        laboratory=Laboratory(),
        customer=Customer(),
        report=Report(),
        fluids={},
        declared={},
        tests={test.id: test for test in tests},
        findings=(),
        overview=(),
        ledger=Ledger(),
        campaign_file=input_file("campaign.toml", b"format = 1\n"),
        inputs=(),
        versions={"etazero": "0.1.0"},
    )
    return replace(results, **fields)
