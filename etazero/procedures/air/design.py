"""An air collector as drawn, and what chapter 1 of Hansen (1982) predicts of it."""

from typing import Any, NamedTuple, Self

from pydantic import model_validator

from etazero.physics import air_collectors
from etazero.physics.air_collectors import CollectorType, Design, Fins
from etazero.physics.glazing import DIFFUSE_INCIDENCE, Outdoors, effective_tau_alpha
from etazero.plugin import Finding, Inputs, NoResult, Output, Settings, setting

_U = "W/(m2 K)"
_USUAL_TILT = 45.0
_FINS = ("fin_spacing", "fin_height", "fin_thickness", "fin_conductivity")

TAU_ALPHA = Output("tau_alpha", "", "Effective transmittance-absorptance", "(τα)_e")
TOP_LOSS = Output("top_loss", _U, "Top loss", "U_t")
CONVECTION = Output("convection", _U, "Convection in the duct", "h")
LOSS = Output("u_l", _U, "Loss coefficient", "U_L")
F_PRIME = Output("f_prime", "", "Efficiency factor", "F′", per_area=True)
F_R = Output("f_r", "", "Heat removal factor", "F_R", per_area=True)
INTERCEPT = Output("intercept", "", "Intercept", "F_R(τα)_e", per_area=True)
SLOPE = Output("slope", _U, "Slope", "F_RU_L", per_area=True)


def _coefficient(label: str) -> Any:
    return setting(label, None, unit=_U, gt=0)


def _share(label: str, default: float | None) -> Any:
    return setting(label, default, unit="", gt=0, le=1)


class DesignSettings(Settings):
    """A coefficient that is not given is calculated."""

    tau_alpha: float | None = _share("Effective transmittance-absorptance product", None)
    type: CollectorType | None = setting("Type of collector, for the prediction", None)
    back_loss: float | None = _coefficient("Loss through back and edges")
    top_loss: float | None = _coefficient("Top loss")
    convection: float | None = _coefficient("Convection between air and duct")
    cover_radiation: float | None = _coefficient("Radiation from absorber to cover")
    back_radiation: float | None = _coefficient("Radiation from absorber to back plate")
    mat_convection: float | None = _coefficient("Convection between mat and air")
    hydraulic_diameter: float | None = setting("Hydraulic diameter", None, unit="m", gt=0, le=2)
    duct_section: float | None = setting("Cross-section of all ducts", None, unit="m2", gt=0)
    fin_spacing: float | None = setting("Distance between fins", None, unit="m", gt=0, le=1)
    fin_height: float | None = setting("Height of a fin", None, unit="m", gt=0, le=1)
    fin_thickness: float | None = setting("Thickness of the sheet", None, unit="m", gt=0, le=0.02)
    fin_conductivity: float | None = setting("Its conductivity", None, unit="W/(m K)", gt=0)
    absorptance: float = _share("Solar absorptance", 0.95)
    absorber_emittance: float = _share("Emittance of the absorber", 0.95)
    cover_emittance: float = _share("Emittance of the cover", 0.88)
    duct_emittance: float = _share("Emittance of the duct under the absorber", 0.9)
    cover_thickness: float = setting("Thickness of the cover", 0.003, unit="m", gt=0, le=0.05)
    cover_extinction: float = setting("Extinction in the cover", 20.0, unit="1/m", ge=0)
    refractive_index: float = setting("Refractive index of the cover", 1.526, unit="", ge=1, le=3)

    def unused(self) -> set[str]:
        if self.type is None:
            return set(DesignSettings.model_fields) - {"tau_alpha"}
        optics = {"absorptance", "cover_thickness", "cover_extinction", "refractive_index"}
        return optics if self.tau_alpha else set()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.type is None:
            return self
        own = {"IV": _FINS, "V": ("mat_convection",)}
        needed = ["back_loss", *own.get(self.type, ())]
        if missing := [name for name in needed if getattr(self, name) is None]:
            names = ", ".join(f"`{name}`" for name in missing)
            raise ValueError(f"the prediction for type {self.type} needs {names}.")
        for kind, names_of_kind in own.items():
            for name in names_of_kind:
                if kind != self.type and getattr(self, name) is not None:
                    raise ValueError(f"`{name}` belongs to type {kind}, and this is {self.type}.")
        duct = [self.hydraulic_diameter, self.duct_section]
        if any(duct) if self.convection else not all(duct):
            raise ValueError(
                "give either `convection`, or `hydraulic_diameter` and `duct_section`."
            )
        return self


class State(NamedTuple):
    """The conditions of a prediction. The flow is in kg/(s m2), and `t_air` is the air's mean."""

    specific_flow: float
    irradiance: float
    t_air: float
    t_amb: float
    wind: float
    incidence: float = 0.0
    diffuse_share: float = 0.0


def tau_alpha(drawn: DesignSettings, state: State) -> float | None:
    """As given, or else from the cover's optics, with beam and diffuse weighted (equation 1.12)."""
    if drawn.tau_alpha is not None or drawn.type is None:
        return drawn.tau_alpha
    cover = (drawn.cover_extinction * drawn.cover_thickness, drawn.refractive_index)
    beam, diffuse = (
        effective_tau_alpha(angle, drawn.absorptance, *cover)
        for angle in (state.incidence, DIFFUSE_INCIDENCE)
    )
    return beam + state.diffuse_share * (diffuse - beam)


def prediction(inputs: Inputs[Any], state: State) -> dict[Output, float]:
    """Empty if the settings name no `type`."""
    drawn: DesignSettings = inputs.settings
    optics = tau_alpha(drawn, state)
    if drawn.type is None or drawn.back_loss is None or optics is None:
        return {}
    design = Design(
        drawn.type,
        drawn.back_loss,
        drawn.convection or _duct_convection(inputs, state),
        drawn.absorber_emittance,
        drawn.cover_emittance,
        drawn.duct_emittance,
        drawn.top_loss,
        drawn.cover_radiation,
        drawn.back_radiation,
        Fins(*(getattr(drawn, name) for name in _FINS)) if drawn.type == "IV" else None,
        drawn.mat_convection,
    )
    message = (
        "The predicted values come from simple equations whose own error is not known, and is in "
        "no budget. Hansen's measured intercept lay 6 % under the predicted one."
    )
    inputs.report(Finding("prediction", message))
    try:
        outdoors = Outdoors(state.t_amb, state.wind, _tilt(inputs))
        found, factors = air_collectors.predict(
            design, outdoors, optics * state.irradiance, state.t_air
        )
    except ValueError as error:
        raise NoResult(
            "no-prediction",
            f"Nothing can be predicted: {error}.",
            remedy="Give `top_loss`.",
            key="tests.*.top_loss",
        ) from None
    capacity_rate = state.specific_flow * float(inputs.fluid().heat_capacity(state.t_air))
    f_r = factors.f_prime * air_collectors.flow_factor(
        factors.f_prime * factors.loss, capacity_rate
    )
    return {
        INTERCEPT: f_r * optics,
        SLOPE: f_r * factors.loss,
        F_R: f_r,
        F_PRIME: factors.f_prime,
        LOSS: factors.loss,
        TAU_ALPHA: optics,
        TOP_LOSS: found.top,
        CONVECTION: found.convection,
    }


def _tilt(inputs: Inputs[Any]) -> float:
    if inputs.site.tilt is not None:
        return inputs.site.tilt
    if inputs.settings.top_loss is None:
        message = f"The top loss is for a tilt of {_USUAL_TILT:g} deg, since [site] gives none."
        inputs.report(Finding("tilt-assumed", message))
    return _USUAL_TILT


def _duct_convection(inputs: Inputs[Any], state: State) -> float:
    diameter, section = inputs.settings.hydraulic_diameter, inputs.settings.duct_section
    viscosity = float(inputs.fluid().viscosity(state.t_air))
    reynolds = state.specific_flow * inputs.area / section * diameter / viscosity
    if reynolds < air_collectors.TURBULENT_REYNOLDS:
        inputs.report(
            Finding(
                "duct-not-turbulent",
                f"At {state.specific_flow:.3g} kg/(s m2) the duct's Reynolds number is "
                f"{reynolds:.0f}, and the equation for its convection holds from "
                f"{air_collectors.TURBULENT_REYNOLDS}. The prediction uses it all the same.",
                values={"specific_flow": state.specific_flow, "reynolds": reynolds},
            )
        )
    return air_collectors.duct_convection(reynolds, diameter, state.t_air)
