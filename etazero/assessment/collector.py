"""A campaign's collector, with its power and efficiency and their uncertainty at any conditions."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from etazero.arrays import Floats, Mask, Numbers
from etazero.assessment.recorded_parts import RecordedParts
from etazero.campaign.results_reader import AnyResults, file_of, load_results, reading
from etazero.collector import conditions
from etazero.collector.assembly import assemble
from etazero.collector.iso_terms import term_values
from etazero.collector.model import CollectorModel
from etazero.errors import InputError, NoResult
from etazero.findings import Finding
from etazero.measurements import channels as ch
from etazero.physics.incidence import TABLE_ANGLES
from etazero.plugin.record import Evaluation
from etazero.records import plain
from etazero.uncertainty.quantity import Quantity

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
    "net_long_wave": (-400.0, 200.0),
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


class Collector:
    """The one model behind a campaign's rating, yield, claims and comparisons.

    Each part comes from the campaign's test that provides it, or else from `[declared]`. Among
    several, `uses` names the ones to take, as the key of that name does in a campaign. It may also
    name a test that used the collector, such as a rating.
    """

    _steady = False

    def __init__(self, results: AnyResults | Evaluation, uses: Sequence[str] = ()) -> None:
        source: Any = results
        evaluation = results if isinstance(results, Evaluation) else load_results(results)
        try:
            with reading(source):
                self._parts = RecordedParts(evaluation, uses, steady=self._steady)
                self._parts.require_curve()
                self.model = assemble(self._parts.at())
                """The same collector in plain numbers."""
        except (InputError, NoResult) as error:
            raise InputError(
                error.message, file_of(source), key=getattr(error, "key", None)
            ) from None
        self._ledger = evaluation.ledger
        self.area = evaluation.specimen.reference_area
        """The reference area in m², to which efficiency and power refer, if it is known."""
        self.area_basis, self.edition = self.model.area_basis, self.model.edition
        self.origins, self.tested = self.model.origins, self.model.tested
        self.findings = self.model.findings

    @classmethod
    def load(cls, path: str | PathLike[str], uses: Sequence[str] = ()) -> Self:
        """From a results.json, or from the folder that holds one."""
        return cls(path, uses)

    @property
    def parameters(self) -> dict[str, Quantity]:
        """The terms of ISO 9806, with the components that correlate them. Others are 0."""
        outputs = list(term_values(self.model))
        units = [output.unit for output in outputs]
        found = self.propagate(
            lambda model: np.array([getattr(model, o.name) for o in outputs]), units
        )
        return {output.name: quantity for output, quantity in zip(outputs, found, strict=True)}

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
        from 0 to 1, `wind` in m/s, `specific_flow` in kg/(s m²) and `net_long_wave` in W/m². The
        irradiance is a normal beam unless said, and the rest as in the standard test. Arrays
        broadcast, and NaN gives NaN. At a low flow, `t_mean` is the integrated mean temperature.
        """
        given = _conditions(irradiance=irradiance, t_mean=t_mean, t_amb=t_amb, **others)
        return self._predicted(given, "W/m2")

    def propagate(
        self,
        function: Callable[[CollectorModel], Numbers],
        unit: str | Sequence[str],
        *,
        per_collector: Quantity | None = None,
    ) -> list[Quantity]:
        """Any numbers that follow from the model, each with its budget; times an area if given."""
        quantities = self._parts.quantities | ({"area": per_collector} if per_collector else {})
        return self._ledger.propagate(
            lambda moved: moved.get("area", 1.0) * function(self._moved(moved)), quantities, unit
        )

    def band(self, function: Callable[[CollectorModel], Numbers], unit: str) -> list[Quantity]:
        """As `propagate`, without the budgets, which is far quicker for many numbers."""
        columns = (column.tolist() for column in self._band(function))
        return [Quantity(value, u, k, unit) for value, u, k in zip(*columns, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """The key `collector` of results.json."""
        model, angles = self.model, np.array(TABLE_ANGLES)
        planes = {"k_l": "beam", "k_t": "transversal"} if model.transversal else {"k_b": "beam"}
        modifiers = {}
        for name, plane in planes.items():
            if getattr(model, plane):
                values, u, k = self._band(partial(_modifier_at, plane=plane, angles=angles))
                modifiers[name] = {"angles": angles, "values": values, "U": k * u}
        factors = {"k_s": model.tilt_factor, "k_v": model.wind_factor, "k_m": model.flow_factors}
        record = {
            "origins": self.origins,
            "area_basis": self.area_basis,
            "edition": self.edition,
            "diffuse_share": model.diffuse_share,
            "parameters": self.parameters,
            "modifiers": modifiers,
            "factors": {name: factor for name, factor in factors.items() if factor},
            "tested": self.tested,
            "findings": self.findings,
        }
        return dict(plain(record))

    def _moved(self, values: Mapping[str, float]) -> CollectorModel:
        """Every result moves the same parameters by the same steps, so the models are kept."""
        key = tuple(values.items())
        if key not in self._moved_models:
            self._moved_models[key] = assemble(self._parts.at(values))
        return self._moved_models[key]

    @cached_property
    def _moved_models(self) -> dict[tuple[tuple[str, float], ...], CollectorModel]:
        return {}

    def _band(self, function: Callable[[CollectorModel], Numbers]) -> tuple[Floats, Floats, Floats]:
        return self._ledger.band(lambda moved: function(self._moved(moved)), self._parts.quantities)

    def _predicted(self, given: dict[str, Floats], unit: str) -> Prediction:
        unknown = np.any([np.isnan(values) for values in given.values()], axis=0)
        irradiance, excess = given.pop("irradiance"), given.pop("t_mean") - given.pop("t_amb")
        divisor = 1.0 if unit else np.where(irradiance > 0, irradiance, np.nan)
        diffuse = given.get("diffuse_share", 0.0) * irradiance

        def function(model: CollectorModel) -> Floats:
            power = model.power(
                irradiance - diffuse,
                diffuse,
                excess,
                k_b=model.beam_factor(given.get("incidence", 0.0), given.get("direction")),
                long_wave=given.get("net_long_wave", 0.0),
                wind=given.get("wind"),
                tilt=given.get("tilt"),
                specific_flow=given.get("specific_flow"),
            )
            return np.where(unknown, np.nan, power / divisor)

        value, u, k = self._band(function)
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
        model = self.model
        corrections = {
            "tilt": model.tilt_factor,
            "wind": model.depends_on_wind,
            "incidence": model.beam,
            "specific_flow": model.flow_factors,
            "diffuse_share": "diffuse_share" not in self.tested,
            "excess": True,
        }
        for name in filter(corrections.__contains__, given):
            size = np.abs(given[name]) if name == "incidence" else given[name]
            unit = "K" if name == "excess" else ch.COMMON.get(name, ch.DIFFUSE_SHARE).unit
            what = "`t_mean` less `t_amb`" if name == "excess" else f"`{name}`"
            if (tested := self.tested.get(name)) is not None:
                outside = conditions.beyond(name, size, tested)
                why = f"the tests cover {conditions.span_text(tested, unit)}"
            else:
                outside = np.isfinite(size) & (not corrections[name])
                why = "the standard test's is not known"
            if np.any(outside):
                why += "" if corrections[name] else ", and the model has no correction for it"
                message = f"{what} is {conditions.span_text(size[outside], unit)}, but {why}."
                values = {"condition": name, "tested": tested}
                yield Finding("extrapolated", message, values=values), outside


class CorrectedModel(Collector):
    """The collector on a steady-state curve, where there is one beside a quasi-dynamic model.

    Its `parameters` are those of its parts.
    """

    _steady = True

    @property
    def parameters(self) -> dict[str, Quantity]:
        """By part and name, such as `tilt.ks_a`."""
        return self._parts.by_part()


def _modifier_at(model: CollectorModel, plane: str, angles: Floats) -> Floats:
    return np.asarray(getattr(model, plane)(angles))


def _conditions(**given: ArrayLike) -> dict[str, Floats]:
    if unknown := set(given) - set(_POSSIBLE):
        raise TypeError(f"`{min(unknown)}` is not a condition. Known: {', '.join(_POSSIBLE)}.")
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given.values()))
    for name, values in zip(given, arrays, strict=True):
        low, high = _POSSIBLE[name]
        if (wrong := (values < low) | (values > high)).any():
            raise ValueError(f"`{name}` is {values[wrong][0]:g}. It must be {low:g} to {high:g}.")
    return dict(zip(given, arrays, strict=True))
