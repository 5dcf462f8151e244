"""How well the days of a quasi-dynamic test cover the conditions: findings and plots."""

from collections.abc import Iterator

import numpy as np

from etazero.arrays import Floats
from etazero.collector.inlet_levels import LEVELS, level_sizes
from etazero.collector.iso_terms import WIND_TERMS
from etazero.measurements.weather import MONTHS
from etazero.plugin import Axis, Finding, Markers, Plot, TestResult

LEAST_HOURS = 12.0
LEVEL_MINUTES = 30.0
NEAR_AMBIENT = 3.0
NEAR_NORMAL, OBLIQUE = 20.0, 60.0
LEAST_WIND_SPAN = 1.5
_SERIES = 5
_AXES = {
    "irradiance": Axis("Irradiance", "W/m2", low=0),
    "beam": Axis("Beam irradiance", "W/m2", low=0),
    "diffuse": Axis("Diffuse irradiance", "W/m2", low=0),
    "incidence": Axis("Angle of incidence", "deg"),
    "excess": Axis("Tm − Ta", "K"),
    "wind": Axis("Wind speed", "m/s", low=0),
}


def oblique(tracking: str | None) -> float:
    """The angle of incidence that the days must pass on this mount."""
    return {"two-axis": 0.0, None: OBLIQUE}.get(tracking, NEAR_NORMAL)


def coverage_findings(result: TestResult) -> Iterator[Finding]:
    minutes = result.settings["interval_minutes"]
    hours = len(result.points) * minutes / 60
    if hours < LEAST_HOURS:
        yield Finding(
            "too-few-points",
            f"The intervals come to {hours:.1f} h; four day types of 3 h need 12 h.",
            "departure",
            values={"hours": hours},
        )
    levels = sum(size * minutes >= LEVEL_MINUTES for size in level_sizes(result.values("t_in")))
    if levels < LEVELS:
        yield Finding(
            "too-few-levels",
            f"Inlet levels held for {LEVEL_MINUTES:g} min or more: {levels}, of the {LEVELS} that "
            "the method asks for.",
            "departure",
            values={"levels": levels},
        )
    nearest = np.abs(result.values("excess")).min()
    # A concentrator loses so little that its peak efficiency needs no cold day.
    if nearest > NEAR_AMBIENT and result.details["kind"] != "concentrating":
        yield Finding(
            "no-level-near-ambient",
            f"The fluid never came within {NEAR_AMBIENT:g} K of the air (at best {nearest:.1f} "
            "K), so `eta0_b` is extrapolated.",
            "departure",
            values={"nearest": nearest},
        )
    angles = np.abs(result.values("incidence"))
    widest = oblique(result.details["tracking"])
    if np.isfinite(angles).all() and (angles.min() > NEAR_NORMAL or angles.max() < widest):
        yield Finding(
            "narrow-incidence-range",
            f"The incidence ran from {angles.min():.1f}° to {angles.max():.1f}°, and should run "
            f"from under {NEAR_NORMAL:g}° to over {widest:g}°. The modifier is extrapolated "
            "outside that range.",
            "departure",
            values={"min_angles": angles.min(), "max_angles": angles.max()},
        )
    wind = result.values("wind")
    if any(t in result.parameters for t in WIND_TERMS) and np.ptp(wind) < LEAST_WIND_SPAN:
        yield Finding(
            "narrow-wind-range",
            f"The wind ran from {wind.min():.1f} to {wind.max():.1f} m/s only. The wind terms "
            "should not be used outside that range.",
            "departure",
            values={"min_wind": wind.min(), "max_wind": wind.max()},
        )


def coverage_plots(result: TestResult) -> Iterator[Plot]:
    found = {name: result.values(name) for name in _AXES}
    # The points hold the two kinds of light that were logged.
    total, beam, diffuse = (found[name] for name in ("irradiance", "beam", "diffuse"))
    derived = {"irradiance": beam + diffuse, "beam": total - diffuse, "diffuse": total - beam}
    found |= {name: np.where(np.isnan(found[name]), x, found[name]) for name, x in derived.items()}
    light = "irradiance" if np.isfinite(found["irradiance"]).any() else "beam"
    for title, x, y in (
        ("Temperatures covered", light, "excess"),
        ("Angles covered", "incidence", "beam"),
        ("Skies covered", "irradiance", "diffuse"),
        ("Winds covered", light, "wind"),
    ):
        if np.isfinite(found[x] + found[y]).any():
            yield Plot(title, _AXES[x], _AXES[y], by_day(result, found[x], found[y]))


def by_day(result: TestResult, x: Floats, y: Floats) -> list[Markers]:
    """A series for each day, or one for all where there are too many to tell apart."""
    days = np.array([point.labels["day"] for point in result.points])
    names = list(dict.fromkeys(days.tolist()))
    if len(names) > _SERIES:
        return [Markers(f"{len(names)} days", x, y)]
    return [Markers(_short(name), x[days == name], y[days == name]) for name in names]


def _short(day: str) -> str:
    """Such as `20 Apr`, so that a legend keeps to one line."""
    _, *rest = day.split("-")
    return f"{int(rest[1])} {MONTHS[int(rest[0]) - 1]}" if rest else day
