"""The results of a heat pump's operating points."""

from etazero.plugin import Output

T_SOURCE = Output("t_source", "degC", "Source", "T_s", "condition")
T_SUPPLY = Output("t_supply", "degC", "Supply", "T_{out}", "condition")
LIFT = Output("lift", "K", "Temperature lift", "ΔT_L", "condition")
HEAT_OUTPUT = Output("heat_output", "W", "Heat output", "Q_c")
SOURCE_HEAT = Output("source_heat", "W", "Heat from the source", "Q_0")
POWER = Output("electric_power", "W", "Electric power", "P")
COP = Output("cop", "", "COP")
COP_WITHOUT_PUMPS = Output("cop_without_pumps", "", "COP without pumps", "COP_{hp}")
COP_CARNOT = Output("cop_carnot", "", "Carnot's COP", "COP_C")
CARNOT_EFFICIENCY = Output("carnot_efficiency", "", "Carnot efficiency", "η_C")
IMBALANCE = Output("imbalance", "", "Energy imbalance", "δ")
REFERENCE_LIFT = Output("reference_lift", "K", "Reference lift", "ΔT_r", "condition")
COP_SLOPE = Output("cop_slope", "1/K", "Change of COP with the lift there", "s", "headline")
REFERENCE_COP = "reference_cop"

CORRECTED_HEAT = Output("corrected_heat_output", "W", "Heat output after EN 14511", "P_H")
CORRECTED_POWER = Output("corrected_electric_power", "W", "Electric power after EN 14511", "P_E")
CORRECTED_COP = Output("corrected_cop", "", "COP after EN 14511", "COP_{EN}")
CYCLES = Output("cycles", "", "Whole cycles", "n", "condition")
HEATING_COP = Output("cop_while_heating", "", "COP between the pauses", "COP_H", "condition")
COP_LOSS = Output("cop_loss", "", "Share of the COP lost to the pauses", role="condition")
HEAT_LOSS = Output("capacity_loss", "", "Share of the heat lost to the pauses", role="condition")
