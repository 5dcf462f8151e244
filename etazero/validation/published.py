"""Figures that reports and certificates print, from the readings and inputs that they give."""

import csv
from collections.abc import Iterator, Mapping

import numpy as np

from etazero.campaign.evaluation import evaluate
from etazero.campaign.examples import example
from etazero.physics.air_collectors import Coefficients, CollectorType, Fins, factors
from etazero.physics.covers import aerogel_conductance
from etazero.physics.ground.decay import remaining_share
from etazero.plugin.record import TestResult
from etazero.testing.in_memory import evaluate_campaign
from etazero.validation.reference import Figure, Reference, figure, printed

# Table 2 gives neither fins nor a coefficient for the mat. These fins are assumed, so the F′ of
# type IV is no independent check. 20.3 W/(m2 K) is the report's other convection, of section 2.1.
FINS = Fins(spacing=0.04, height=0.01, thickness=0.001, conductivity=200)
MAT = 20.3

# Jensen, appendix 4, table 1: m2 K/W of 20 mm by the cold face, for warm faces of 20 to 80 degC.
_RESISTANCES = {
    -10: (3.21,),
    0: (3.10, 2.98, 2.85, 2.73, 2.60, 2.48, 2.35),
    10: (2.99, 2.87, 2.74, 2.62, 2.50, 2.38, 2.25),
    20: (None, 2.75, 2.63, 2.51, 2.39, 2.28, 2.16),
}
EVACUATED = [
    (20 + 10 * column, cold, resistance)
    for cold, row in _RESISTANCES.items()
    for column, resistance in enumerate(row)
    if resistance
]


CERTIFIED: dict[str, list[float]] = {
    "t_amb": [-10, -7, 2, 7, 12],
    "heat_power": [5000, 5100, 3100, 2000, 2500],
    "cop": [2.74, 3.15, 4.8, 6.33, 8.19],
    "degradation": [1, 0.99, 0.96, 0.93, 0.92],
}
CERTIFIED_UNIT = {"source": "air", "design_load": 5800, "bivalent": -7, "operation_limit": -10}
CERTIFIED_UNIT |= {"off_power": 13, "thermostat_off_power": 23, "crankcase_power": 0}
CERTIFIED_UNIT |= {"reversible": False}


def _tests(name: str, monte_carlo: int = 0) -> Mapping[str, TestResult]:
    return evaluate(example(name).folder, monte_carlo=monte_carlo).tests


def efficiency_point() -> Iterator[Figure]:
    test = _tests("single-point-1994", monte_carlo=20_000)["efficiency-point"]
    efficiency = test.points[0].quantities["efficiency"]
    yield printed("Efficiency", efficiency.value, "0.467")
    yield printed("u", efficiency.u, "0.0077")
    yield printed("U", efficiency.U, "0.015")
    drawn = efficiency.monte_carlo
    yield figure("Efficiency, drawn", drawn.mean if drawn else np.nan, 0.467, 5e-4)
    yield figure("u, drawn", drawn.u if drawn else np.nan, 0.0077, 1.5e-4)


def low_flow() -> Iterator[Figure]:
    test = _tests("low-flow-1994")["flow"]
    rows = list(
        csv.DictReader(example("low-flow-1994").files()["points.csv"].decode().splitlines())
    )
    for name, label, scale in (
        ("efficiency_standard", "η at standard flow", 100),
        ("k_m", "Flow factor", 1),
    ):
        points = zip(rows, test.values(name), test.expanded(name), strict=True)
        for number, (row, found, rounding) in enumerate(points, 1):
            # 0.002 is what the standard curve's own last digits leave open.
            expected = float(row[f"printed_{name}"]) / scale
            yield figure(f"{label}, point {number}", found, expected, rounding + 0.002)


def heat_pump() -> Iterator[Figure]:
    test = _tests("heat-pump-1980")["heat-pump"]
    for name, label, expected, rounding in (
        ("heat_output", "Heat output, W", 1950, 5),
        (
            "source_heat",
            "Heat from the ground, W, by the report's factors (it prints 1030)",
            1050,
            5,
        ),
        ("cop", "COP", 2.1, 0.05),
        ("cop_without_pumps", "COP without pumps", 2.95, 0.01),
        ("cop_carnot", "Carnot's COP", 6.0, 0.05),
        ("carnot_efficiency", "Share of Carnot's", 0.49, 0.005),
    ):
        yield figure(label, test.parameters[name].value, expected, rounding)


def seasonal_cop() -> Iterator[Figure]:
    tests = {"seasonal-cop": {"files": ["points.csv"], **CERTIFIED_UNIT}}
    results = evaluate_campaign(
        {"specimen": {"name": "x"}, "tests": tests}, {"points.csv": CERTIFIED}
    )
    found = results.tests["seasonal-cop"].parameters
    yield figure("SCOP", found["scop"].value, 4.79, 0.006)
    yield figure("Seasonal efficiency ηs", found["eta_s"].value, 1.89, 0.006)
    yield figure("Electricity in a year, kWh", found["electricity"].value, 2503, 5)


def pit_store() -> Iterator[Figure]:
    test = _tests("store-balance")["store-balance"]
    losses, efficiencies = test.values("heat_loss") / 1000, test.values("efficiency")
    yield figure("Heat loss of 2015, MWh, by its columns (it prints 1275)", losses[0], 1274, 0.001)
    yield figure("Heat loss of 2016, MWh", losses[1], 1046, 0.001)
    yield figure("Heat loss of 2017, MWh", losses[2], 388, 0.0003)
    yield printed("Efficiency of 2015", efficiencies[0], "0.90")
    yield printed("Efficiency of 2016", efficiencies[1], "0.91")
    by_columns = (11315 - 583) / 11120
    yield figure(
        "Efficiency of 2017, by its columns (it prints 0.96)", efficiencies[2], by_columns, 9e-7
    )


def boiler() -> Iterator[Figure]:
    test = _tests("boiler")["short-term"]
    yield figure("Input of each of two boilers, W", test.values("mean_input")[0] / 2, 33_990, 5)
    yield figure("Output, W", test.values("mean_output")[0], 53_470, 5)
    yield printed("Efficiency", test.parameters["efficiency"].value, "0.787")


def sizing() -> Iterator[Figure]:
    yield printed(
        "Collector area, m²", _tests("sizing")["sizing"].parameters["collector_area"].value, "8.8"
    )


def air_collectors() -> Iterator[Figure]:
    table: tuple[tuple[CollectorType, float, float, float, float], ...] = (
        ("I", 22.7, 15.4, 0.75, 178),
        ("II", 22.7, 13.9, 0.89, 252),
        ("III", 8, 10.1, 0.68, 272),
        ("IV", 8, 10.1, 0.76, 304),
        ("V", 22.7, 16.3, 0.77, 163),
    )
    for kind, top, loss, f_prime, power in table:
        found = factors(kind, Coefficients(top, 1.7, 14.2, 7.95, 6.25), FINS, MAT)
        # One unit of the last printed digit: the report rounds 13.848 and 0.745 upwards.
        yield figure(f"Type {kind}: heat loss, W/(m² K)", found.loss, loss, 0.1)
        yield figure(f"Type {kind}: F′", found.f_prime, f_prime, 0.01)
        yield figure(
            f"Type {kind}: power, W/m²", found.f_prime * (700 - 30 * found.loss), power, 1.5
        )


def aerogel() -> Iterator[Figure]:
    for warm, cold, expected in EVACUATED:
        found = aerogel_conductance(0.02, warm, cold, evacuated=True).resistance
        yield figure(
            f"Resistance from {warm} to {cold} °C, m² K/W", found, expected, 0.005 * expected
        )


def ground_layer() -> Iterator[Figure]:
    table = {0: 1, 0.001: 0.982, 0.01: 0.944, 0.05: 0.874, 0.1: 0.822, 0.25: 0.718, 0.5: 0.610}
    table |= {0.75: 0.538, 1: 0.486, 1.25: 0.447, 2: 0.369, 5: 0.244}
    for tau, share in table.items():
        yield figure(f"Share of the heat left at τ = {tau}", remaining_share(tau), share, 0.0005)


_DUER, _HANSEN = "Duer (1994), Meddelelse 268", "Hansen (1982), Meddelelse 118"
REFERENCES = (
    Reference("The budget of an efficiency point", f"{_DUER}, appendix A", efficiency_point),
    Reference(
        "A collector at low flow",
        f"{_DUER}, tables 3 and 4. The tolerance is the rounding of its inputs.",
        low_flow,
    ),
    Reference("A ground-source heat pump", f"{_HANSEN}, figure 21", heat_pump),
    Reference(
        "A seasonal COP by the bin method",
        "A Heat Pump Keymark certificate, from hplib (T. Tjaden and H. Hoops, CC BY 4.0)",
        seasonal_cop,
    ),
    Reference(
        "The balance of the pit store at Dronninglund", "Winterscheid and Schmidt (2019)", pit_store
    ),
    Reference(
        "Five air collectors",
        f"{_HANSEN}, table 3. The fins of type IV are assumed.",
        air_collectors,
    ),
    Reference(
        "A warm layer in the ground",
        f"{_HANSEN}, table 4, but for two entries that it cuts off unrounded",
        ground_layer,
    ),
    Reference("Two boilers", "Hansen, Hansen and Ussing (1985), Rapport 85-2, section 4.1", boiler),
    Reference("Evacuated aerogel", "Jensen (1989), Meddelelse 204, appendix 4, table 1", aerogel),
    Reference(
        "Sizing for hot water", "Jørgensen and Lawaetz (1977), Meddelelse 71, example 2", sizing
    ),
)
