"""The conditions that a collector's tests cover, and those of its use held against them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.collector.iso_terms import WIND_TERMS
from etazero.collector.model import CollectorModel
from etazero.collector.optics import fitted_modifier
from etazero.collector.parts import (
    BEAM_MODIFIER,
    FLOW_FACTOR,
    OPTICS,
    REFERENCE,
    REFERENCE_KEYS,
    STANDARD_CURVE,
    TILT_FACTOR,
    WIND_FACTOR,
    Parts,
)
from etazero.measurements import channels as ch
from etazero.measurements.channels import Channel
from etazero.measurements.limits import value_text
from etazero.physics.iso9806 import DIFFUSE_SHARE
from etazero.plugin import DECLARED, Finding, InputError, Inputs, Need

CORRECTED_BY = {
    ch.TILT: TILT_FACTOR,
    ch.WIND: WIND_FACTOR,
    ch.INCIDENCE: BEAM_MODIFIER,
    ch.SPECIFIC_FLOW: FLOW_FACTOR,
}
EXTRAPOLATION = 30.0
"""How far in K beyond the hottest point of its test a data sheet takes the model."""
USUAL_FLOW = 0.02
"""In kg/(s m²): the standard flow, where a campaign does not state it."""
LEEWAY = {"tilt": 2.5, "wind": 0.25, "incidence": 2.5, "excess": 5.0, "diffuse_share": 0.1}
"""How far a condition may lie from those tested and still count as one of them."""
FLOW_LEEWAY = 0.1
"""The same for the flow, as a share of it. ISO 9806 lets a test's flow vary by as much."""
UNGLAZED_LOSS = 9.0
"""In W/(m² K): more than a collector behind glass loses."""
_WIND_REACH = 0.5
_MOST_OFFSET = 0.01


def reference(parts: Parts, channel: Channel) -> float | None:
    """A condition of the curve: that of its test, or else the declared one."""
    tested, declared = parts.curve, parts[REFERENCE]
    if channel.name in tested:
        return tested[channel.name]
    keys = [key for key in REFERENCE_KEYS[channel] if key in declared]
    if not keys:
        return None
    value = declared[keys[0]]
    highest = 1.0 if channel == ch.DIFFUSE_SHARE else channel.possible[1]
    if parts.nominal and len(keys) > 1:
        raise InputError(f"`{keys[0]}` says the same. Keep one of them.", key=f"declared.{keys[1]}")
    if parts.nominal and not (0 <= value <= highest and (value or channel != ch.SPECIFIC_FLOW)):
        raise InputError(
            f"found {value:g}, which cannot be. Give it "
            + (f"in {channel.unit}, or with its unit." if channel.unit else "from 0 to 1."),
            key=f"declared.{keys[0]}",
        )
    return value


def coverage(parts: Parts) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each condition that the parts' tests cover, where known.

    A condition without a correction is covered only at its value in the curve's test.
    """
    curve, declared = parts.curve, parts[REFERENCE].quantities
    standard = {"incidence": 0.0, "specific_flow": USUAL_FLOW}
    standard["diffuse_share"] = 0.0 if parts.site.indoors else DIFFUSE_SHARE
    for channel, keys in REFERENCE_KEYS.items():
        found = [curve.quantities.get(channel.name), *map(declared.get, keys)]
        if known := next(filter(None, found), None):
            standard[channel.name] = known.value
    corrected = {channel.name for channel, need in CORRECTED_BY.items() if parts[need].origin}
    if "k_d" in curve or any(parts[need].origin for need in OPTICS):
        corrected.add("diffuse_share")
    if any(term in curve for term in WIND_TERMS):
        corrected.add("wind")
    if curve.test and fitted_modifier(dict.fromkeys(curve, 0.0)):
        corrected.add("incidence")
    tested = {name: (value, value) for name, value in standard.items() if name not in corrected}
    for channel, need in CORRECTED_BY.items():
        if (test := parts[need].test) and "tested_range" in test.details:
            tested[channel.name] = tuple(test.details["tested_range"])
    if curve.test:
        tested |= {name: tuple(ends) for name, ends in curve.test.details.get("tested", {}).items()}
    if "min_excess" in curve and "max_excess" in curve:
        coldest, hottest = (curve.quantities[name] for name in ("min_excess", "max_excess"))
        tested["excess"] = (coldest.value, hottest.value)
    return tested


def reach(model: CollectorModel) -> float | None:
    """The highest Tm − Ta, in K, to which a tested collector may be taken."""
    return model.tested["excess"][1] + EXTRAPOLATION if "excess" in model.tested else None


def beyond_reach(model: CollectorModel, excess: float) -> Iterator[Finding]:
    if (limit := reach(model)) is not None and excess > limit:
        yield Finding(
            "extrapolated",
            f"The model is used at Tm − Ta = {excess:.0f} K, more than {EXTRAPOLATION:g} K beyond "
            f"the {limit - EXTRAPOLATION:.0f} K of its test.",
            "departure",
            values={"excess": excess, "tested": model.tested["excess"]},
        )


def beyond_wind(model: CollectorModel, wind: float) -> Iterator[Finding]:
    """A bare absorber's curve holds only in the winds of its test."""
    low, high = model.tested.get("wind", (np.nan, np.nan))
    if model.a1 < UNGLAZED_LOSS or low - _WIND_REACH <= wind <= high + _WIND_REACH:
        return
    known, measured = not np.isnan(low), model.origins["curve"] != DECLARED
    if known or not model.depends_on_wind:
        tested = f"was tested at {span_text((low, high), 'm/s')}" if known else "has no wind terms"
        yield Finding(
            "wind-not-covered",
            f"With a1 = {model.a1:.3g} W/(m² K) the collector behaves as an unglazed one, whose "
            f"power depends strongly on the wind. It {tested}, so its curve cannot be taken to "
            f"hold at {wind:g} m/s.",
            "departure" if known or measured else "note",
            'Set `kind = "unglazed"` under [specimen], and test at three winds.',
            "specimen.kind",
            values={"a1": model.a1, "wind": wind},
        )


def in_duers_form(inputs: Inputs[Any], model: CollectorModel) -> CollectorModel:
    """Without the terms for which Duer's equation has no place, as in a wind of 3 m/s."""
    model = model.in_edition("2017")
    if left_out := [name for name in ("a3", "a4", "a6", "a7", "a8") if getattr(model, name)]:
        message = (
            f"The corrected model has no place for `{'`, `'.join(left_out)}`. The parameters are "
            "taken without, as in a wind of 3 m/s."
        )
        inputs.report(Finding("terms-left-out", message, "departure", values={"terms": left_out}))
    return model.without(left_out)


def specific_flow(inputs: Inputs[Any]) -> Floats:
    """The flow for each m². Without an area, the error asks for that and not for a column."""
    known = inputs.has(ch.SPECIFIC_FLOW)
    return inputs[ch.SPECIFIC_FLOW] if known else inputs[ch.MASS_FLOW] / inputs.area


def loss_conditions(inputs: Inputs[Any]) -> tuple[Floats | None, Floats | None]:
    """The tilt and the wind to which the heat loss is corrected. Findings say if it is not."""
    tilt, wind = (
        _condition(inputs, need, channel)
        for need, channel in ((TILT_FACTOR, ch.TILT), (WIND_FACTOR, ch.WIND))
    )
    return tilt, wind


def beyond(name: str, values: Floats, tested: tuple[float, float]) -> Mask:
    """Which values lie outside the range that was tested, by more than the leeway."""
    low, high = tested
    if name == ch.SPECIFIC_FLOW.name:
        return (values < low * (1 - FLOW_LEEWAY)) | (values > high * (1 + FLOW_LEEWAY))
    return (values < low - LEEWAY[name]) | (values > high + LEEWAY[name])


def report_beyond(inputs: Inputs[Any], need: Need, channel: Channel, values: Floats) -> None:
    """A finding if a correction is used outside the range of the test that gave it."""
    test = inputs.earlier(need).test
    if test is None or not inputs.nominal or "tested_range" not in test.details:
        return
    tested = test.details["tested_range"]
    if (outside := beyond(channel.name, values, tested)).any():
        message = (
            f"{channel.label}: the correction is used at {span_text(values, channel.unit)}, but "
            f"the test `{test.id}` covers {span_text(tested, channel.unit)}."
        )
        if not outside.all():
            message += f" {outside.sum()} of {len(values)} values lie outside that."
        inputs.report(Finding("extrapolated", message))


def report_flow(inputs: Inputs[Any], parts: Parts, flow: Floats) -> None:
    """A finding if K_M is wanted and not at hand, or is used beyond its test."""
    report_beyond(inputs, FLOW_FACTOR, ch.SPECIFIC_FLOW, flow)
    usual, standard = np.array([np.median(flow)]), reference(parts, ch.SPECIFIC_FLOW) or USUAL_FLOW
    if not parts[FLOW_FACTOR] and beyond(ch.SPECIFIC_FLOW.name, usual, (standard, standard)):
        inputs.report(
            Finding(
                "no-flow-correction",
                f"K_M was taken as 1, at a flow of about {usual[0]:.2g} kg/(s m²) against the "
                f"standard {standard:.2g}.",
                remedy="Add a `flow` test, or give `k_m` under [declared].",
                key="declared.k_m",
                values={"flow": usual[0], "standard": standard},
            )
        )


def span_text(values: Floats | tuple[float, float], unit: str) -> str:
    ends = (float(f"{end:.3g}") for end in (np.nanmin(values), np.nanmax(values)))
    return " to ".join(dict.fromkeys(value_text(end, unit) for end in ends))


def levels(values: Floats, width: float, among: Mask | None = None) -> list[Mask]:
    """The points at each level, lowest first. A level reaches `width` up from its lowest point."""
    left = np.ones(len(values), dtype=bool) if among is None else among.copy()
    found = []
    while left.any():
        found.append(left & (values < values[left].min() + width))
        left &= ~found[-1]
    return found


def level_means(inputs: Inputs[Any], name: str, values: Floats, groups: list[Mask]) -> list[float]:
    return [
        inputs.total(f"{name} {number}", np.where(group, values, 0.0)) / np.count_nonzero(group)
        for number, group in enumerate(groups)
    ]


def _condition(inputs: Inputs[Any], need: Need, channel: Channel) -> Floats | None:
    if inputs.earlier(need) and inputs.has(channel):
        report_beyond(inputs, need, channel, inputs[channel])
        _report_offset(inputs, need, channel)
        return inputs[channel]
    if not inputs.nominal:
        return None
    name = channel.name
    if inputs.earlier(need):
        remedy = f"Log `{name}`, or give it under [tests.{inputs.test_id}.conditions]."
    elif _differs(inputs, channel):
        keys = " and ".join(f"`{item.name}`" for item in need.declared)
        remedy = f"Add a `{name}` test, or give {keys} under [declared]."
    else:
        return None
    message = f"The heat loss is that of the standard curve, not corrected for {name}."
    code = "no-tilt-correction" if channel == ch.TILT else "no-wind-correction"
    inputs.report(Finding(code, message, remedy=remedy))
    return None


def _report_offset(inputs: Inputs[Any], need: Need, channel: Channel) -> None:
    """A declared factor that is rounded too far, or belongs to another curve, misses 1."""
    factor = inputs.earlier(need)
    if (
        factor.test
        or not inputs.nominal
        or (standard := reference(Parts.of(inputs, STANDARD_CURVE), channel)) is None
    ):
        return
    intercept, slope = (item.name for item in need.declared)
    value = factor[intercept] + factor[slope] * standard ** (0.5 if channel == ch.WIND else 1)
    if abs(value - 1) > _MOST_OFFSET:
        inputs.report(
            Finding(
                "factor-not-one",
                f"`{intercept}` and `{slope}` give {value:.3f}, not 1, at the standard curve's "
                f"{value_text(standard, channel.unit)}. They were used as declared.",
                remedy="Give more digits, or check their signs.",
                key="declared",
                values={"value": value},
            )
        )


def _differs(inputs: Inputs[Any], channel: Channel) -> bool:
    """Whether a logged condition is not known to be that of the standard curve."""
    if not inputs.has(channel):
        return False
    standard = reference(Parts.of(inputs, STANDARD_CURVE), channel)
    if standard is None:
        return True
    return bool(beyond(channel.name, inputs[channel], (standard, standard)).any())
