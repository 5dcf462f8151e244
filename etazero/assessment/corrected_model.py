"""A tested collector's efficiency and power, with their uncertainty, at any conditions."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from etazero.arrays import Floats, Mask, Numbers
from etazero.assessment.model_sources import ModelSources
from etazero.campaign.results_reader import AnyResults, StoredResults
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements import channels as ch
from etazero.procedures.corrections import conditions

_POSSIBLE = {
    "irradiance": (0.0, ch.IRRADIANCE.possible[1]),
    "t_mean": ch.T_IN.possible,
    "t_amb": ch.T_AMB.possible,
    "incidence": ch.INCIDENCE.possible,
    "diffuse_share": (0.0, 1.0),
    "direction": (-360.0, 360.0),
    "tilt": (0.0, 180.0),
    "wind": (0.0, ch.WIND.possible[1]),
    "specific_flow": (0.0, ch.SPECIFIC_FLOW.possible[1]),
}


class ExtrapolationWarning(UserWarning):
    """The model was asked about conditions that its tests did not cover."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Numbers for numbers, and arrays for arrays. `U` = `k`·`u` is for 95.45 %.

    The uncertainty is that of the model's parameters; the conditions are taken as exact.
    """

    value: Numbers
    u: Numbers
    k: Numbers
    unit: str
    extrapolated: bool | Mask
    findings: tuple[Finding, ...]
    """One for each condition that lies beyond what was tested."""

    @property
    def U(self) -> Numbers:
        return self.k * self.u


class CorrectedModel:
    """η = K_M [η0 K_G − K_S K_V (k0 ΔT + k1 ΔT²)/G], with the parameters of one campaign.

    Each part comes from the campaign's test of that kind, or else from `[declared]`. Among several
    tests of one kind, `uses` names the ones to take, as the key of that name does in a campaign.
    """

    def __init__(self, results: AnyResults, uses: Sequence[str] = ()) -> None:
        stored = StoredResults.of(results)
        try:
            with stored.reading():
                self._sources = ModelSources(stored.document, uses)
        except InputError as error:
            raise InputError(error.message, stored.name, key=error.key) from None
        self._ledger = stored.ledger
        self.area = self._sources.area
        """The reference area in m², to which efficiency and power refer, if it is known."""
        self.parameters = self._sources.quantities
        """By part and name, such as `tilt.ks_a`."""
        self.tested = self._sources.tested
        """The lowest and highest value of each condition that the tests cover, where known."""

    @classmethod
    def load(cls, path: str | PathLike[str], uses: Sequence[str] = ()) -> Self:
        """From a results.json, or from the folder that holds one."""
        return cls(path, uses)

    def efficiency(
        self, irradiance: ArrayLike, t_mean: ArrayLike, t_amb: ArrayLike, **others: ArrayLike
    ) -> Prediction:
        """As `power`, divided by the irradiance. Where that is 0, the efficiency is NaN."""
        given = _conditions(irradiance=irradiance, t_mean=t_mean, t_amb=t_amb, **others)
        return self._predicted(given, "")

    def power(
        self, irradiance: ArrayLike, t_mean: ArrayLike, t_amb: ArrayLike, **others: ArrayLike
    ) -> Prediction:
        """The steady power in W/m², from the irradiance in W/m² and the temperatures in °C.

        The others are `incidence`, `tilt` and, for tubes, `direction` in degrees, `diffuse_share`
        from 0 to 1, `wind` in m/s and `specific_flow` in kg/(s m²). The light is a normal beam
        unless said, and the rest as in the standard test. Arrays broadcast, and NaN gives NaN.
        At a low flow, `t_mean` is the integrated mean temperature.
        """
        given = _conditions(irradiance=irradiance, t_mean=t_mean, t_amb=t_amb, **others)
        return self._predicted(given, "W/m2")

    def _predicted(self, given: dict[str, Floats], unit: str) -> Prediction:
        unknown = np.any([np.isnan(values) for values in given.values()], axis=0)
        irradiance, excess = given.pop("irradiance"), given.pop("t_mean") - given.pop("t_amb")
        divisor = 1.0 if unit else np.where(irradiance > 0, irradiance, np.nan)

        def function(values: Mapping[str, float]) -> Floats:
            power = self._sources.collector(values).power(irradiance, excess, **given)
            return np.where(unknown, np.nan, power / divisor)

        value, u, k = self._ledger.band(function, self.parameters)
        beyond = list(self._beyond(given | {"excess": excess}))
        findings = tuple(finding for finding, _ in beyond)
        for finding in findings:
            warnings.warn(finding.message, ExtrapolationWarning, stacklevel=3)
        outside = np.any([np.zeros(excess.shape, bool), *(mask for _, mask in beyond)], axis=0)
        if not excess.shape:
            return Prediction(value.item(), u.item(), k.item(), unit, bool(outside), findings)
        value, u, k = (column.reshape(excess.shape) for column in (value, u, k))
        return Prediction(value, u, k, unit, outside, findings)

    def _beyond(self, given: Mapping[str, Floats]) -> Iterator[tuple[Finding, Mask]]:
        for name, values in given.items():
            if name == "direction":
                continue
            size = np.abs(values) if name == "incidence" else values
            unit = "K" if name == "excess" else ch.COMMON.get(name, ch.DIFFUSE_SHARE).unit
            what = "`t_mean` less `t_amb`" if name == "excess" else f"`{name}`"
            tested, corrected = self.tested.get(name), self._sources.corrects(name)
            if tested is not None:
                outside = conditions.beyond(name, size, tested)
                why = f"the tests cover {conditions.span_text(tested, unit)}"
            else:
                outside = np.isfinite(size) & (not corrected)
                why = "the standard test's is not known"
            if np.any(outside):
                why += "" if corrected else ", and the model has no correction for it"
                asked = conditions.span_text(size[outside], unit)
                yield Finding("extrapolated", f"{what} is {asked}, but {why}."), outside


def _conditions(**given: ArrayLike) -> dict[str, Floats]:
    if unknown := set(given) - set(_POSSIBLE):
        raise TypeError(f"`{min(unknown)}` is not a condition. Known: {', '.join(_POSSIBLE)}.")
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given.values()))
    for name, values in zip(given, arrays, strict=True):
        low, high = _POSSIBLE[name]
        if (wrong := (values < low) | (values > high)).any():
            raise ValueError(f"`{name}` is {values[wrong][0]:g}. It must be {low:g} to {high:g}.")
    return dict(zip(given, arrays, strict=True))
