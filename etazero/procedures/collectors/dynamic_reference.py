"""What the quasi-dynamic fit is held against: a richer model, and a clock that might be off."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etazero.arrays import Floats, Mask, Numbers
from etazero.collector import reference_terms
from etazero.collector.iso_terms import TERMS, WIND_TERMS, is_tabulated
from etazero.measurements import channels as ch
from etazero.physics import iso9806, sun
from etazero.plugin import Finding, FurtherTerm, Inputs, ReferenceModel

_KNOTS = np.arange(0.0, 91, 10)
_OBLIQUE = 50.0
_SHIFTS = 600.0 * np.arange(-18, 19)
_LEAST_SHIFT, _CLEARLY_BETTER = 1800.0, 0.85


def reference_model(
    inputs: Inputs[Any], regressors: Mapping[str, Floats], kept: Collection[str], held_k_d: float
) -> ReferenceModel:
    """`regressors` are of all terms that were asked for, of which the fit has `kept` some."""
    beam, excess = inputs[ch.BEAM], inputs[ch.T_MEAN] - inputs[ch.T_AMB]
    diffuse = inputs[ch.DIFFUSE] if inputs.has(ch.DIFFUSE) else 0 * beam
    at = reference_terms.reporting_conditions(
        float(inputs.average(excess).max()),
        all_skies="k_d" in kept,
        oblique=_OBLIQUE if "b0" in kept else None,
    )
    wind = iso9806.REPORTING_WIND - iso9806.REFERENCE_WIND[inputs.settings.edition]
    reported: dict[str, Numbers] = {
        **iso9806.loss_regressors(at.beam + at.diffuse, at.excess, wind, at.long_wave, 0.0),
        "eta0_b": at.beam + held_k_d * at.diffuse,
        "b0": -at.beam * (1 / np.cos(np.radians(at.incidence)) - 1),
        "k_d": at.diffuse,
    }
    rows = reference_terms.warm_absorber(beam + diffuse, excess, at)
    if not any(term in regressors for term in WIND_TERMS):
        rows |= reference_terms.wind_on_losses(inputs.get(ch.WIND), excess)
    if inputs.has(ch.INCIDENCE) and not any(map(is_tabulated, kept)):
        tents = zip(_KNOTS, _tents(inputs[ch.INCIDENCE]), _tents(at.incidence), strict=True)
        for knot, tent, reported_tent in list(tents)[1:-1]:
            size = 0.004 + 0.15 * (knot / 60) ** 2
            name = f"beam modifier at {knot:g}°"
            rows[name] = FurtherTerm(beam * tent, size, at.beam * reported_tent)
    further = {name: t._replace(values=inputs.average(t.values)) for name, t in rows.items()}
    for term, size in reference_terms.PLAUSIBLE_LOSSES.items():
        if term in regressors and term not in kept:
            further[TERMS[term].label.lower()] = FurtherTerm(regressors[term], size, reported[term])
    further |= reference_terms.lag_terms(inputs)
    return ReferenceModel(at.labels, reported, further, at.weights)


def clock_findings(
    inputs: Inputs[Any], power: Floats, regressors: Mapping[str, Floats], use: Mask
) -> Iterator[Finding]:
    """Clouds hide a wrong clock from the irradiance, but not from the collector's own modifier."""
    site = inputs.site
    if inputs.given(ch.INCIDENCE) or not inputs.has(ch.INCIDENCE) or not site.is_placed:
        return
    middles = inputs.average(inputs.time + inputs.durations / 2)[use]
    beam, tilt = (inputs.average(inputs[channel])[use] for channel in (ch.BEAM, ch.TILT))
    others = [x[use] for term, x in regressors.items() if term == "k_d" or term.startswith("a")]

    def scatter(shift: float) -> float:
        position = sun.position(middles + shift, site.latitude or 0.0, site.longitude or 0.0)
        mount = site.mount if site.tracking else replace(site.mount, tilt=tilt)
        angle = np.minimum(mount.facing(*position).incidence, 90) / 90
        design = np.column_stack([*(beam * angle**n for n in (0, 2, 4, 6)), *others])
        design /= np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        return float(np.std(power[use] - design @ np.linalg.lstsq(design, power[use])[0]))

    scatters = np.array([scatter(shift) for shift in _SHIFTS])
    shift, best, as_logged = _SHIFTS[scatters.argmin()], scatters.min(), scatter(0.0)
    if abs(shift) >= _LEAST_SHIFT and best + 1e-3 * power[use].max() < _CLEARLY_BETTER * as_logged:
        yield Finding(
            "clock-against-sun",
            f"The power fits the sun's angles far better if the clock is taken to be "
            f"{abs(shift) / 3600:.1f} h {'slow' if shift > 0 else 'fast'}: the scatter falls "
            f"from {as_logged:.1f} to {best:.1f} W/m².",
            "departure",
            "Check `timezone`, `longitude` and `azimuth` under [site], and the logger's clock.",
            "site.timezone",
            values={"hours": shift / 3600},
        )


def _tents(angles: Floats) -> list[Floats]:
    return [np.interp(np.abs(angles), _KNOTS, heights) for heights in np.eye(len(_KNOTS))]
