"""A liquid collector in plain numbers: its terms, its optics, and what they refer to."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.findings import Finding
from etazero.physics.incidence import Modifier, beam_factor
from etazero.physics.iso9806 import (
    COEFFICIENTS,
    DIFFUSE_SHARE,
    LABEL_EXCESS,
    REFERENCE_WIND,
    REPORTING_WIND,
    SKIES,
    Edition,
    Sky,
)

TEST_WIND = 3.0
"""In m/s. The wind terms are taken at it where no wind is given."""


class PowerTerms(NamedTuple):
    """The steady power in W/m² as a polynomial in Tm − Ta, at given conditions."""

    gain: Numbers
    a1: Numbers
    a2: Numbers
    a8: Numbers

    def power(self, excess: Numbers) -> Floats:
        loss = (self.a1 + (self.a2 + self.a8 * excess**2) * excess) * excess
        return np.asarray(self.gain - loss, dtype=float)


@dataclass(frozen=True)
class CollectorModel:
    """ISO 9806's model per m² of `area_basis`, in the form of one `edition`, with Duer's factors:

        q = K_M [η0,b (K_b G_b + K_d G_d) − K_S K_V (a1 ΔT + a2 ΔT² + a3 u′ ΔT)
                 + a4 L − a6 u′ G − a7 u′ L − a8 ΔT⁴] − a5 dTm/dt,      ΔT = Tm − Ta

    Units: a1 W/(m2 K), a2 W/(m2 K2), a3 J/(m3 K), a4 none, a5 J/(m2 K), a6 and a7 s/m,
    a8 W/(m2 K4). u′ is the wind less the edition's reference, and L the net long-wave irradiance.
    Duer's k0 and k1 are a1 and a2. A factor is 1 if it was not measured, or if its condition is not
    given. The model holds over the conditions of its tests, without condensation.

    Sources: Solar Keymark data sheets; Duer (1994), Meddelelse 268, equation 4.

    >>> from etazero.physics.iso9806 import SKIES
    >>> flat_plate = CollectorModel(eta0_b=0.739, k_d=0.91, a1=3.51, a2=0.017)
    >>> flat_plate.rated(SKIES["blue_sky"], np.array([0.0, 50.0])).round()
    array([729., 511.])
    """

    eta0_b: float
    k_d: float = 1.0
    a1: float = 0.0
    a2: float = 0.0
    a3: float = 0.0
    a4: float = 0.0
    a5: float = 0.0
    a6: float = 0.0
    a7: float = 0.0
    a8: float = 0.0
    edition: Edition = "2017"
    area_basis: str | None = None
    beam: Modifier | None = None
    """K_b; for tubes, its longitudinal part."""
    transversal: Modifier | None = None
    tilt_factor: tuple[float, float] | None = None
    """K_S = a + b·tilt."""
    wind_factor: tuple[float, float] | None = None
    """K_V = a + b·√wind. It gives way to an a3, which says the same."""
    flow_factors: tuple[tuple[float, float], ...] = ()
    """Pairs of a flow in kg/(s m²) and K_M at it. A single pair holds at every flow."""
    diffuse_share: float | None = None
    """Of the irradiance under which η0 was found. None if η0,b itself was."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """For each part, the ID of the test that gave it, or `[declared]`."""
    tested: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest value of each condition that those tests cover, where known."""
    findings: tuple[Finding, ...] = ()
    """What had to be assumed or left out."""

    def __post_init__(self) -> None:
        if self.edition not in REFERENCE_WIND:
            raise ValueError(f"The edition must be 2013, 2017 or 2025, not {self.edition}.")
        if self.a7 and self.edition != "2017":
            raise ValueError(f"ISO 9806:{self.edition} has no a7.")

    @property
    def eta0(self) -> float:
        """The hemispherical peak efficiency (ISO 9806:2017, annex B)."""
        return float(self.eta0_under(DIFFUSE_SHARE))

    @property
    def depends_on_wind(self) -> bool:
        return bool(self.a3 or self.a6 or self.a7 or self.wind_factor)

    def eta0_under(self, diffuse_share: Numbers) -> Numbers:
        """The peak efficiency at normal incidence, with this share of diffuse irradiance."""
        return self.eta0_b * (1 + diffuse_share * (self.k_d - 1))

    def with_eta0(self, eta0: float, diffuse_share: float = DIFFUSE_SHARE) -> Self:
        """With the η0,b that gives `eta0` under this share of diffuse irradiance."""
        eta0_b = eta0 / (1 + diffuse_share * (self.k_d - 1))
        return replace(self, eta0_b=eta0_b, diffuse_share=diffuse_share)

    def with_k_d(self, k_d: float) -> Self:
        """With another K_d, and the same η0 under the irradiance in which that was found."""
        changed, share = replace(self, k_d=k_d), self.diffuse_share
        return changed.with_eta0(float(self.eta0_under(share)), share) if share else changed

    def without(self, terms: Collection[str]) -> Self:
        zeros: dict[str, Any] = dict.fromkeys(terms, 0.0)
        return replace(self, **zeros)

    def beam_factor(self, incidence: Numbers, direction: Numbers | None = None) -> Floats:
        """K_b, which is 0 from 90° on. Tubes need the `direction` of `projected_angles`."""
        return beam_factor(incidence, direction, self.beam, self.transversal)

    def loss_factor(self, tilt: Numbers | None = None, wind: Numbers | None = None) -> Numbers:
        """K_S K_V. A wind below 0 counts as calm."""
        factor: Numbers = 1.0
        if tilt is not None and self.tilt_factor:
            factor = self.tilt_factor[0] + self.tilt_factor[1] * tilt
        if wind is not None and self.wind_factor and not self.a3:
            calm, slope = self.wind_factor
            factor = factor * (calm + slope * np.sqrt(np.maximum(wind, 0.0)))
        return factor

    def flow_factor(self, specific_flow: Numbers | None = None) -> Numbers:
        """K_M, on straight lines between the known flows, and level beyond the outermost."""
        if specific_flow is None or not self.flow_factors:
            return 1.0
        flows, factors = zip(*sorted(self.flow_factors), strict=True)
        return np.asarray(np.interp(specific_flow, flows, factors))

    def terms(
        self,
        beam: Numbers,
        diffuse: Numbers,
        *,
        k_b: Numbers = 1.0,
        wind: Numbers | None = None,
        long_wave: Numbers = 0.0,
        tilt: Numbers | None = None,
        specific_flow: Numbers | None = None,
    ) -> PowerTerms:
        """Irradiances are in the plane, in W/m². A condition that no term uses may be NaN."""
        speed = (TEST_WIND if wind is None else wind) - REFERENCE_WIND[self.edition]
        gain = self.eta0_b * (k_b * beam + self.k_d * diffuse)
        if self.a4:
            gain = gain + self.a4 * long_wave
        if self.a6:
            gain = gain - self.a6 * speed * (beam + diffuse)
        if self.a7:
            gain = gain - self.a7 * speed * long_wave
        a1 = self.a1 + self.a3 * speed if self.a3 else self.a1
        k_m = self.flow_factor(specific_flow)
        losses = k_m * self.loss_factor(tilt, wind)
        return PowerTerms(k_m * gain, losses * a1, losses * self.a2, k_m * self.a8)

    def power(
        self,
        beam: Numbers,
        diffuse: Numbers,
        excess: Numbers,
        *,
        rate: Numbers = 0.0,
        **others: Any,
    ) -> Floats:
        """In W/m², at Tm − Ta = `excess` in K and dTm/dt = `rate` in K/s. See `terms`."""
        steady = self.terms(beam, diffuse, **others).power(excess)
        return np.asarray(steady - self.a5 * rate) if self.a5 else steady

    @property
    def label_efficiency(self) -> float:
        """η_col of the energy label."""
        blue = SKIES["blue_sky"]
        return float(self.rated(blue, LABEL_EXCESS)) / (blue.beam + blue.diffuse)

    def rated(self, sky: Sky, excess: Numbers) -> Floats:
        """The power in W/m² under a reporting condition."""
        return self._under(sky).power(excess)

    def stagnation(self, sky: Sky) -> float:
        """The standard stagnation temperature in °C: 1.2 (30 + ΔT), where the blue sky's power
        falls to 0 at ΔT. The factor allows for calm air. NaN if the power never falls to 0.

        It is an estimate far outside the temperatures of any test.
        """
        peak, a1, a2, a8 = map(float, self._under(sky))
        roots = np.roots([a8, 0.0, a2, a1, -peak])
        real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
        return 1.2 * (30 + float(real.min())) if peak > 0 and real.size else math.nan

    def on_area(self, basis: str, old_area: float, new_area: float) -> Self:
        """Per m² of another area. The collector's power stays, so η0,b and every a_i scale.

        >>> round(CollectorModel(0.8, a1=4.0).on_area("gross", 1.8, 2.0).a1, 2)
        3.6
        """
        if not (old_area > 0 and new_area > 0):
            raise ValueError(f"Areas must be above 0, not {old_area:g} and {new_area:g} m2.")
        scaled = {n: getattr(self, n) * old_area / new_area for n in ("eta0_b", *COEFFICIENTS)}
        return replace(self, area_basis=basis, **scaled)

    def in_edition(self, edition: Edition) -> Self:
        """In another edition's form, with the same power at normal incidence in any wind.

        With the shift s of the reference wind: η0,b − s a6, a1 + s a3, and the K_d that keeps the
        diffuse gain. A model with a7 has no equal outside 2017, and is refused.

        >>> CollectorModel(0.5, a1=8.0, a3=2.0, edition="2013").in_edition("2017").a1
        14.0
        """
        shift = REFERENCE_WIND.get(edition, 0.0) - REFERENCE_WIND[self.edition]
        eta0_b = self.eta0_b - shift * self.a6
        k_d = (self.eta0_b * self.k_d - shift * self.a6) / eta0_b if self.a6 else self.k_d
        return replace(self, edition=edition, eta0_b=eta0_b, k_d=k_d, a1=self.a1 + shift * self.a3)

    def _under(self, sky: Sky) -> PowerTerms:
        return self.terms(sky.beam, sky.diffuse, wind=REPORTING_WIND, long_wave=sky.net_long_wave)
