"""Channels that follow from others, against the energy balance worked out by hand."""

import pytest

from etazero.measurements.channels import COMMON, T_IN, T_OUT
from etazero.plugin import Channels, Outcome, Output, Procedure
from etazero.testing import evaluate_procedure


def derived(channel, table, **campaign):
    class Reading(Procedure):
        title, channels = "Reading", Channels(tuple(COMMON[name] for name in table))

        def compute(self, inputs):
            return Outcome({Output("found", "degC", "Found"): inputs[channel]})

    return evaluate_procedure(Reading(), table, **campaign).values("found")


def test_the_inlet_from_the_outlet_and_the_rise():
    assert derived(T_IN, {"t_out": 48, "delta_t": 8}) == pytest.approx([40])


def test_the_outlet_from_an_efficiency_where_the_heat_capacity_rises():
    heat_per_kg = 3579 * (70 - 40) + 2.68 / 2 * (70**2 - 40**2)  # ∫ c dt from 40 to 70 °C
    table = {"t_in": 40, "irradiance": 900, "specific_flow": 0.005}
    table["efficiency"] = 0.005 * heat_per_kg / 900
    glycol = {"name": "Glycol", "heat_capacity": [3579, 2.68]}
    assert derived(T_OUT, table, fluid=glycol) == pytest.approx([70])
