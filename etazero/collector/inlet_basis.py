"""The collector on its inlet temperature, for American ratings and the tools that take them."""

import numpy as np

from etazero.arrays import Floats
from etazero.collector import conditions
from etazero.collector.model import CollectorModel
from etazero.collector.parts import Parts
from etazero.measurements import channels as ch
from etazero.physics import inlet_temperature
from etazero.physics.iso9806 import SKIES
from etazero.plugin import Finding

FLOW_ASSUMED = Finding(
    "test-flow-assumed",
    f"The flow of the test is not known, and is taken as {conditions.USUAL_FLOW:g} kg/(s m²).",
    remedy="Give `specific_flow` under [declared].",
    key="declared.specific_flow",
)

_HOTTEST = 80.0


def flow_of_test(parts: Parts) -> float | None:
    """In kg/s for each m² of the specimen's reference area, if it was logged or declared."""
    if (flow := conditions.reference(parts, ch.SPECIFIC_FLOW)) is not None:
        return flow
    test, area = parts.curve.test, parts.specimen.reference_area
    if test and area and np.isfinite(logged := test.values(ch.MASS_FLOW.name)).any():
        return float(np.nanmean(logged)) / area
    return None


def working_range(model: CollectorModel) -> Floats:
    """Values of Tm − Ta from 0 to the hottest point of the test. Without a test they run to 80 K,
    or as far as the collector gains heat under the blue sky."""
    if "excess" in model.tested:
        return np.linspace(0, max(model.tested["excess"][1], 10.0), 17)
    grid = np.arange(10, _HOTTEST + 1)
    return np.linspace(0, grid[model.rated(SKIES["blue_sky"], grid) > 0].max(initial=10), 17)


def inlet_curve(
    model: CollectorModel, excess: Floats, capacity_rate: float, order: int
) -> list[float]:
    """FR(τα), FR·UL and perhaps the second-order loss, fitted under the blue sky at these values
    of Tm − Ta. The capacity rate is in W/(m² K)."""
    blue = SKIES["blue_sky"]
    power = model.rated(blue, excess)
    inlet = excess - inlet_temperature.mean_over_inlet(power, capacity_rate)
    return inlet_temperature.fitted_curve(inlet, power, blue.beam + blue.diffuse, order)
