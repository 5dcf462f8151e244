"""Where the beam comes from at each row of a log, as far as a collector's modifier asks."""

from typing import Any

from etazero.arrays import Floats, Numbers
from etazero.measurements.channels import INCIDENCE, TILT, Channel
from etazero.physics.incidence import Modifier, beam_factor, bearing_from_slope, combined_angles
from etazero.plugin import Finding, Inputs

LONGITUDINAL = Channel("incidence_longitudinal", "deg", "Longitudinal angle", (-180, 180))
TRANSVERSAL = Channel("incidence_transversal", "deg", "Transversal angle", (-180, 180))
ANGLE_CHANNELS = (INCIDENCE, TILT, LONGITUDINAL, TRANSVERSAL)

TUBE_AXIS_ASSUMED = Finding(
    "tube-axis-assumed",
    "The tubes are taken to run up the slope.",
    remedy="If they lie across it, swap `k_l` and `k_t`.",
    key="declared.k_t",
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
    if tubes and (inputs.site.azimuth is None or inputs.site.latitude is None):
        instead = f" and `{LONGITUDINAL.name}`, or the position and azimuth under [site],"
        raise inputs.missing(TRANSVERSAL, "for tubes", instead)
    incidence = logged_incidence(inputs)
    if not tubes:
        return incidence, None
    inputs.report(TUBE_AXIS_ASSUMED)
    return incidence, bearing_from_slope(*inputs.sun(), inputs[TILT], inputs.site.azimuth or 0.0)


def logged_incidence(inputs: Inputs[Any]) -> Floats:
    if not inputs.has(INCIDENCE):
        instead = ", or position, tilt, azimuth and time zone under [site],"
        raise inputs.missing(INCIDENCE, "for the beam modifier", instead)
    return inputs[INCIDENCE]
