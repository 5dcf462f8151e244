"""Where the beam comes from at each row of a log, as far as a collector's modifier asks."""

from typing import Any

from etazero.arrays import Floats, Numbers
from etazero.measurements.channels import INCIDENCE, LONGITUDINAL, TILT, TRANSVERSAL
from etazero.physics.incidence import Modifier, beam_factor, combined_angles
from etazero.plugin import Finding, Inputs

ANGLE_CHANNELS = (INCIDENCE, TILT, LONGITUDINAL, TRANSVERSAL)

TUBE_AXIS_ASSUMED = Finding(
    "tube-axis-assumed",
    "The tubes are taken to run up the slope, or along a tracker's single axis.",
    remedy='Say so with `tube_axis = "up-slope"` under [specimen], or else "across".',
    key="specimen.tube_axis",
)


def beam_factor_along_log(
    inputs: Inputs[Any], beam: Modifier | None, transversal: Modifier | None
) -> Numbers:
    """K_b at each row of a test that has the `ANGLE_CHANNELS`."""
    if beam is None:
        return 1.0
    return beam_factor(*beam_angles(inputs, tubes=transversal is not None), beam, transversal)


def beam_angles(inputs: Inputs[Any], *, tubes: bool) -> tuple[Floats, Floats | None]:
    """The incidence, and the `direction` of `projected_angles` where it is logged or needed."""
    if inputs.has(LONGITUDINAL) and inputs.has(TRANSVERSAL):
        return combined_angles(inputs[LONGITUDINAL], inputs[TRANSVERSAL])
    if tubes and not inputs.site.is_placed:
        instead = f" and `{LONGITUDINAL.name}`, or the position and azimuth under [site],"
        raise inputs.missing(TRANSVERSAL, "for tubes", instead)
    incidence = logged_incidence(inputs)
    return incidence, along_tubes(inputs, inputs.facing().direction) if tubes else None


def along_tubes(inputs: Inputs[Any], direction: Floats) -> Floats:
    """A mount's `direction` of the sun, counted from the tubes' axis."""
    if inputs.specimen.tube_axis is None:
        inputs.report(TUBE_AXIS_ASSUMED)
    return direction + 90.0 * (inputs.specimen.tube_axis == "across")


def logged_incidence(inputs: Inputs[Any]) -> Floats:
    if not inputs.has(INCIDENCE):
        instead = ", or position, tilt, azimuth and time zone under [site],"
        raise inputs.missing(INCIDENCE, "for the beam modifier", instead)
    return inputs[INCIDENCE]
