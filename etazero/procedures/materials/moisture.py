"""The moisture in samples, from their mass before and after drying."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from etazero.measurements.channels import Channel
from etazero.physics.ground.soil import WATER_DENSITY
from etazero.plugin import (
    Axis,
    Bars,
    Block,
    Channels,
    Equation,
    Finding,
    Inputs,
    Outcome,
    Output,
    Plot,
    Procedure,
    Selection,
    Settings,
    Survey,
    TestResult,
    numbered,
    setting,
)

PLAUSIBLE_DENSITY = (2.0, 5000.0)

_POSITIVE = (1e-9, np.inf)
WET_MASS = Channel("wet_mass", "kg", "Mass before drying", _POSITIVE)
DRY_MASS = Channel("dry_mass", "kg", "Mass after drying", _POSITIVE)
TARE = Channel("tare", "kg", "Mass of the container", (0, np.inf))
VOLUME = Channel("sample_volume", "m3", "Volume of the sample", _POSITIVE)
PREVIOUS_MASS = Channel("previous_mass", "kg", "Mass at the weighing before the last", _POSITIVE)
SAMPLE = Channel("sample", "", "Number of the sample")

BY_MASS = Output("moisture_by_mass", "%", "Moisture by dry mass", "u", "headline")
BY_WET_MASS = Output("moisture_by_wet_mass", "%", "Moisture by wet mass", "u_{wet}")
BY_VOLUME = Output("moisture_by_volume", "%", "Moisture by volume", "ψ", "headline")
WET_DENSITY = Output("wet_density", "kg/m3", "Density before drying", "ρ")
DRY_DENSITY = Output("dry_density", "kg/m3", "Dry density", "ρ_0")


class MoistureSettings(Settings):
    t_drying: float | None = setting("Drying temperature", None, unit="degC")
    max_mass_change: float = setting("Limit for constant mass", 0.001, unit="", gt=0)


class Moisture(Procedure[MoistureSettings]):
    title = "Moisture content"
    method = (
        "Each sample is weighed, dried and weighed again. The results are the samples' means, and "
        "their uncertainty includes the spread between samples. After Hansen, Hansen and Ussing "
        "(1985), Rapport 85-2, section 5."
    )
    settings_model = MoistureSettings
    channels = Channels(
        required=(WET_MASS, DRY_MASS), optional=(TARE, VOLUME), monitored=(PREVIOUS_MASS, SAMPLE)
    )

    def select(self, survey: Survey[MoistureSettings]) -> Selection:
        rows = survey.rows
        if rows.has(TARE):
            empty = np.minimum(rows[DRY_MASS], rows[WET_MASS]) <= rows[TARE]
            if (empty := empty & survey.usable).any():
                raise survey.refusal(
                    int(empty.argmax()),
                    "the sample weighs no more than its `tare`. Give both masses with the "
                    "container, or leave `tare` out.",
                )
        return survey.every_row()

    def compute(self, inputs: Inputs[MoistureSettings]) -> Outcome:
        tare = inputs[TARE] if inputs.has(TARE) else 0.0
        wet, dry = inputs[WET_MASS] - tare, inputs[DRY_MASS] - tare
        points = {BY_MASS: 100 * (wet - dry) / dry, BY_WET_MASS: 100 * (wet - dry) / wet}
        if inputs.has(VOLUME):
            volume = inputs[VOLUME]
            points[BY_VOLUME] = 100 * (wet - dry) / (WATER_DENSITY * volume)
            points |= {WET_DENSITY: wet / volume, DRY_DENSITY: dry / volume}
        means = {
            replace(output, label=f"Mean {output.label.lower()}"): inputs.fit(
                f"mean {output.label.lower()}",
                values,
                {"mean": 1.0},
                reweight=False,
                unit=output.unit,
            )["mean"]
            for output, values in points.items()
            if output in (BY_MASS, BY_VOLUME, DRY_DENSITY)
        }
        return Outcome(points, means)

    def review(self, result: TestResult) -> Iterator[Finding]:
        moisture, allowed = result.values(BY_MASS.name), result.settings["max_mass_change"]
        if len(gained := np.flatnonzero(moisture < -result.expanded(BY_MASS.name))):
            yield Finding(
                "gained-in-drying",
                f"The mass rose during drying in {numbered(gained)}.",
                "departure",
                remedy="Check that `wet_mass` and `dry_mass` are not swapped.",
                key="channels.wet_mass",
                values={"points": gained},
            )
        density, (low, high) = result.values(DRY_DENSITY.name), PLAUSIBLE_DENSITY
        if len(wrong := np.flatnonzero((density < low) | (density > high))):
            yield Finding(
                "density-implausible",
                f"The dry density is outside {low:g} to {high:g} kg/m³ in {numbered(wrong)}.",
                "departure",
                remedy="Give their `unit` under [channels]: bare masses are in kg, and volumes "
                "in m³.",
                key="channels",
                values={"points": wrong},
            )
        dry, tare = result.values(DRY_MASS.name), np.nan_to_num(result.values(TARE.name))
        change = np.abs(result.values(PREVIOUS_MASS.name) - dry) / (dry - tare)
        if len(moving := np.flatnonzero(change > allowed)):
            yield Finding(
                "mass-not-constant",
                f"The last two weighings differ by more than {100 * allowed:g} % of the dry mass "
                f"in {numbered(moving)}, at most by {100 * np.nanmax(change):.2g} %.",
                "departure",
                values={
                    "allowed_percent": 100 * allowed,
                    "points": moving,
                    "percent": 100 * np.nanmax(change),
                },
            )
        if len(unknown := np.flatnonzero(np.isnan(change))):
            yield Finding(
                "drying-unchecked",
                f"Without `previous_mass`, nothing shows that {numbered(unknown)} dried fully.",
                values={"points": unknown},
            )

    def describe(self, result: TestResult) -> Iterator[Block]:
        numbers = enumerate(result.values(SAMPLE.name), 1)
        names = [f"{number if np.isfinite(number) else place:.10g}" for place, number in numbers]
        for output in (BY_MASS, BY_VOLUME):
            if (name := output.name) in result.point_outputs:
                bars = Bars(output.label, names, result.values(name), result.expanded(name))
                yield Plot(output.label, Axis("Sample"), Axis("Moisture", "%"), [bars], front=True)
        lines = ["u = (m − m_0) / m_0", "u_{wet} = (m − m_0) / m", "ψ = (m − m_0) / (ρ_w V)"]
        yield Equation("Moisture", lines, "Water is taken as 1000 kg/m³.")
