"""What a real collector does beyond ISO 9806's equation, as further terms of a reference model."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.collector.conditions import EXTRAPOLATION
from etazero.measurements import channels as ch
from etazero.physics.iso9806 import SKIES
from etazero.physics.transients import lagged
from etazero.plugin import FurtherTerm, Inputs, Survey

MISHAPS = (
    "dew, frost, shade or a cover on the collector; or a flow meter or thermometer that jumped",
    "a shadow or dew on the pyranometer, or a slipped shade ring; or a flow meter or thermometer "
    "that jumped",
)
RATED_IRRADIANCE = 1000.0
PLAUSIBLE_LOSSES = {
    "a1": 5.0,
    "a2": 0.015,
    "a3": 1.5,
    "a4": 0.3,
    "a5": 1e4,
    "a6": 0.02,
    "a7": 0.02,
    "a8": 1e-8,
}
"""How large a term may be that the fit went without."""

# In s, for the absorber and the sensors, and for the glass and the casing.
_GAIN_LAGS, _FLUID_LAGS = (40.0, 300.0), (100.0, 900.0)
_LAGS = "lags of the irradiance and the fluid"
_ONE_IRRADIANCE = 15.0
_OTHER_SKIES = 0.05
"""How much they count beside the blue sky, where one set of terms cannot match all."""


class Reporting(NamedTuple):
    """The conditions of a rating, as far as one takes a test's curve."""

    labels: list[str]
    beam: Floats
    diffuse: Floats
    long_wave: Floats
    excess: Floats
    incidence: Floats
    weights: Floats


def reporting_conditions(
    hottest: float, *, all_skies: bool, oblique: float | None = None
) -> Reporting:
    """An `oblique` angle of incidence adds the blue sky at that angle."""
    grid = np.linspace(0, 10 * ((max(hottest, 0) + EXTRAPOLATION) // 10), 5).round()
    rows = [("blue_sky", excess, 0.0) for excess in grid]
    rows += [(sky, x, 0.0) for sky in ("hazy_sky", "grey_sky") for x in grid[:2] if all_skies]
    rows += [("blue_sky", 0.0, oblique)] if oblique else []
    beam, diffuse, long_wave = np.transpose([SKIES[sky] for sky, _, _ in rows])
    return Reporting(
        labels=[
            f"a {sky.replace('_', ' ')} at {excess:g} K" + f" and {angle:g}°" * bool(angle)
            for sky, excess, angle in rows
        ],
        beam=beam,
        diffuse=diffuse,
        long_wave=long_wave,
        excess=np.array([excess for _, excess, _ in rows]),
        incidence=np.array([angle for _, _, angle in rows]),
        weights=np.where(np.arange(len(rows)) < len(grid), 1.0, _OTHER_SKIES),
    )


def hand_over_lags(survey: Survey[Any]) -> None:
    """From the whole log, since what came before a window still acts in it."""
    rows, behind = survey.rows, {}
    if not survey.is_table:
        gaps = survey.log.gap_before()
        for channel, lags in ((ch.IRRADIANCE, _GAIN_LAGS), (ch.T_MEAN, _FLUID_LAGS)):
            if rows.has(channel):
                for lag in lags:
                    values = rows[channel]
                    behind[channel, lag] = np.nan_to_num(
                        lagged(rows.time, values, lag, gaps) - values
                    )
    survey.hand_over(_LAGS, behind)


def lag_terms(inputs: Inputs[Any]) -> dict[str, FurtherTerm]:
    """In W/m². They are 0 in steady state, and so in what is reported."""
    behind: Mapping[tuple[ch.Channel, float], Floats] = inputs.handed(_LAGS)
    return {
        f"{channel.label.lower()} lagging by {lag:g} s": FurtherTerm(
            inputs.means_of(values),
            # A share of the gain; or a capacity of some kJ/(m² K) behind that lag.
            0.3 if channel == ch.IRRADIANCE else 8000.0 / lag,
        )
        for (channel, lag), values in behind.items()
    }


def in_efficiency(
    terms: Mapping[str, FurtherTerm], irradiance: Floats, rated: Numbers = RATED_IRRADIANCE
) -> dict[str, FurtherTerm]:
    """Terms in W/m² as efficiencies, reported under the `rated` irradiance."""
    return {
        name: FurtherTerm(term.values / irradiance, term.size, term.reported / rated)
        for name, term in terms.items()
    }


def warm_absorber(irradiance: Floats, excess: Floats, at: Reporting) -> dict[str, FurtherTerm]:
    """The absorber is warmer than the fluid, by more the brighter it is, and so loses more.

    A test at one irradiance says nothing of that, and its curve is the one at that irradiance.
    """
    if irradiance.std() < _ONE_IRRADIANCE:
        return {}
    reported = (at.beam + at.diffuse) * at.excess
    return {"absorber above the fluid": FurtherTerm(irradiance * excess, 4e-4, reported)}


def steady_optics(inputs: Inputs[Any]) -> dict[str, FurtherTerm]:
    """A steady-state curve is reported at normal incidence, under its test's mean diffuse share."""
    irradiance, terms = inputs[ch.IRRADIANCE], {}
    angle, share = inputs.get(ch.INCIDENCE), inputs.get(ch.DIFFUSE_SHARE)
    if angle is not None and np.isfinite(angle).all():
        slant = 1 / np.cos(np.radians(np.minimum(np.abs(angle), 80))) - 1
        terms["angle of incidence"] = FurtherTerm(irradiance * slant, 0.08)
    if share is not None and np.isfinite(share).all():
        terms["diffuse share"] = FurtherTerm(irradiance * (share - share.mean()), 0.1)
    return terms


def wind_on_losses(wind: Floats | None, excess: Floats) -> dict[str, FurtherTerm]:
    """A glazed collector is reported in the mean wind of its test."""
    if wind is None or not np.isfinite(wind).all():
        return {}
    return {"wind on the losses": FurtherTerm((wind - wind.mean()) * excess, 0.3)}
