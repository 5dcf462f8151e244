"""The conditions of the standard test, and those of a later test held against them."""

from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask
from etazero.measurements import channels as ch
from etazero.measurements.channels import Channel
from etazero.measurements.limits import value_text
from etazero.plugin import Declarable, Finding, InputError, Inputs, Need
from etazero.procedures.corrections.model import FLOW_FACTOR, TILT_FACTOR, WIND_FACTOR

REFERENCE_KEYS = {
    ch.TILT: ("tilt", "reference_tilt"),
    ch.WIND: ("wind", "reference_wind"),
    ch.SPECIFIC_FLOW: ("specific_flow",),
}
TESTED_REFERENCE = Need("curve", "the standard efficiency curve", ("efficiency",), required=False)
DECLARED_REFERENCE = Need(
    "reference",
    "the conditions of the standard curve",
    required=False,
    declared=tuple(
        Declarable(key, channel.unit, f"{channel.label} of the standard curve", optional=True)
        for channel, keys in REFERENCE_KEYS.items()
        for key in keys
    ),
)

USUAL_FLOW = 0.02
"""In kg/(s m²): the standard flow, where a campaign does not state it."""
LEEWAY = {"tilt": 2.5, "wind": 0.25, "incidence": 2.5, "excess": 5.0, "diffuse_share": 0.1}
"""How far a condition may lie from those tested and still count as one of them."""
FLOW_LEEWAY = 0.1
"""The same for the flow, as a share of it. ISO 9806 lets a test's flow vary by as much."""
_MOST_OFFSET = 0.01


def reference(inputs: Inputs[Any], channel: Channel) -> float | None:
    """A condition of the standard curve: that of the `efficiency` test, or else the declared."""
    tested, declared = inputs.earlier(TESTED_REFERENCE), inputs.earlier(DECLARED_REFERENCE)
    if channel.name in tested:
        return tested[channel.name]
    keys = [key for key in REFERENCE_KEYS[channel] if key in declared]
    if not keys:
        return None
    value, (_, highest) = declared[keys[0]], channel.possible
    if inputs.nominal and len(keys) > 1:
        raise InputError(f"`{keys[0]}` says the same. Keep one of them.", key=f"declared.{keys[1]}")
    if inputs.nominal and not (0 <= value <= highest and (value or channel != ch.SPECIFIC_FLOW)):
        raise InputError(
            f"found {value:g}, which cannot be. Give it in {channel.unit}, or with its unit.",
            key=f"declared.{keys[0]}",
        )
    return value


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
    if test is None or not inputs.nominal:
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


def report_flow(inputs: Inputs[Any], flow: Floats, standard: float | None) -> None:
    """A finding if K_M is wanted and not at hand, or is used beyond its test."""
    report_beyond(inputs, FLOW_FACTOR, ch.SPECIFIC_FLOW, flow)
    usual, standard = np.array([np.median(flow)]), standard or USUAL_FLOW
    if not inputs.earlier(FLOW_FACTOR) and beyond(
        ch.SPECIFIC_FLOW.name, usual, (standard, standard)
    ):
        message = (
            f"K_M was taken as 1, at a flow of about {usual[0]:.2g} kg/(s m²) against the standard "
            f"{standard:.2g}. Add a `flow` test, or give `k_m` under [declared]."
        )
        inputs.report(Finding("no-flow-correction", message))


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
    message = f"The heat loss is that of the standard curve, not corrected for {name}. {remedy}"
    inputs.report(Finding(f"no-{name}-correction", message))
    return None


def _report_offset(inputs: Inputs[Any], need: Need, channel: Channel) -> None:
    """A declared factor that is rounded too far, or belongs to another curve, misses 1."""
    factor = inputs.earlier(need)
    if factor.test or not inputs.nominal or (standard := reference(inputs, channel)) is None:
        return
    intercept, slope = (item.name for item in need.declared)
    value = factor[intercept] + factor[slope] * standard ** (0.5 if channel == ch.WIND else 1)
    if abs(value - 1) > _MOST_OFFSET:
        message = (
            f"`{intercept}` and `{slope}` give {value:.3f}, not 1, at the standard curve's "
            f"{value_text(standard, channel.unit)}. They were used as declared; give more digits, "
            "or check their signs."
        )
        inputs.report(Finding("factor-not-one", message))


def _differs(inputs: Inputs[Any], channel: Channel) -> bool:
    """Whether a logged condition is not known to be that of the standard curve."""
    if not inputs.has(channel):
        return False
    standard = reference(inputs, channel)
    if standard is None:
        return True
    return bool(beyond(channel.name, inputs[channel], (standard, standard)).any())
