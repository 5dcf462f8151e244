"""`[claims]` and `[[claim]]`, which read the same in a file of their own and in campaign.toml."""

from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from etazero.collector.model import CollectorModel
from etazero.physics.iso9806 import DIFFUSE_SHARE
from etazero.plugin.declarations import Settings, setting
from etazero.plugin.specimen import AreaBasis
from etazero.version import CAMPAIGN_FORMAT


class Terms(Settings):
    by: str | None = setting("Who makes the claims, or in what document", None)
    source: str | None = setting("Where they are published: its title, number and date", None)
    area_basis: AreaBasis | None = setting("The area that the claims refer to", None)
    area: float | None = setting("That area", None, unit="m2", gt=0)
    guard_band: float = setting("Guard band, in expanded uncertainties", 1.0, unit="", ge=0, le=5)


AT_A_POINT = {
    "power": "Power at an operating point",
    "efficiency": "Efficiency at an operating point",
}


class ClaimedCurve(Settings):
    eta0: float | None = setting("Hemispherical η0", None, unit="", gt=0, le=1.5)
    eta0_b: float | None = setting("η0 for beam irradiance", None, unit="", gt=0, le=1.5)
    k_d: float | None = setting("Diffuse modifier", None, unit="", gt=0, le=2)
    k0: float | None = setting("k0", None, unit="W/(m2 K)", ge=0)
    k1: float | None = setting("k1", None, unit="W/(m2 K2)")
    a1: float | None = setting("a1", None, unit="W/(m2 K)", ge=0)
    a2: float | None = setting("a2", None, unit="W/(m2 K2)")
    diffuse_share: float = setting("Diffuse share of the curve", DIFFUSE_SHARE, unit="", ge=0, le=1)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.eta0 is None) == (self.eta0_b is None) or (self.eta0_b is None) != (
            self.k_d is None
        ):
            raise ValueError("give `eta0`, or else both `eta0_b` and `k_d`.")
        if (self.k0 is None) == (self.a1 is None) or None not in (self.k1, self.a2):
            raise ValueError("give the losses as `k0` and `k1`, or else as `a1` and `a2`.")
        return self

    @property
    def model(self) -> CollectorModel:
        losses = CollectorModel(0.0, a1=self.k0 or self.a1 or 0.0, a2=self.k1 or self.a2 or 0.0)
        return replace(losses, eta0_b=self.eta0 or self.eta0_b or 0.0, k_d=self.k_d or 1.0)


class Claim(Settings):
    """About one `result`, about the power at an `excess` temperature, about a whole `curve`, or
    about a whole published `sheet`."""

    label: str | None = setting("Name of the claim", None)
    source: str | None = setting("Where this claim is published", None)
    result: str | None = setting("A result, such as eta0 or flow.points.0.k_m", None)
    excess: float | None = setting("Tm − Ta", None, unit="K", ge=-100, le=600)
    curve: ClaimedCurve | None = setting("The claimed curve", None)
    sheet: dict[str, Any] | None = setting("A published sheet's parameters and figures", None)
    test: str | None = setting("The test whose curve is meant", None)
    irradiance: float | None = setting("Irradiance", None, unit="W/m2", gt=0, le=2000)
    sky: Literal["blue", "hazy", "grey"] | None = setting("Reporting sky", None)
    wind: float | None = setting("Wind speed", None, unit="m/s", ge=0, le=30)
    range: tuple[float, float] | None = setting("Range of ΔT", None, unit="K")
    at_least: Any = setting("Lower limit", None)
    at_most: Any = setting("Upper limit", None)
    value: Any = setting("Claimed value", None)
    tolerance: Any = setting("Tolerance", None)
    two_sided: bool = setting("A curve may not be exceeded either", False)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set - {"label", "source"}
        limits = {"at_least", "at_most", "value", "tolerance"}
        if self.sheet is not None:
            allowed = {"sheet", "test", "range", "tolerance", "two_sided"}
        elif self.curve:
            allowed = {"curve", "test", "irradiance", "wind", "range", "tolerance", "two_sided"}
        elif self.excess is not None:
            allowed = {"result", "excess", "test", "irradiance", "sky", "wind", *limits}
            if self.sky and self.irradiance:
                raise ValueError("a `sky` has its own irradiance. Remove one of the two.")
            if self.result not in ("power", "efficiency"):
                raise ValueError('`excess` goes with `result = "power"` or `"efficiency"`.')
        elif self.result:
            allowed = {"result", *limits}
        else:
            raise ValueError("give the `result` that is claimed, a `curve` or a `sheet`.")
        if stray := sorted(given - allowed):
            raise ValueError(f"`{stray[0]}` does not apply to this kind of claim. Remove it.")
        sided = given & {"at_least", "at_most"}
        if (
            not given & {"curve", "sheet"}
            and given & limits != {"value", "tolerance"}
            and not (sided and given & limits == sided)
        ):
            raise ValueError("give `at_least`, `at_most` or both, or else `value` and `tolerance`.")
        if self.range and not -100 <= self.range[0] < self.range[1] <= 600:
            raise ValueError("`range` runs from a lower ΔT to a higher one, within −100 to 600 K.")
        return self


class ClaimTables(Settings):
    claims: Terms = Field(default_factory=Terms)
    claim: tuple[Claim, ...] = ()


class ClaimsFile(ClaimTables):
    format: int = CAMPAIGN_FORMAT
    claim: tuple[Claim, ...] = Field(title="as [[claim]]", min_length=1)
