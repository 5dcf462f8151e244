"""`[family]`: the sizes in which a collector is sold, and the power and yield of each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from etazero.assessment.area_bases import scaled
from etazero.assessment.summary.figures import Record
from etazero.errors import InputError
from etazero.plugin import Quantity, Settings, file_setting, setting
from etazero.plugin.specimen import Specimen

_BASES = ("gross", "aperture", "absorber")
_SAME_AREA = 0.01
"""A catalogue's area may differ by this share from the one that the laboratory measured."""


class Size(Settings):
    name: str = setting("Name", min_length=1, max_length=60)
    gross_area: float | None = setting("Gross area", None, unit="m2", gt=0)
    aperture_area: float | None = setting("Aperture area", None, unit="m2", gt=0)
    absorber_area: float | None = setting("Absorber area", None, unit="m2", gt=0)
    length: float | None = setting("Length", None, unit="m", gt=0)
    width: float | None = setting("Width", None, unit="m", gt=0)
    height: float | None = setting("Height", None, unit="m", gt=0)
    tested: bool = setting("This campaign's specimen", False)
    results: str | None = file_setting("The results.json of its own test", None)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.gross_area and self.aperture_area and self.aperture_area > 1.001 * self.gross_area:
            raise ValueError("the aperture area is larger than the gross area. Swap them.")
        outline = self.length and self.width and self.length * self.width
        if outline and self.gross_area and self.gross_area > outline * (1 + _SAME_AREA):
            raise ValueError("the gross area is larger than length times width. Correct one.")
        return self


class Family(Settings):
    sizes: tuple[Size, ...] = setting("Sizes", min_length=1, max_length=40)

    @model_validator(mode="after")
    def _one_specimen(self) -> Self:
        if sum(size.tested for size in self.sizes) != 1:
            raise ValueError(
                "give `tested = true` to the one size that is this campaign's specimen."
            )
        second = [size for size in self.sizes if size.results is not None]
        if len(second) > 1 or any(size.tested for size in second):
            raise ValueError(
                "give `results` to one size only, which is not this campaign's specimen."
            )
        if len({size.name for size in self.sizes}) < len(self.sizes):
            raise ValueError("two sizes have the same name. Rename one.")
        return self


def size_records(family: Family | None, specimen: Specimen, figures: Record) -> list[Record]:
    """Without a family, the specimen is the only size."""
    if family is None:
        outline = {"length": specimen.length, "width": specimen.width}
        size = {
            "name": specimen.model or "This collector",
            "tested": True,
            **_areas(specimen),
            **outline,
        }
        return [_with_output(size, figures, "", is_source=True)]
    records, second = [], figures.get("second_size")
    for index, listed in enumerate(family.sizes):
        size, key = listed.model_dump(exclude_none=True), f"family.sizes.{index + 1}"
        if listed.tested:
            size |= checked_areas(size, specimen, key)
        elif second and listed.results is not None:
            size |= second["areas"]
        size["tested"] = listed.tested or listed.results is not None
        is_source = listed.results is not None if second and second["is_poorer"] else listed.tested
        records.append(_with_output(size, figures, key, is_source=is_source))
    return records


def _areas(specimen: Specimen) -> dict[str, float]:
    return {f"{basis}_area": area for basis in _BASES if (area := specimen.area_on(basis))}


def checked_areas(size: Record, specimen: Specimen, key: str) -> dict[str, float]:
    """The areas of the specimen that stands for this size."""
    own = _areas(specimen)
    for name, area in own.items():
        if abs(size.get(name, area) / area - 1) > _SAME_AREA:
            raise InputError(
                f"this is {size[name]:g} m2, but the specimen that was tested has {area:g} m2. "
                "Correct it, or mark another size as the tested one.",
                key=f"{key}.{name}",
            )
    return own


def _with_output(size: Record, figures: Record, key: str, *, is_source: bool) -> Record:
    """The size that gave the figures keeps its own, in which the error of its area cancels."""

    def whole(source: Record, per_area: Sequence[Quantity], unit: str) -> list[Quantity] | None:
        if is_source and (source["per_collector"] or not key):
            return source["per_collector"]  # type: ignore[no-any-return]
        if (basis := source["area_basis"]) is None:
            message = "a family's sizes are scaled by area. Say which area the results refer to."
            raise InputError(message, key="specimen.area_basis")
        if (area := size.get(f"{basis}_area")) is None:
            message = f"the results are per m2 of {basis} area. Give that of this size."
            raise InputError(message, key=f"{key}.{basis}_area")
        return [replace(scaled(quantity, area), unit=unit) for quantity in per_area]

    return size | {
        "power": whole(figures, figures["power"]["blue_sky"], "W"),
        "yields": [whole(found, found["per_area"], "kWh") for found in figures["yields"]],
    }
