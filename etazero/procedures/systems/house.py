"""The space heating of a house in a weather year."""

from typing import Any

from etazero.arrays import Floats
from etazero.physics.systems.heating import degree_hour_demand
from etazero.plugin import Inputs


def house_demand(inputs: Inputs[Any], t_amb: Floats, t_balance: float, total: float) -> Floats:
    """Each hour's space heating in W."""
    try:
        return degree_hour_demand(t_amb, t_balance, total)
    except ValueError as error:
        raise inputs.refusal("t_balance", f"{error} Raise it, or remove `space_heating`.") from None
