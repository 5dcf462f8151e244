"""K_d and K_G: the optical efficiency under diffuse irradiance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from etazero.arrays import Floats
from etazero.collector import conditions, parts
from etazero.collector.duer_equation import factor_equation
from etazero.collector.optics import (
    coarse_tables,
    optics_of,
)
from etazero.collector.parts import Parts
from etazero.measurements import channels as ch
from etazero.physics import incidence
from etazero.plugin import (
    Axis,
    Block,
    Curve,
    Finding,
    Inputs,
    Outcome,
    Output,
    Plot,
    Procedure,
    Settings,
    TestResult,
    setting,
)

K_D = Output("k_d", "", "Modifier for diffuse irradiance", "K_d", "headline", per_area=False)
ISOTROPIC = Output(
    "k_d_isotropic", "", "Modifier for an evenly bright sky", "K_{d,iso}", per_area=False
)
SHARE = Output("diffuse_share", "", "Diffuse share", "P_d", per_area=False)
ANGLE = Output("incidence", "deg", "Angle of incidence", "i")
K_G = Output("k_g", "", "Modifier for all irradiance", "K_G", per_area=False)

_GRID = np.linspace(0, 90, 46)
_PLOTTED_SHARES = (0, 30, 60, 100)


class DiffuseSettings(Settings):
    diffuse_shares: tuple[float, ...] = setting(
        "Diffuse shares of the points", (0.15, 0.3, 0.5), unit="", min_length=1
    )
    angles: tuple[float, ...] = setting(
        "Angles of the points (transversal, for tubes)", (0, 50), unit="deg", min_length=1
    )


class Diffuse(Procedure[DiffuseSettings]):
    title = "Diffuse irradiance"
    method = (
        "Calculated from the incidence angle modifier, with diffuse irradiance taken as a beam at "
        "60° (Duer 1994, section 4.5). The integral over an evenly bright hemisphere stands beside "
        "it."
    )
    settings_model = DiffuseSettings
    needs = (replace(parts.BEAM_MODIFIER, required=True),)
    provides = parts.DIFFUSE_MODIFIER.provided_as

    def compute(self, inputs: Inputs[DiffuseSettings]) -> Outcome:
        beam, transversal = _modifiers(inputs)
        k_d = isotropic = incidence.diffuse_modifier(beam, transversal)
        if transversal is None:
            isotropic = incidence.isotropic_modifier(beam)
            # A real sky is neither a beam at 60° nor evenly bright, so either may be nearer.
            k_d += inputs.omitted("The 60° rule", abs(k_d - isotropic) / np.sqrt(2))
        shares, angles = inputs.fixed("grid", lambda: _grid(inputs))
        if inputs.nominal:
            _report(inputs, transversal is not None)
        k_g = incidence.global_modifier((transversal or beam)(angles), k_d, shares)
        return Outcome({SHARE: shares, ANGLE: angles, K_G: k_g}, {K_D: k_d, ISOTROPIC: isotropic})

    def curves(
        self,
        inputs: Inputs[DiffuseSettings],
        parameters: Mapping[str, float],
        points: Mapping[str, Floats],
    ) -> Mapping[str, Curve]:
        beam, transversal = _modifiers(inputs)
        k_i, k_d = (transversal or beam)(_GRID), parameters[K_D.name]
        return {
            f"k_g_{share}": Curve(
                ANGLE, _GRID, K_G, incidence.global_modifier(k_i, k_d, share / 100)
            )
            for share in _PLOTTED_SHARES
        }

    def describe(self, result: TestResult) -> Iterable[Block]:
        yield factor_equation(
            result,
            parts.DIFFUSE_MODIFIER,
            "The budget holds the 60° rule's difference from an evenly bright sky.",
        )
        yield Plot(
            "Modifier for all irradiance",
            Axis("Angle of incidence", "deg", low=0, high=90),
            Axis("Modifier", low=0),
            [result.curves[f"k_g_{share}"].line(f"{share} % diffuse") for share in _PLOTTED_SHARES],
        )


def _modifiers(
    inputs: Inputs[DiffuseSettings],
) -> tuple[incidence.Modifier, incidence.Modifier | None]:
    beam, transversal, _ = optics_of(Parts.of(inputs))
    assert beam is not None, "the engine has met the required need"
    return beam, transversal


def _grid(inputs: Inputs[DiffuseSettings]) -> tuple[Floats, Floats]:
    settings = inputs.settings
    for name, highest in (("diffuse_shares", 1), ("angles", 90)):
        if wrong := [value for value in getattr(settings, name) if not 0 <= value <= highest]:
            raise inputs.refusal(name, f"found {wrong[0]:g}. Give values from 0 to {highest}.")
    shares, angles = np.meshgrid(settings.diffuse_shares, np.array(settings.angles, dtype=float))
    return shares.ravel(), angles.ravel()


def _report(inputs: Inputs[DiffuseSettings], tubes: bool) -> None:
    for finding in coarse_tables(Parts.of(inputs)):
        inputs.report(finding)
    if tubes:
        message = (
            "Tubes have no single equivalent angle, so K_d is the integral over the hemisphere. "
            "K_G is given in the transversal plane."
        )
        inputs.report(Finding("isotropic-for-tubes", message))
    test = inputs.earlier(parts.BEAM_MODIFIER).test
    equivalent = np.array([incidence.EQUIVALENT_DIFFUSE_ANGLE])
    if (
        test
        and conditions.beyond(ch.INCIDENCE.name, equivalent, test.details["tested_range"]).any()
    ):
        inputs.report(
            Finding(
                "extrapolated",
                f"The test `{test.id}` reaches {test.details['tested_range'][1]:.0f}° only, so "
                "K_d rests on the modifier's extension.",
                remedy="Add a point at 60° or more.",
                values={"widest": test.details["tested_range"][1]},
            )
        )
