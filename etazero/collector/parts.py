"""The parts of a collector, each from a test that provides it or else from `[declared]`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from etazero.collector import american_rating
from etazero.collector.iso_terms import TERMS
from etazero.measurements import channels as ch
from etazero.physics.iso9806 import COEFFICIENTS
from etazero.plugin import (
    DECLARED,
    Declarable,
    Earlier,
    Finding,
    Inputs,
    Need,
    Revision,
    Site,
    Specimen,
)
from etazero.plugin.needs import Supply

FULL_MODEL = "collector-model"
"""Provides `eta0_b`, `k_d`, any of `a1` to `a8`, and perhaps `b0` or a table `k_b_10`, ..."""
STEADY_CURVE = "steady-state-curve"
"""Provides `eta0`, `k0` or `a1`, `k1` or `a2`, and what it knows of the `diffuse_share`, `wind`,
`tilt`, `specific_flow`, `min_excess` and `max_excess` of its test."""

ALIASES = {"k0": "a1", "k1": "a2"}
REFERENCE_KEYS = {
    ch.TILT: ("tilt", "reference_tilt"),
    ch.WIND: ("wind", "reference_wind"),
    ch.SPECIFIC_FLOW: ("specific_flow",),
    ch.DIFFUSE_SHARE: ("diffuse_share",),
}


def _terms(*names: str) -> tuple[Declarable, ...]:
    terms = ((name, TERMS[ALIASES.get(name, name)]) for name in names)
    return tuple(Declarable(name, term.unit, term.label, optional=True) for name, term in terms)


def _part(name: str, label: str, provided_as: str, *declared: Declarable) -> Need:
    return Need(name, label, declared=declared, required=False, provided_as=(provided_as,))


_EDITION = Declarable("edition", "", "Edition of ISO 9806", "word", optional=True)
_AREA_BASIS = Declarable("area_basis", "", "Area basis of the parameters", "word", optional=True)

PARAMETERS = Need(
    "parameters",
    "The collector's parameters",
    declared=(
        *_terms("eta0_b", "eta0", *COEFFICIENTS, *ALIASES),
        *american_rating.CURVE_KEYS,
        _EDITION,
        _AREA_BASIS,
    ),
    provided_as=(FULL_MODEL, STEADY_CURVE),
)
STANDARD_CURVE = replace(
    PARAMETERS, name="curve", label="the standard efficiency curve", provided_as=(STEADY_CURVE,)
)
"""The same part, for a test that measures a factor against it."""
REFERENCE = Need(
    "reference",
    "the conditions of the standard curve",
    required=False,
    declared=tuple(
        Declarable(key, channel.unit, f"{channel.label} of the standard curve", optional=True)
        for channel, keys in REFERENCE_KEYS.items()
        for key in keys
    ),
)
CAPACITY = _part("capacity", "The thermal capacity", "thermal-capacity", *_terms("a5"), _AREA_BASIS)
TILT_FACTOR = _part(
    "tilt",
    "the tilt correction",
    "tilt-factor",
    Declarable("ks_a", "", "Tilt factor lying flat"),
    Declarable("ks_b", "1/deg", "Slope of the tilt factor"),
)
WIND_FACTOR = _part(
    "wind",
    "the wind correction",
    "wind-factor",
    Declarable("kv_a", "", "Wind factor in calm air"),
    Declarable("kv_b", "√(s/m)", "Slope of the wind factor"),
)
BEAM_MODIFIER = _part(
    "incidence",
    "the incidence angle modifier",
    "beam-modifier",
    Declarable("exponent", "", "Exponent of the tan-power modifier", optional=True),
    Declarable("b0", "", "Constant of the beam modifier", optional=True),
    american_rating.B1,
    Declarable("k_b", "", "Beam modifier", "table", optional=True),
    Declarable("k_l", "", "Longitudinal modifier", "table", optional=True),
    Declarable("k_t", "", "Transversal modifier", "table", optional=True),
)
DIFFUSE_MODIFIER = _part(
    "diffuse",
    "the modifier for diffuse irradiance",
    "diffuse-modifier",
    Declarable("k_d", "", TERMS["k_d"].label),
)
DECLARED_K_D = replace(DIFFUSE_MODIFIER, name="declared_k_d", provided_as=())
FLOW_FACTOR = _part(
    "flow",
    "the flow correction",
    "flow-factor",
    Declarable("k_m", "", "Flow factor, the same at every flow"),
)
STAGNATION = Need(
    "stagnation", "the measured stagnation temperature", required=False, provided_as=("stagnation",)
)
OPTICS = (BEAM_MODIFIER, DIFFUSE_MODIFIER)
FACTORS = (TILT_FACTOR, WIND_FACTOR, *OPTICS, FLOW_FACTOR)
ISO_PARTS = (PARAMETERS, REFERENCE, CAPACITY, *OPTICS)
ALL_PARTS = (PARAMETERS, REFERENCE, CAPACITY, *FACTORS)
"""The needs of a procedure that asks for the whole collector."""

ONE_COLLECTOR = Revision(
    "A steady-state η0 holds under the diffuse share of its own test, or the declared one. It was "
    "taken to hold under 15 %, which overstated the gain of a collector tested under a simulator. "
    "A factor that was measured against another curve is left out, and a rating applies a measured "
    "K_V at its wind of 1.3 m/s. A declared η0 is read in one way, whether the loss is spelt k0 or "
    "a1. Without a K_d, the beam modifier's mean over the hemisphere stands for it."
)

_NOT_MET = Earlier(Supply())


@dataclass(frozen=True)
class Parts:
    """`parts[NEED]` is that part, or nothing if it does not belong with the others.

    `area` gives the reference area with its errors. Checks and findings are for the `nominal` run.
    """

    earlier: Callable[[Need], Earlier]
    specimen: Specimen
    site: Site
    area: Callable[[], float | None]
    nominal: bool
    curve_need: Need = PARAMETERS
    revised: bool = True
    """False while a sheet from before `ONE_COLLECTOR` is verified."""

    @classmethod
    def of(cls, inputs: Inputs[Any], curve: Need = PARAMETERS) -> Self:
        return cls(
            earlier=inputs.earlier,
            specimen=inputs.specimen,
            site=inputs.site,
            area=lambda: inputs.area,
            nominal=inputs.nominal,
            curve_need=curve,
            revised=inputs.follows(ONE_COLLECTOR),
        )

    @cached_property
    def curve(self) -> Earlier:
        given, conditions = self.earlier(self.curve_need), self.earlier(REFERENCE)
        return american_rating.on_mean_temperature(given, conditions, self.specimen, self.nominal)

    def __getitem__(self, need: Need) -> Earlier:
        if need.name not in self._looked_up:
            self._looked_up[need.name] = (
                _NOT_MET if self._foreign_basis(need) else self.earlier(need)
            )
        return self._looked_up[need.name]

    @cached_property
    def _looked_up(self) -> dict[str, Earlier]:
        """Monte Carlo assembles the collector in every draw."""
        return {}

    def left_out(self) -> Iterator[Finding]:
        for need in FACTORS:
            if (basis := self._foreign_basis(need)) is not None:
                test = self.earlier(need).origin
                named = "declared" if basis == DECLARED else basis
                yield Finding(
                    "part-left-out",
                    f"The test `{test}` found {need.label} against {origin_text(basis)}, on which "
                    "this collector does not rest. So it is left out.",
                    remedy=f'`uses = ["{named}"]` takes that as the basis.',
                    key="tests.*.uses",
                    values={"part": need.name, "test": test, "against": basis},
                )

    def _foreign_basis(self, need: Need) -> str | None:
        """What a part was measured against, if that is a rival of the part that is in use.

        A ratio to a declared curve holds that curve's errors too. One to a measured curve is the
        specimen's own, and so is valid beside its declared curve or its quasi-dynamic model.
        """
        part = self.earlier(need).test
        if part is None or not self.revised or need not in (*OPTICS, FLOW_FACTOR):
            return None
        if need is DIFFUSE_MODIFIER:
            basis = part.uses.get(BEAM_MODIFIER.name)
            offered = self.earlier(BEAM_MODIFIER).origin
            return basis if offered and basis != self[BEAM_MODIFIER].origin else None
        basis, curve = part.uses.get(STANDARD_CURVE.name), self.curve.test
        if curve is None or basis == curve.id or part.id in curve.uses.values():
            return None
        return basis if basis == DECLARED or STEADY_CURVE in curve.provides else None


def origin_text(origin: str | None) -> str:
    return "the declared values" if origin == DECLARED else f'the test "{origin}"'
