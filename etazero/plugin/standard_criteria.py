"""The default criteria of a steady-state test in the sun, from which other tests start."""

from collections.abc import Iterable

from etazero.measurements import channels as ch
from etazero.measurements.criteria import Bounds, Criterion, Steady, preconditioning, window
from etazero.measurements.units import Limit

STANDARD_CRITERIA: tuple[Criterion, ...] = (
    window(20),
    preconditioning(15),
    Steady(ch.T_IN, Limit(0.1), precondition=True),
    Steady(ch.T_OUT, Limit(0.4)),
    Steady(ch.T_AMB, Limit(1.5)),
    Steady(ch.MASS_FLOW, Limit(0.01, relative=True), precondition=True),
    Steady(ch.IRRADIANCE, Limit(50)),
    Steady(ch.WIND, Limit(1)),
    Bounds("min_irradiance", "Irradiance", ch.IRRADIANCE, "irradiance-too-low", low=700),
    Bounds(
        "max_incidence",
        "Angle of incidence",
        ch.INCIDENCE,
        "incidence-too-large",
        high=20,
        outdoors_only=True,
        unsigned=True,
    ),
    Bounds(
        "max_diffuse_share",
        "Diffuse share",
        ch.DIFFUSE_SHARE,
        "diffuse-share-too-large",
        high=0.3,
        outdoors_only=True,
    ),
    Bounds("wind_range", "Wind speed", ch.WIND, "wind-out-of-range", low=2, high=4),
)


def criteria_with(*changed: Criterion, without: Iterable[str] = ()) -> tuple[Criterion, ...]:
    """The standard criteria, with some replaced or added and some left out by their keys."""
    criteria = {criterion.key: criterion for criterion in (*STANDARD_CRITERIA, *changed)}
    dropped = set(without)
    return tuple(criterion for key, criterion in criteria.items() if key not in dropped)
