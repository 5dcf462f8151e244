"""Solar transmittance from readings with and without the specimen."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import field_validator

from etazero.measurements.channels import IRRADIANCE, Channel
from etazero.plugin import (
    Axis,
    Block,
    Channels,
    Finding,
    Inputs,
    Line,
    Markers,
    NoResult,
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

TRANSMITTED = Channel("transmitted", "W/m2", "Irradiance behind the specimen", IRRADIANCE.possible)
AFTER = Channel("irradiance_after", "W/m2", "Irradiance afterwards", IRRADIANCE.possible)

TRANSMITTANCE = Output(
    "transmittance", "", "Solar transmittance", "τ", "headline", plausible=(0, 1.02)
)
OF_COVER = Output("cover_transmittance", "", "Transmittance of the whole cover", "τ_c", "headline")
SPREAD = Output("spread", "", "Standard deviation of the pairs", "s", "condition")
DRIFT = Output("drift", "%", "Drift of the source")


class TransmittanceSettings(Settings):
    max_drift: float = setting("Largest drift of the source in a pair", 0.02, unit="", gt=0, lt=1)
    other_layers: tuple[float, ...] = setting("Transmittances of the other layers", (), unit="")

    @field_validator("other_layers")
    @classmethod
    def _fractions(cls, layers: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < layer <= 1 for layer in layers):
            raise ValueError(
                f'found {list(layers)}. Give each as a fraction, such as 0.91 or "91 %".'
            )
        return layers


class Transmittance(Procedure[TransmittanceSettings]):
    title = "Solar transmittance"
    method = (
        "The mean ratio of the irradiance behind the specimen to that without it, from paired "
        "readings (Jensen 1989, Meddelelse 204)."
    )
    settings_model = TransmittanceSettings
    channels = Channels(required=(IRRADIANCE, TRANSMITTED), optional=(AFTER,))
    provides = ("cover-transmittance",)

    def select(self, survey: Survey[TransmittanceSettings]) -> Selection:
        for channel in filter(survey.rows.has, (IRRADIANCE, AFTER)):
            dark = survey.rows[channel] <= 0
            survey.reject(f"no_{channel.name}", f"{channel.label} not above 0", dark)
        return survey.every_row()

    def compute(self, inputs: Inputs[TransmittanceSettings]) -> Outcome:
        before, after = inputs[IRRADIANCE], inputs.get(AFTER)
        ratios = inputs[TRANSMITTED] / (before if after is None else (before + after) / 2)
        # Rows with times may follow their neighbours, and then count for less than separate pairs.
        fit = inputs.fit(
            "mean transmittance",
            ratios,
            {"mean": 1.0},
            serial=inputs.timed,
            reweight=False,
            unit="",
        )
        if inputs.nominal and not 0 <= fit["mean"] <= 1:
            raise NoResult(
                "impossible-transmittance",
                f"The readings give a transmittance of {fit['mean']:.3f}.",
                remedy="Check the sensor's zero, and that `irradiance` and `transmitted` are not "
                "swapped.",
                values={"transmittance": fit["mean"]},
            )
        settings = inputs.settings
        points, parameters = {TRANSMITTANCE: ratios}, {TRANSMITTANCE: fit["mean"]}
        if settings.other_layers:
            parameters[OF_COVER] = fit["mean"] * math.prod(settings.other_layers)
        if inputs.count > 1:
            parameters[SPREAD] = inputs.decide("spread", float(np.std(ratios, ddof=1)))
        else:
            inputs.report(
                Finding(
                    "too-few-points",
                    "One pair shows no scatter, so the budget has none.",
                    "departure",
                    remedy="Measure at least three.",
                )
            )
        if after is None:
            message = "Without `irradiance_after`, the source's steadiness could not be checked."
            inputs.report(Finding("drift-unchecked", message, "departure"))
        else:
            points[DRIFT] = 100 * (after / before - 1)
            drifted = np.flatnonzero(np.abs(points[DRIFT]) > 100 * settings.max_drift)
            if drifted.size:
                inputs.report(
                    Finding(
                        "source-drifted",
                        f"The source drifted by more than {100 * settings.max_drift:g} % in "
                        f"{numbered(drifted)}. No point was left out for it.",
                        "departure",
                        values={"allowed_percent": 100 * settings.max_drift, "points": drifted},
                    )
                )
        return Outcome(points, parameters)

    def describe(self, result: TestResult) -> Iterator[Block]:
        name, mean = TRANSMITTANCE.name, result.parameters[TRANSMITTANCE.name]
        numbers = np.arange(1.0, len(result.points) + 1)
        yield Plot(
            "Transmittance of each pair of readings",
            Axis("Point"),
            Axis(TRANSMITTANCE.label),
            [
                Line("Mean", [0.5, numbers[-1] + 0.5], [mean.value] * 2, [mean.U] * 2),
                Markers("Pairs", numbers, result.values(name), result.expanded(name)),
            ],
            note="For the source's spectrum and the angle at which it was measured.",
            front=True,
            wide=True,
        )
