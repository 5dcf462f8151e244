"""A published data sheet as a claim: its collector, its printed figures, and their rounding."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from etazero.arrays import Floats, Numbers
from etazero.assessment.claims import slips
from etazero.assessment.claims.outcome import Reproduced
from etazero.assessment.claims.statement import Terms
from etazero.assessment.collector import Collector
from etazero.campaign.declared import declared_values, stated_sources
from etazero.campaign.validation import at_key, validated
from etazero.campaign.vocabulary import Vocabulary, parameter_label
from etazero.collector.model import CollectorModel
from etazero.collector.parts import ISO_PARTS
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import pretty, split_amount
from etazero.physics.iso9806 import SKIES, Sky
from etazero.plugin import Evaluation, Settings, Site, Specimen, setting
from etazero.uncertainty.ledger import Ledger

MODIFIER_ROUNDING = 0.005

SHEET_KEYS = {i.name: i for need in ISO_PARTS for i in need.declared if i.name != "area_basis"}
FIGURE_LABELS = {key: parameter_label(item) for key, item in SHEET_KEYS.items()}
# TOML drops the last zero of 0.740, so a number has at least the decimals that sheets print.
_USUAL_DECIMALS = {
    **dict.fromkeys(("eta0_b", "eta0", "fr_ta", "a2", "k1"), 3),
    **dict.fromkeys(("k_d", "a1", "k0", "fr_ul", "a3", "a4", "a6", "a7", "b0"), 2),
    **dict.fromkeys(("a8", "fr_ul2"), 3),
}
_OF_A_MODIFIER = {"b0", "exponent", "k_b", "k_l", "k_t"}


class PowerRow(Settings):
    """One line of a power table."""

    sky: Literal["blue", "hazy", "grey"] = setting("Reporting sky", "blue")
    excess: tuple[float, ...] = setting("Tm − Ta", unit="K", min_length=1, max_length=40)
    values: tuple[float, ...] = setting("The power at each", unit="")
    unit: Literal["W", "W/m2"] = setting('"W" per collector, or "W/m2"')

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.excess) != len(self.values):
            raise ValueError("give one of `values` for each of `excess`.")
        if not all(-100 <= excess <= 600 for excess in self.excess):
            raise ValueError("`excess` must lie within −100 to 600 K.")
        return self

    @property
    def conditions(self) -> Sky:
        return SKIES[f"{self.sky}_sky"]

    @property
    def label(self) -> str:
        return f"Power per {'collector' if self.unit == 'W' else 'm²'}, {self.sky} sky"

    @property
    def rounding(self) -> Floats:
        return np.array([half_digit(value, 0) for value in self.values])


class PrintedFigures(Settings):
    power: tuple[PowerRow, ...] = ()
    eta_col: float | None = setting("Efficiency at 40 K", None, unit="", gt=0, le=1.5)


class PublishedSheet:
    """Its parameters become a collector as those of `[declared]` do. Each is uncertain by half of
    its last digit, so that a figure's components add up to all that rounding can move it."""

    def __init__(self, content: Mapping[str, Any], terms: Terms, number: int) -> None:
        self.number, self._area, key = number, terms.area, f"claim.{number}.sheet"
        self.given = {name: entry for name, entry in content.items() if name in SHEET_KEYS}
        others = {name: entry for name, entry in content.items() if name not in SHEET_KEYS}
        if "area_basis" in others or "area" in others:
            raise InputError("give `area` and `area_basis` under [claims].", key=key)
        self.printed = validated(PrintedFigures, others, key, also_known=list(SHEET_KEYS))
        parameters = dict(self.given)
        # Beside η0,b, the hemispherical η0 is one more figure to reproduce.
        self._eta0 = parameters.pop("eta0", None) if "eta0_b" in parameters else None
        with _in_sheet(key):
            _refuse_uncertainties(self.given)
            self._declared = declared_values(self.given, Vocabulary(()), [], Ledger())
            self.collector = _collector(parameters, terms)
            slips.refuse_swapped_losses(self.collector.model.a2, "sheet")
        self.model = self.collector.model

    @property
    def has_modifier(self) -> bool:
        return bool(_OF_A_MODIFIER & self.given.keys())

    def angles(self, name: str) -> list[float] | None:
        """Of the table of this name, or else of `k_b`."""
        table = self._declared.get(name) or self._declared.get("k_b")
        return table and list(table["angles"])

    def claimed(self, function: Callable[[CollectorModel], Numbers]) -> tuple[Floats, Floats]:
        """What its parameters give, and how far their rounding can move that."""
        found = self.collector.propagate(function, "")
        reach = [sum(map(abs, quantity.components.values())) for quantity in found]
        return np.array([quantity.value for quantity in found]), np.array(reach)

    def reproduced(self) -> Iterator[Reproduced]:
        for row in self.printed.power:
            values, reach = self.claimed(partial(rated, sky=row.conditions, excess=row.excess))
            if row.unit == "W":
                if self._area is None:
                    message = "the sheet has a power per collector. Give its area, in m2."
                    raise InputError(message, key="claims.area")
                reach = self._area * reach + half_digit(self._area, 2) * np.abs(values)
                values = self._area * values
            columns = np.column_stack([row.excess, row.values, values, reach + row.rounding])
            for excess, printed, value, room in columns.tolist():
                # Sheets print 0 where the collector would lose heat.
                value = value if printed else max(value, 0.0)
                label = f"{row.label}, {excess:g} K"
                yield Reproduced(self.number, label, printed, value, room, row.unit)
        if self._eta0 is not None:
            yield self._ratio("η0,hem", self._declared["eta0"].value, lambda m: m.eta0, 3)
        if self.printed.eta_col is not None:
            yield self._ratio("ηcol", self.printed.eta_col, lambda m: m.label_efficiency, 2)

    def figures(self) -> Iterator[str]:
        for name, entry in self.given.items():
            label = FIGURE_LABELS[name]
            if isinstance(entry, Mapping):
                yield f"{label} at {_listed(entry['angles'])}°: {_listed(entry['values'])}"
            else:
                yield f"{label}: {written(entry, SHEET_KEYS[name].unit)}"
        if self._lacks_a2:
            yield "a2 not given"
        if self.printed.eta_col is not None:
            yield f"Efficiency at 40 K: {written(self.printed.eta_col, '')}"
        for row in self.printed.power:
            powers = f"{_listed(row.values)} {pretty(row.unit)}"
            yield f"{row.label}, at {_listed(row.excess)} K: {powers}"

    def findings(self, reproduced: list[Reproduced]) -> Iterator[Finding]:
        label = f"Claim {self.number}"
        for finding in self.collector.findings:
            yield replace(finding, message=f"{label}: {finding.message}", remedy="", key="")
        if self._lacks_a2:
            yield slips.missing_a2(label)
        if wrong := [figure for figure in reproduced if figure.verdict == "fail"]:
            yield Finding(
                "sheet-inconsistent",
                f"{label}: the sheet's own parameters do not give {len(wrong)} of its "
                f"{len(reproduced)} printed figures.",
                remedy="Check what was typed against the sheet, and then ask its publisher.",
                values={"figures": [figure.label for figure in wrong]},
            )

    @property
    def _lacks_a2(self) -> bool:
        return not {"a2", "k1", "fr_ul"} & self.given.keys()

    def _ratio(
        self, label: str, printed: float, function: Callable[[CollectorModel], float], decimals: int
    ) -> Reproduced:
        (value,), (reach,) = (column.tolist() for column in self.claimed(function))
        return Reproduced(
            self.number, label, printed, value, reach + half_digit(printed, decimals), ""
        )


def rated(model: CollectorModel, sky: Sky, excess: Any) -> Floats:
    return model.rated(sky, np.asarray(excess, dtype=float))


def half_digit(number: float, least_decimals: int) -> float:
    """Half a unit of the last digit that a number was printed with.

    >>> half_digit(0.74, 3), half_digit(0.7391, 3), half_digit(1480.0, 0)
    (0.0005, 5e-05, 0.5)
    """
    exponent = int(Decimal(f"{number:.12g}").normalize().as_tuple().exponent)
    return float(Decimal(5).scaleb(min(exponent, -least_decimals) - 1))


def written(given: Any, unit: str) -> str:
    """A number as its claim has it, with the unit that it is taken in."""
    if isinstance(given, str) and not re.fullmatch(r"[-+−\d.eE\s]+", given):
        return pretty(given)
    number = f"{given:.12g}" if isinstance(given, float) else str(given)
    return f"{number} {pretty(unit)}".strip()


def _listed(numbers: Any) -> str:
    return ", ".join(written(number, "") for number in numbers)


def _refuse_uncertainties(parameters: Mapping[str, Any]) -> None:
    for name, entry in parameters.items():
        if SHEET_KEYS[name].kind == "number" and isinstance(entry, Mapping):
            message = "a claimed figure has no uncertainty. Give the number alone."
            raise InputError(message, key=f"declared.{name}")


def _collector(parameters: Mapping[str, Any], terms: Terms) -> Collector:
    entries = dict(parameters)
    for name in _USUAL_DECIMALS.keys() & parameters.keys():
        given = parameters[name]
        number, unit = split_amount(given) if isinstance(given, str) else (given, "")
        # A term that is printed as 0 was not fitted, so it was not rounded either.
        if number:
            decimals = 0 if unit == "%" else _USUAL_DECIMALS[name]
            half = half_digit(number, decimals)
            limit = half / 100 if unit == "%" else f"{half} {unit}"
            entries[name] = {"value": given, "U": limit, "k": 1}
    ledger = Ledger(stated_sources(entries, Vocabulary(())))
    declared = declared_values(entries, Vocabulary(()), [], ledger)
    if not {"eta0", "eta0_b", "fr_ta"} & declared.keys():
        raise InputError("it is missing. Give it, or `eta0`.", key="declared.eta0_b")
    specimen = Specimen(name="Sheet", area=terms.area, area_basis=terms.area_basis)
    return Collector(Evaluation("", specimen, Site(), declared, {}, ledger))


@contextmanager
def _in_sheet(key: str) -> Iterator[None]:
    """What would be said of `[declared]` is about the sheet."""
    try:
        with at_key(key):
            yield
    except InputError as error:
        place = re.sub(r"^specimen\.\w*area$", "claims.area", error.key or "")
        message = error.message.replace("under [declared]", "in the sheet")
        raise InputError(message, key=re.sub("^declared", key, place)) from None
