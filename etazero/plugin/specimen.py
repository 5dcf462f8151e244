"""What is tested, as `[specimen]` gives it."""

from typing import Literal, Self

from pydantic import model_validator

from etazero.plugin.declarations import Settings, setting

AreaBasis = Literal["gross", "aperture", "absorber"]
Kind = Literal["flat-plate", "tubes", "unglazed", "concentrating"]


class Specimen(Settings):
    name: str = setting("Name", min_length=1)
    kind: Kind | None = setting("Kind of collector", None)
    tube_axis: Literal["up-slope", "across"] | None = setting("Direction of the tubes", None)
    electrical_state: Literal["maximum-power-point", "open-circuit"] | None = setting(
        "Electrical state of a PVT collector", None
    )
    area: float | None = setting("Reference area", None, unit="m2", gt=0)
    length: float | None = setting("Length", None, unit="m", gt=0)
    width: float | None = setting("Width", None, unit="m", gt=0)
    area_basis: AreaBasis | None = setting("Area basis", None)
    gross_area: float | None = setting("Gross area", None, unit="m2", gt=0)
    aperture_area: float | None = setting("Aperture area", None, unit="m2", gt=0)
    absorber_area: float | None = setting("Absorber area", None, unit="m2", gt=0)
    manufacturer: str | None = setting("Manufacturer", None)
    model: str | None = setting("Model", None)
    serial_number: str | None = setting("Serial number", None)
    type: str | None = setting("Type", None)
    description: str | None = setting("Description", None)
    condition: str | None = setting("Condition on receipt", None)
    mass: float | None = setting("Empty mass", None, unit="kg", gt=0)
    fluid_volume: float | None = setting("Fluid content", None, unit="m3", gt=0)
    max_temperature: float | None = setting("Highest operating temperature", None, unit="degC")
    max_pressure: float | None = setting("Highest operating pressure", None, unit="Pa", gt=0)

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if (self.length is None) != (self.width is None):
            raise ValueError("give both `length` and `width`, or `area` alone.")
        if self.area is not None and self.length is not None:
            raise ValueError("give `area`, or `length` and `width`, but not both.")
        named = getattr(self, f"{self.area_basis}_area", None)
        if named and self.reference_area and abs(named / self.reference_area - 1) > 1e-3:
            raise ValueError(
                f"`{self.area_basis}_area` is {named:g} m2, but the reference area on that basis "
                f"is {self.reference_area:g} m2. Correct one of them."
            )
        gross, aperture = self.area_on("gross"), self.area_on("aperture")
        if gross and aperture and aperture > 1.001 * gross:
            raise ValueError(
                f"the aperture area, {aperture:g} m2, is larger than the gross area, {gross:g} m2. "
                "Check whether they are swapped."
            )
        return self

    @property
    def reference_area(self) -> float | None:
        """The area to which results refer, in m2."""
        if self.length is not None and self.width is not None:
            return self.length * self.width
        return self.area or getattr(self, f"{self.area_basis}_area", None)

    def area_on(self, basis: str) -> float | None:
        """The gross, aperture or absorber area, if it is known."""
        if basis == self.area_basis:
            return self.reference_area
        return getattr(self, f"{basis}_area", None)
